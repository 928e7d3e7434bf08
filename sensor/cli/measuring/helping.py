"""`measure --help` and `measure ACTION --help`."""

import shutil
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from actions.action import Action
from actions.measuring.parameters import ReceiverParameters
from actions.registry import action_types
from bandwatch.documents.quantities import format_hertz
from capabilities.configuration import Configuration
from sensor.cli.terminal import printable

_INDENT = 30


def list_actions(configuration: Configuration) -> str:
    names = dict.fromkeys([*configuration.actions, *action_types()])
    rows = [(name, configuration.any_action(name).summary) for name in names]
    return f"{_section('actions', rows)}\n\n`bandwatch measure ACTION --help` lists its parameters."


def describe_action(action: Action) -> str:
    """Its own parameters come ahead of those that every use of the radio has."""
    described = action.schema()["properties"]
    rows = {name: _describe_parameter(each) for name, each in described.items()}
    common = [(name, rows.pop(name)) for name in ReceiverParameters.model_fields if name in rows]
    paragraphs = (printable(" ".join(each.split())) for each in action.description.split("\n\n"))
    parts = [
        f"usage: bandwatch measure {printable(action.name)} [KEY=VALUE ...] [options]",
        *(textwrap.fill(each, _width()) for each in paragraphs),
        _section("parameters", rows.items()) if rows else "It has no parameters of its own.",
        _section("common parameters", common) if common else "",
        "Numbers may have units, as in 433.92M or 2s. For the options, leave ACTION out.",
    ]
    return "\n\n".join(filter(None, parts))


def _describe_parameter(described: Mapping[str, Any]) -> str:
    forms = [described, *described.get("anyOf", ())]
    forms += [inner for form in forms for inner in form.get("anyOf", ())]
    unit = next((form["x-unit"] for form in forms if "x-unit" in form), "")
    words = [described["title"] + (f", in {unit}." if unit else "."), described.get("description")]
    if choices := described.get("x-choices"):
        named = (name if title == name else f"{name} [{title}]" for name, title in choices.items())
        words.append(f"One of {', '.join(named)}.")
    if (default := described.get("default")) is not None:
        words.append(f"Default: {_as_typed(default, unit)}.")
    return " ".join(filter(None, words))


def _as_typed(value: object, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return format_hertz(value) if unit == "Hz" else f"{value:.10g}"
    if isinstance(value, list):
        return f"[{', '.join(_as_typed(each, unit) for each in value)}]"
    return str(value)


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns - 2, 60), 110)


def _section(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    lines = (
        textwrap.fill(
            printable(text),
            _width(),
            initial_indent=f"  {printable(name)}  ".ljust(_INDENT),
            subsequent_indent=" " * _INDENT,
        )
        for name, text in rows
    )
    return "\n".join([f"{heading}:", *lines])
