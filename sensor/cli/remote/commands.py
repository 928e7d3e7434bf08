"""`bandwatch remote`: ask every sensor at once, and print what each said."""

import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

from bandwatch.client import Client, ClientError, RefusedError, Result, UnreachableError
from bandwatch.client.connection import sensor_name
from bandwatch.client.fleet import (
    Answers,
    Fleet,
    ask_all,
    read_fleet,
    schedule_together,
    wait_together,
)
from bandwatch.client.pulling.collection_files import write_collections
from bandwatch.client.pulling.mirror import Mirror, Pulled, safe_name
from bandwatch.documents.errors import FileError, InvalidInputError
from sensor.cli.remote import output
from sensor.cli.values import parse_values

FAILED, UNREACHABLE = 1, 3
DEFAULT_TIMEOUT_S = 10.0


def run(arguments: Namespace) -> int:
    with _connect(arguments) as fleet:
        answers = _COMMANDS[arguments.verb](fleet, arguments)
    if getattr(arguments, "json", False):
        output.print_json(answers)
    else:
        output.print_table(answers)
    output.print_warnings(answers)
    troubles = {name: trouble for name, each in answers.items() if (trouble := _trouble(each))}
    for name, trouble in troubles.items():
        output.complain(name, trouble)
    if any(not isinstance(answers[name], UnreachableError) for name in troubles):
        return FAILED
    return UNREACHABLE if troubles else 0


def _trouble(answer: object) -> str:
    if isinstance(answer, ClientError):
        return str(answer)
    if isinstance(answer, Result) and answer.status == "failure":
        return f"the task failed: {answer.detail}"
    return "; ".join(answer.errors) if isinstance(answer, Pulled) else ""


def _connect(arguments: Namespace) -> Fleet:
    timeout = getattr(arguments, "timeout", DEFAULT_TIMEOUT_S)
    url, path = getattr(arguments, "url", None), getattr(arguments, "fleet", None)
    if not (url or path):
        url, path = os.environ.get("BANDWATCH_URL"), os.environ.get("BANDWATCH_FLEET")
    if path:
        return read_fleet(Path(path), timeout)
    if not url:
        raise InvalidInputError.about("", "say which sensors, with --url URL or --fleet FILE")
    try:
        client = Client(url, timeout=timeout, retries=2)
    except ClientError as error:
        raise InvalidInputError.about("--url", str(error)) from None
    return Fleet({sensor_name(client.url): client})


def _schedule(fleet: Fleet, arguments: Namespace) -> Answers[Any]:
    fields = ("name", "action", "start", "interval", "relative_stop", "absolute_stop", "priority")
    request = {field: getattr(arguments, field) for field in fields}
    request["continuous"] = arguments.continuous
    request["parameters"] = parse_values(arguments.values)
    if len(fleet) == 1:
        answers = ask_all(fleet, lambda _, client: client.schedule(**request))
    else:
        answers = schedule_together(fleet, **request)
    waiting = {name: fleet[name] for name, each in answers.items() if not _trouble(each)}
    for name in waiting:
        for warning in getattr(answers[name], "warnings", ()):
            output.complain(name, f"warning: {warning}")
        output.print_forecast(name, answers[name])
    if not arguments.wait:
        return answers
    with Console(stderr=True).status("Waiting for the results"):
        return {**answers, **wait_together(waiting, arguments.name, None)}


def _results(fleet: Fleet, arguments: Namespace) -> Answers[Any]:
    def latest(_: str, client: Client) -> list[Result]:
        found: list[Result] = []
        for name in [arguments.name] if arguments.name else [e.name for e in client.entries()]:
            try:
                found += reversed(client.latest_results(name, arguments.limit))
            except RefusedError:
                # Among all entries, some may be for other roles.
                if arguments.name:
                    raise
        return found

    return ask_all(fleet, latest)


def _pull(fleet: Fleet, arguments: Namespace) -> Answers[Any]:
    directory, console = Path(arguments.directory), Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), DownloadColumn(), TransferSpeedColumn()
    bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)

    def pull(name: str, client: Client) -> Pulled:
        bar = bars.add_task(name, total=None)

        def watch(file: str) -> Callable[[int, int | None], None]:
            bars.reset(bar, description=f"{name} {file}")
            return lambda done, total: bars.update(bar, completed=done, total=total)

        try:
            folder = directory / safe_name(name)
            return Mirror(client, folder, arguments.delete, watch).pull(arguments.entry)
        finally:
            bars.remove_task(bar)

    try:
        directory.mkdir(parents=True, exist_ok=True)
        with bars:
            answers = ask_all(fleet, pull)
        write_collections(directory)
    except OSError as error:
        raise FileError(directory, error.strerror) from error
    return answers


_COMMANDS: dict[str, Callable[[Fleet, Namespace], Answers[Any]]] = {
    "status": lambda fleet, _: ask_all(fleet, lambda _, client: client.status()),
    "actions": lambda fleet, _: ask_all(fleet, lambda _, client: client.actions()),
    "running": lambda fleet, _: ask_all(fleet, lambda _, client: client.running()),
    "cancel": lambda fleet, given: ask_all(fleet, lambda _, client: client.cancel(given.name)),
    "schedule": _schedule,
    "results": _results,
    "pull": _pull,
}
