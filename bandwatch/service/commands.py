"""A project's command line. Each command's module is imported only when it runs, to stay small."""

import argparse
import importlib.metadata
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Any

from bandwatch.documents.errors import SensorError
from bandwatch.service.options import PREFIX

INTERRUPTED = 130


def as_sentence(summary: str) -> str:
    return f"{summary[0].upper()}{summary[1:]}."


class CommandLine:
    def __init__(self, program: str, description: str, package: str, *, port: int) -> None:
        """What a command `runs` is named from `package` on."""
        self.parser = argparse.ArgumentParser(prog=program, description=description)
        version = f"Bandwatch {importlib.metadata.version('bandwatch')}"
        self.parser.add_argument("--version", action="version", version=version)
        self._commands = self.parser.add_subparsers(
            title="commands", metavar="COMMAND", required=True
        )
        self._package = package
        # Each of these is also a BANDWATCH_ variable, and reaches the child processes as one.
        self.options: dict[str, dict[str, Any]] = {
            "home": {
                "metavar": "DIR",
                "help": "configuration and data (default: your data directory)",
            },
            "bind": {
                "metavar": "ADDRESS",
                "help": f"HOST:PORT or unix:PATH (default: 127.0.0.1:{port})",
            },
        }

    def add(
        self, name: str, runs: str, summary: str, *options: str, add_help: bool = True
    ) -> argparse.ArgumentParser:
        added = self._commands.add_parser(
            name, help=summary, description=as_sentence(summary), add_help=add_help
        )
        added.set_defaults(runs=self._package + runs)
        for option in options:
            added.add_argument(f"--{option}", **self.options[option])
        return added

    def run(self, words: Sequence[str] | None) -> int:
        # Its threads spin while they wait, and our arrays are too small to gain from them.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        arguments, strays = self.parser.parse_known_args(words)
        # argparse fills a list of positionals only once, but KEY=VALUE may also follow an option.
        if hasattr(arguments, "values") and not any(word.startswith("-") for word in strays):
            arguments.values += strays
        elif hasattr(arguments, "words"):
            arguments.words = strays + arguments.words
        elif strays:
            hint = "; parameters are written KEY=VALUE" if hasattr(arguments, "values") else ""
            self.parser.error(f"unrecognized arguments: {' '.join(strays)}{hint}")
        for name in self.options:
            if value := getattr(arguments, name, None):
                os.environ[PREFIX + name.upper()] = value
        try:
            return int(pkgutil.resolve_name(arguments.runs)(arguments) or 0)
        except SensorError as error:
            print(f"{self.parser.prog}: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return INTERRUPTED
