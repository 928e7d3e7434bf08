"""Parse the command line. Each command's module is imported only when it runs, to stay small."""

import argparse
import importlib.metadata
import os
import pkgutil
import sys
from collections.abc import Sequence

from bandwatch.documents.errors import SensorError
from bandwatch.service.options import PREFIX
from capabilities.options import DIALECTS
from sensor.cli.remote import arguments as remote_arguments

INTERRUPTED = 130
# Each of these is also a BANDWATCH_ variable, and reaches the child processes as one.
_OPTIONS: dict[str, dict[str, object]] = {
    "home": {"metavar": "DIR", "help": "configuration and data (default: your data directory)"},
    "bind": {"metavar": "ADDRESS", "help": "HOST:PORT or unix:PATH (default: 127.0.0.1:8000)"},
    "radio": {"metavar": "SPEC", "help": "such as driver=rtlsdr (default: driver=simulated)"},
    "demo": {"action": "store_const", "const": "true", "help": "fill an empty schedule"},
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bandwatch", description="An RF spectrum sensor.")
    version = f"Bandwatch {importlib.metadata.version('bandwatch')}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, runs: str, summary: str, *options: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        added.set_defaults(runs=f"sensor.cli.{runs}")
        for option in options:
            added.add_argument(f"--{option}", **_OPTIONS[option])  # type: ignore[arg-type]
        return added

    command(
        "serve", "serving.services:serve", "run the whole sensor", "home", "bind", "radio", "demo"
    )
    measure = command("measure", "local:measure", "run one action, with no server", "home", "radio")
    measure.add_argument(
        "--dialect", choices=(*DIALECTS, "sea"), type=str.lower, help="of the metadata"
    )
    measure.add_argument("action", metavar="ACTION", help="an action's name, or an action type")
    measure.add_argument("values", metavar="KEY=VALUE", nargs="*", help="values are YAML")
    measure.add_argument("-o", "--output", metavar="FILE.sigmf", help="the archive to write")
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
    command("web", "serving.services:web", "run only the web process", "home", "bind")
    command("scheduler", "serving.services:scheduler", "run only the scheduler", "home", "radio")
    command("worker", "serving.services:worker", "run only a worker", "home")
    command("setup", "serving.services:setup", "set up or upgrade a home", "home", "radio", "demo")
    health = command("health", "serving.health:health", "exit with 0 if a process is well", "home")
    health.add_argument("process", choices=("scheduler", "worker"), nargs="?", default="scheduler")
    manage = command("manage", "administration:manage", "run one of Django's commands", "home")
    manage.add_argument("words", metavar="...", nargs=argparse.REMAINDER)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    # Its threads spin while they wait, and our arrays are too small to gain from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = build_parser()
    arguments, strays = parser.parse_known_args(words)
    # argparse fills a list of positionals only once, but KEY=VALUE may also follow an option.
    if hasattr(arguments, "values") and not any(word.startswith("-") for word in strays):
        arguments.values += strays
    elif hasattr(arguments, "words"):
        arguments.words = strays + arguments.words
    elif strays:
        parser.error(f"unrecognized arguments: {' '.join(strays)}")
    for name in _OPTIONS:
        if value := getattr(arguments, name, None):
            os.environ[PREFIX + name.upper()] = value
    try:
        return int(pkgutil.resolve_name(arguments.runs)(arguments) or 0)
    except SensorError as error:
        print(f"bandwatch: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
