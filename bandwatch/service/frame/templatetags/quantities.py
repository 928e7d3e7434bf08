"""Frequencies, times and sizes as people read them."""

import json
from datetime import datetime, timedelta
from typing import Any

from django import template
from django.utils import timezone

from bandwatch.documents.quantities import format_hertz

register = template.Library()
register.filter("hertz", format_hertz)

_TIME_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))


@register.filter
def span(length: timedelta | float) -> str:
    seconds = abs(length.total_seconds() if isinstance(length, timedelta) else length)
    for unit, size in _TIME_UNITS:
        if seconds >= 1.5 * size or seconds == size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds < 100 * size
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


@register.filter
def repeats(entry: Any) -> str:
    """Of an entry or a campaign. An interval is in the largest unit that divides it."""
    if not (seconds := entry.interval):
        return "continuously" if entry.continuous else "once"
    unit, size = next(each for each in (*_TIME_UNITS, ("s", 1)) if seconds % each[1] == 0)
    return f"every {seconds // size} {unit}"


@register.filter
def relative(moment: datetime) -> str:
    seconds = round((moment - timezone.now()).total_seconds())
    size = next((size for _, size in _TIME_UNITS if abs(seconds) >= 1.5 * size), 1)
    rough = span(round(seconds / size) * size)
    return "now" if seconds == 0 else f"in {rough}" if seconds > 0 else f"{rough} ago"


@register.filter
def utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"


@register.filter
def size(count: int) -> str:
    for unit, factor in (("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if count >= factor:
            return f"{count / factor:.1f} {unit}"
    return f"{count} B"


@register.filter
def as_typed(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(as_typed, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@register.filter
def to_hundreds(value: float) -> float:
    return round(value, -2)


@register.filter
def to_three_figures(value: float) -> float:
    return float(f"{value:.3g}")
