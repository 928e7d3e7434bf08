"""Quantities as a report writes them."""

from datetime import UTC, datetime, timedelta

from bandwatch.documents.quantities import format_hertz

_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def moment(time: datetime | None) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S}" if time else ""


def duration(length: timedelta) -> str:
    """In its two largest units."""
    if (seconds := length.total_seconds()) < 59.5:
        return f"{seconds:.3g} s"
    left, parts = round(seconds), list[str]()
    for name, size in _UNITS:
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {name}" if count else "")
    return " ".join(parts[:2]).strip()


def megahertz(hertz: float | None) -> str:
    return "" if hertz is None else f"{hertz / 1e6:.4f}"


def width(hertz: float | None) -> str:
    return "" if hertz is None else format_hertz(float(f"{hertz:.3g}"))


def level(value: float | None, units: str) -> str:
    return "" if value is None else f"{value:.1f} {units}"


def band(low: float, high: float) -> str:
    return f"{format_hertz(round(low))} to {format_hertz(round(high))}"


def settings(given: dict[str, object]) -> str:
    """A stepped measurement may have a value for each of many steps."""
    return ", ".join(f"{name} {_setting(value)}" for name, value in given.items())


def _setting(value: object) -> str:
    if isinstance(value, list):
        distinct = list(dict.fromkeys(map(_setting, value)))
        return " / ".join(distinct[:6]) + " / …" * (len(distinct) > 6)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
