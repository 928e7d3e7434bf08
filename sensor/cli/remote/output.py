"""Sensors' answers as a table or as JSON."""

import json
import sys
from datetime import datetime
from typing import Any

from pydantic_core import to_jsonable_python
from rich import box
from rich.console import Console
from rich.filesize import decimal
from rich.table import Table
from rich.text import Text

from bandwatch.client import Action, ClientError, Entry, Result, RunningTask, UnreachableError
from bandwatch.client.fleet import Answers
from bandwatch.client.pulling.mirror import Pulled
from bandwatch.documents.quantities import format_time
from sensor.cli.terminal import printable

_COLOURS = {"success": "green", "healthy": "green", "failure": "red", "unhealthy": "red"}
# Wide enough that nothing is folded when the output goes to a file or a pipe.
_PIPE_WIDTH = 1000
# Of one sensor. A month of results may all have the same one.
_MOST_WARNINGS = 20


def print_json(answers: Answers[Any]) -> None:
    document = {
        name: {"error": str(each), "unreachable": isinstance(each, UnreachableError)}
        if isinstance(each, ClientError)
        else to_jsonable_python(each)
        for name, each in answers.items()
    }
    print(json.dumps(document, indent=2))


def print_table(answers: Answers[Any]) -> None:
    rows = [
        {"Sensor": name} | _cells(item)
        for name, answer in answers.items()
        if answer is not None and not isinstance(answer, ClientError)
        for item in (answer if isinstance(answer, list) else [answer])
    ]
    for name in (name for name, answer in answers.items() if answer is None):
        print(_plain(f"{name}: no task is running"))
    if not rows:
        if any(answer == [] for answer in answers.values()):
            print("There are none.")
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in rows[0]:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_plain(cell), _COLOURS.get(str(cell), "")) for cell in row.values()))
    Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH).print(table)
    _print_spread([each for each in answers.values() if isinstance(each, Result)])


def _print_spread(results: list[Result]) -> None:
    times = [time for result in results if (time := result.first_sample_time)]
    if len({result.scheduled for result in results} - {None}) > 1:
        print("These results are of different slots.")
    elif len(times) > 1:
        spread_ms = (max(times) - min(times)).total_seconds() * 1000
        print(f"First samples lie within {spread_ms:.1f} ms, by the sensors' own clocks.")


def print_forecast(sensor: str, entry: object) -> None:
    if isinstance(entry, Entry) and entry.bytes_per_day:
        forecast = f"{entry.name} will store {decimal(round(entry.bytes_per_day))}"
        if entry.repeats:
            forecast += " a day"
        if entry.disk_full_at:
            forecast += (
                f", and the disk will be full at {format_time(entry.disk_full_at, 'minutes')}"
            )
        complain(sensor, forecast)


def print_warnings(answers: Answers[Any]) -> None:
    for name, answer in answers.items():
        warnings = _warnings_in(answer)
        for warning in warnings[:_MOST_WARNINGS]:
            complain(name, f"warning: {warning}")
        if rest := warnings[_MOST_WARNINGS:]:
            kinds = ", ".join(sorted({each.split(":")[1].strip() for each in rest}))
            complain(name, f"warning: and {len(rest)} more, of the kinds {kinds}")


def _warnings_in(answer: object) -> list[str]:
    match answer:
        case list():
            return [warning for item in answer for warning in _warnings_in(item)]
        case Result():
            return answer.named_warnings
        case Pulled():
            return answer.warnings
    return []


def complain(sensor: str, message: str) -> None:
    print(_plain(f"{sensor}: {message}"), file=sys.stderr)


def _plain(cell: object) -> str:
    text = format_time(cell) if isinstance(cell, datetime) else "" if cell is None else str(cell)
    return printable(text)


def _cells(
    item: Action | Entry | Result | RunningTask | Pulled | dict[str, Any],
) -> dict[str, object]:
    match item:
        case Action():
            about = item.summary if item.available else f"Unavailable: {item.unavailable_reason}"
            return {"Action": item.name, "Summary": about}
        case Entry():
            return {
                "Entry": item.name,
                "Action": item.action,
                "Start": item.start,
                "Interval": "continuous"
                if item.continuous
                else item.interval and f"{item.interval} s",
                "Stop": item.stop,
                "Active": "yes" if item.is_active else "no",
            }
        case Result():
            return {
                "Entry": item.entry,
                "Task": item.task_id,
                "Status": f"{item.status}, OVERLOADED" if item.overload else item.status,
                "Started": item.started,
                "Recordings": len(item.recordings),
                "Detail": item.detail,
                "Warnings": ", ".join(dict.fromkeys(w.partition(":")[0] for w in item.warnings)),
            }
        case RunningTask():
            return {
                "Entry": item.entry,
                "Task": item.task_id,
                "Action": item.action,
                "Started": item.started,
                "Elapsed": f"{item.elapsed_seconds:.1f} s",
                "Expected": f"{item.expected_seconds:.1f} s" if item.expected_seconds else None,
                "Progress": None if item.progress is None else f"{100 * item.progress:.0f} %",
            }
        case Pulled():
            size = f"{item.size / 1e6:.1f} MB"
            return {
                "Fetched": item.fetched,
                "Size": size,
                "Deleted on the sensor": item.deleted,
                "Unfinished": item.unfinished,
                "Warnings": len(item.warnings),
            }
    radio = item.get("signal_analyzer") or {}
    return {
        "Health": "healthy" if item.get("healthy") else "unhealthy",
        "Scheduler": item.get("scheduler"),
        "Radio": radio.get("detail") or radio.get("model"),
        "Disk": f"{item.get('disk_usage')} %",
        "Broken files": len((item.get("configuration") or {}).get("errors", ())),
        "Clock offset": f"{item['clock_offset']:+.3f} s ± {item['round_trip'] / 2:.3f}",
    }
