"""An entry's parameters in plain words."""

import functools
import math
from collections.abc import Mapping
from typing import Any

from actions.action_type import ActionType
from actions.measuring.parameters import Parameters
from actions.wording import CHOICE_TITLES, parameter_title
from bandwatch.documents.quantities import format_hertz
from bandwatch.service.frame.templatetags.quantities import as_typed


def plain_parameters(kind: ActionType | None, given: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Titles and values. Any other spelling stays as it was written, since it may name a unit."""
    units = _units(kind.parameters) if kind else {}
    return [
        (parameter_title(kind, name), _written(value, units[name]))
        if kind and name in units
        else (name, as_typed(value))
        for name, value in given.items()
    ]


@functools.cache
def _units(model: type[Parameters]) -> dict[str, str]:
    described = model.model_json_schema()["properties"]
    return {name: _unit(described[name]) for name in described.keys() & model.model_fields}


def _unit(schema: Mapping[str, Any]) -> str:
    return schema.get("x-unit") or next(filter(None, map(_unit, schema.get("anyOf", ()))), "")


def _written(value: Any, unit: str) -> str:
    if isinstance(value, list):
        return ", ".join(_written(item, unit) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return CHOICE_TITLES.get(text := as_typed(value), text)
    if unit == "Hz" and math.isfinite(number):
        return format_hertz(number)
    return f"{as_typed(value)} {unit}".strip()
