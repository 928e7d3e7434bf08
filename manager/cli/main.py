"""The `bandwatch-manager` command."""

import argparse
from collections.abc import Sequence

from bandwatch.service.commands import CommandLine


def main(words: Sequence[str] | None = None) -> int:
    line = CommandLine(
        "bandwatch-manager",
        "A manager for a fleet of Bandwatch sensors.",
        "manager.cli.commands:",
        port=8100,
    )
    line.options["demo"] = {
        "action": "store_const",
        "const": "true",
        "help": "also run three simulated sensors",
    }
    line.add("serve", "serve", "run the whole manager", "home", "bind", "demo")
    invite = line.add("invite", "invite", "print a code with which one sensor can join", "home")
    invite.add_argument("name", metavar="NAME", help="what the sensor will be called")
    invite.add_argument("--tag", action="append", default=[], help="may be repeated")
    invite.add_argument("--hours", type=float, help="for which the code is valid (default: 24)")
    token = line.add("token", "token", "issue an API token", "home")
    token.add_argument("user", metavar="USER", nargs="?", default="admin", help="default: admin")
    line.add("web", "web", "run only a web process", "home", "bind")
    line.add("worker", "worker", "run only a worker", "home")
    line.add("health", "health", "exit with 0 if the worker in this home is well", "home")
    manage = line.add("manage", "manage", "run one of Django's commands", "home")
    manage.add_argument("words", metavar="...", nargs=argparse.REMAINDER)
    return line.run(words)
