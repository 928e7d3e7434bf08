"""Links to the project's pages, and the log's numbers to no more figures than they have."""

import math
from datetime import UTC
from typing import Any
from urllib.parse import urlencode

from django import template
from rest_framework.exceptions import ValidationError

from bandwatch.documents.quantities import format_hertz
from bandwatch.monitoring.emissions import listing
from bandwatch.monitoring.models import Alert, Emission, Source
from bandwatch.monitoring.project import project
from bandwatch.service.http.fields import TimeField
from bandwatch.service.roles import may_change

register = template.Library()
register.filter("may_change", may_change)


@register.filter
def less(value: float, amount: float) -> float:
    return value - amount


@register.filter
def entry_page(source: Source) -> str:
    return project().entry_page(source)


@register.filter
def result_page(source: Source, number: int) -> str:
    return project().result_page(source, number)


@register.filter
def follow_up_page(alert: Alert) -> str:
    return project().follow_up_page(alert)


@register.filter
def as_query(source: Source) -> str:
    names = {"entry": source.entry, "sensor": source.sensor}
    return urlencode({key: name for key, name in names.items() if name})


@register.filter
def centre(heard: Any) -> str:
    """To about a hundredth of its width."""
    digits = math.floor(math.log10(max((heard.bandwidth or 0) / 30, 1)))
    return format_hertz(round(heard.frequency, -digits))


@register.filter
def width(heard: Any) -> str:
    return format_hertz(float(f"{heard.bandwidth:.2g}"))


@register.filter
def offset(emission: Emission) -> str:
    """From its station's frequency."""
    hertz = emission.frequency - emission.station.frequency if emission.station else 0
    return "+" * (hertz > 0) + format_hertz(float(f"{hertz:.2g}"))


@register.filter
def state(emission: Emission) -> str:
    return listing.state_of(emission, emission.station) if emission.station else "unlisted"


@register.filter
def for_picker(text: str) -> str:
    """A time from a query, as a date picker takes it."""
    try:
        moment = TimeField().to_internal_value(text)
    except ValidationError:
        return ""
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="seconds")


@register.inclusion_tag("monitoring/_sort.html", takes_context=True)
def sorted_by(context: Any, field: str, title: str, css: str = "") -> dict[str, Any]:
    """A column's heading. `field` has a minus if the largest come first at the first click."""
    query, name = context["request"].GET.copy(), field.lstrip("-")
    current = context["ordering"]
    is_current, is_falling = current.lstrip("-") == name, current.startswith("-")
    query["ordering"] = ("" if is_falling else "-") + name if is_current else field
    for key in ("offset", "page"):
        query.pop(key, None)
    direction = "descending" if is_falling else "ascending"
    return {"title": title, "css": css, "query": query.urlencode(), "sort": is_current * direction}
