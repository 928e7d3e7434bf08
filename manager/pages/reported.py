"""Facts from a sensor's status and capabilities, which may have any shape at all."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from bandwatch.documents.quantities import format_hertz
from bandwatch.service.frame.templatetags.quantities import size, span
from manager.register import actions_in

MOST_CHARACTERS, MOST_ITEMS, MOST_SHOWN_WHOLE = 200, 200, 20_000
# Far beyond any frequency or disk, and far short of what overflows.
_LARGEST = 1e18


class Offer(NamedTuple):
    """One of a sensor's actions."""

    name: str
    summary: str
    # Why a campaign cannot use it as it is, if so.
    obstacle: str


def part(tree: Any, *keys: str) -> Any:
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def text(tree: Any, *keys: str) -> str:
    found = part(tree, *keys)
    return found[:MOST_CHARACTERS] if isinstance(found, str) else ""


def number(tree: Any, *keys: str) -> float | None:
    found = part(tree, *keys)
    return found if type(found) in (int, float) and abs(found) < _LARGEST else None


def items(tree: Any, *keys: str) -> list[Any]:
    found = part(tree, *keys)
    return found[:MOST_ITEMS] if isinstance(found, list) else []


def whole(tree: Any) -> str:
    return json.dumps(tree, indent=2, ensure_ascii=False)[:MOST_SHOWN_WHOLE]


def status_facts(status: Any) -> dict[str, str]:
    """By heading. What it has not said is left out."""
    free, days = number(status, "storage", "free_bytes"), number(status, "days_up")
    facts = {
        "Place": text(status, "location", "description"),
        "Calibration": _calibration(status),
        "Disk": "" if free is None else f"{size(int(free))} free",
        "Scheduler": text(status, "scheduler").capitalize(),
        "Running for": "" if days is None else span(days * 86_400),
    }
    return {heading: fact for heading, fact in facts.items() if fact}


def _calibration(status: Any) -> str:
    if part(status, "calibrated") is False:
        return "None: levels are in dBFS"
    if part(status, "calibrated") is not True:
        return ""
    state = "Expired" if part(status, "calibration_expired") is True else "In use"
    day = text(status, "last_calibration_datetime")[:10]
    return f"{state}, from {day}" if day else state


def findings(status: Any) -> list[tuple[str, str]]:
    """About its configuration, each after its gravity."""
    return [
        (gravity, ": ".join(filter(None, (text(each, "file"), text(each, "message")))))
        for gravity, key in (("bad", "errors"), ("warn", "warnings"))
        for each in items(status, "configuration", key)[:5]
        if text(each, "message")
    ]


def equipment_facts(capabilities: Any) -> dict[str, str]:
    radio, antenna = part(capabilities, "radio"), part(capabilities, "sensor", "antenna")
    facts = {
        "Radio": " ".join(filter(None, (text(radio, "model"), text(radio, "serial")))),
        "Tunes": _ranges(items(radio, "frequency_ranges")),
        "Sample rates": _ranges(items(radio, "sample_rate_ranges")),
        "Antenna": text(antenna, "antenna_spec", "model") or text(antenna, "type"),
        "Model": text(capabilities, "sensor", "sensor_spec", "model"),
    }
    return {heading: fact for heading, fact in facts.items() if fact}


def _ranges(ranges: list[Any]) -> str:
    """From the lowest to the highest."""
    ends = [end for each in ranges for end in items(each) if number(end) is not None]
    if not ends:
        return ""
    gaps = f", in {len(ranges)} ranges" if len(ranges) > 1 else ""
    return f"{format_hertz(min(ends))} to {format_hertz(max(ends))}{gaps}"


def offers(capabilities: dict[str, Any], allowance: Mapping[str, Any]) -> list[Offer]:
    def obstacle(action: dict[str, Any]) -> str:
        if (allowed := allowance.get("actions")) is not None and action["name"] not in allowed:
            return "its admin does not allow it"
        is_unavailable = action.get("available") is False
        return (text(action, "unavailable_reason") or "unavailable") if is_unavailable else ""

    return [
        Offer(text(each, "name"), text(each, "summary"), obstacle(each))
        for each in actions_in(capabilities)[:MOST_ITEMS]
    ]
