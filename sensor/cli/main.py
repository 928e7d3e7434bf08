"""The `bandwatch` command."""

import argparse
from collections.abc import Sequence
from typing import Any

from bandwatch.service.commands import CommandLine
from capabilities.options import DIALECTS
from sensor.cli.remote import arguments as remote_arguments


class _LateHelp(argparse.Action):
    """Leaves the help to the command, which by then knows the action and the home.

    `const` is the argument ACTION, which may then be left out.
    """

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        namespace.help = parser.format_help()
        self.const.required = False


def _add_measuring(measure: argparse.ArgumentParser) -> None:
    add = measure.add_argument
    action = add("action", metavar="ACTION", help="an action's name, or an action type")
    add("values", metavar="KEY=VALUE", nargs="*", default=[], help="its parameters, in YAML")
    add("--dialect", choices=(*DIALECTS, "sea"), type=str.lower, help="of the metadata")
    add("-o", "--output", metavar="FILE.sigmf", help="the archive to write")
    add("--plot", metavar="FILE.png", help="also draw a picture; .svg and .pdf work too")
    add("--summary", action="store_true", help="say what was found, as is done on a terminal")
    about = "list the actions, or after ACTION its parameters"
    add("-h", "--help", action=_LateHelp, nargs=0, const=action, help=about)


def build_command_line() -> CommandLine:
    line = CommandLine("bandwatch", "An RF spectrum sensor.", "sensor.cli.", port=8000)
    line.options |= {
        "radio": {"metavar": "SPEC", "help": "such as driver=rtlsdr (default: driver=simulated)"},
        "demo": {"action": "store_const", "const": "true", "help": "fill an empty schedule"},
    }
    command = line.add
    command(
        "serve", "serving.services:serve", "run the whole sensor", "home", "bind", "radio", "demo"
    )
    summary = "run one action, with no server"
    _add_measuring(
        command("measure", "measuring.command:measure", summary, "home", "radio", add_help=False)
    )
    check = command(
        "check", "checking:check", "check the configuration and the radio", "home", "radio"
    )
    check.add_argument(
        "--thorough", action="store_true", help="exercise the radio, and print a table of findings"
    )
    radios = command("radios", "checking:radios", "list the SoapySDR devices and their settings")
    radios.add_argument("drivers", metavar="DRIVER", nargs="*", help="ask only these drivers")
    token = command("token", "administration:token", "issue an API token", "home")
    token.add_argument("user", metavar="USER", nargs="?", default="admin", help="default: admin")
    remote_arguments.add_to(
        command("remote", "remote.commands:run", "work with one sensor or a fleet")
    )
    join = command(
        "join", "joining:join", "join a manager, which can then run campaigns here", "home"
    )
    join.add_argument("url", metavar="URL", help="the manager's address")
    join.add_argument("code", metavar="CODE", help="from `bandwatch-manager invite`")
    join.add_argument("--insecure", action="store_true", help="allow plain HTTP beyond this host")
    join.add_argument(
        "--ca", metavar="FILE", help="the authority that signed the manager's certificate"
    )
    join.add_argument(
        "--megabytes-per-day", type=float, metavar="MB", help="the most that the link may carry"
    )
    command("leave", "joining:leave", "leave the manager, and stop its entries", "home")
    command("web", "serving.services:web", "run only the web process", "home", "bind")
    command("scheduler", "serving.services:scheduler", "run only the scheduler", "home", "radio")
    command("worker", "serving.services:worker", "run only a worker", "home")
    command("setup", "serving.services:setup", "set up or upgrade a home", "home", "radio", "demo")
    health = command("health", "serving.health:health", "exit with 0 if a process is well", "home")
    health.add_argument("process", choices=("scheduler", "worker"), nargs="?", default="scheduler")
    manage = command("manage", "administration:manage", "run one of Django's commands", "home")
    manage.add_argument("words", metavar="...", nargs=argparse.REMAINDER)
    return line


def main(words: Sequence[str] | None = None) -> int:
    return build_command_line().run(words)
