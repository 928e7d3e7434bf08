"""The command line of `bandwatch remote`."""

import argparse

from bandwatch.service.commands import as_sentence


def _add_shared(parser: argparse.ArgumentParser) -> None:
    """Accepted before the command and after it, so absent ones must leave no default behind."""
    absent = argparse.SUPPRESS
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--url", default=absent, help="one sensor; its token is BANDWATCH_TOKEN")
    where.add_argument("--fleet", default=absent, metavar="FILE", help="YAML that lists sensors")
    parser.add_argument("--json", default=absent, action="store_true", help="print JSON")
    parser.add_argument(
        "--timeout", default=absent, type=float, metavar="S", help="of a silent link (default: 10)"
    )


def add_to(parser: argparse.ArgumentParser) -> None:
    _add_shared(parser)
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", dest="verb", required=True
    )

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=as_sentence(summary))
        _add_shared(added)
        return added

    command("status", "show each sensor's health and clock offset")
    command("actions", "list the actions")

    schedule = command("schedule", "add an entry, with one start for all sensors")
    schedule.add_argument("name", metavar="NAME")
    schedule.add_argument("action", metavar="ACTION")
    schedule.add_argument("values", metavar="KEY=VALUE", nargs="*", help="values are YAML")
    schedule.add_argument("--start", metavar="TIME", help="ISO 8601, in UTC unless it has a zone")
    repeat = schedule.add_mutually_exclusive_group()
    repeat.add_argument("--interval", type=int, metavar="S")
    repeat.add_argument(
        "--continuous", action="store_true", help="each task as soon as the last has ended"
    )
    schedule.add_argument("--relative-stop", type=int, metavar="S")
    schedule.add_argument("--absolute-stop", metavar="TIME")
    schedule.add_argument(
        "--priority", type=int, metavar="N", help="-20 to 19; the lowest is first"
    )
    schedule.add_argument(
        "--wait", action="store_true", help="until it ends or, if it never does, has a result"
    )

    results = command("results", "list the latest results")
    results.add_argument("name", metavar="NAME", nargs="?", help="of this entry (default: all)")
    results.add_argument("--limit", type=int, default=10, metavar="N", help="for each entry")

    command("running", "show the task that is running, and its progress")
    cancel = command("cancel", "pause an entry, or end the task that is running")
    cancel.add_argument(
        "name", metavar="NAME", nargs="?", help="the entry to pause (default: end the running task)"
    )

    pull = command("pull", "mirror recordings into DIR/SENSOR/")
    pull.add_argument("directory", metavar="DIR")
    pull.add_argument("--entry", metavar="NAME", help="only this entry's")
    pull.add_argument(
        "--delete", action="store_true", help="each from the sensor, once its copy is verified"
    )
