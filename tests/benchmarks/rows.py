"""The tables that `make bench` and `make soak` print."""

import os
import sys
from typing import NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text


class Row(NamedTuple):
    work: str
    measured: str
    target: str
    met: bool


def report(trials):
    """Run those that the command line names, or all. The exit status says if every target held."""
    by_name = {trial.__name__: trial for trial in trials}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(by_name)}.")
    all_met = True
    for name in sys.argv[1:] or by_name:
        print(f"Running {name}", file=sys.stderr, flush=True)
        rows = list(by_name[name]())
        _print(name, rows)
        all_met &= all(row.met for row in rows)
    sys.exit(not all_met)


def _print(name, rows):
    table = Table("Work", "Measured", "Target", "Met", title=f"{name}, on {os.cpu_count()} cores")
    for row in rows:
        verdict = "-" if row.measured.startswith("skipped") else "yes" if row.met else "NO"
        table.add_row(*map(Text, (*row[:3], verdict)))
    Console(width=None if sys.stdout.isatty() else 230).print(table)
