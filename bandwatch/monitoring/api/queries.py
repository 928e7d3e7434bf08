"""The parameters that choose an entry, a period and a band."""

from typing import Annotated, Any

from django.db.models import QuerySet
from pydantic import Field
from rest_framework import serializers
from rest_framework.exceptions import NotFound, PermissionDenied, ValidationError

from bandwatch.documents.model import did_you_mean
from bandwatch.documents.quantities import Hertz, PositiveHertz, Seconds
from bandwatch.monitoring.history.reading import is_statistic
from bandwatch.monitoring.models import Quality, Source
from bandwatch.service.http.fields import QuantityField, Query, TimeField
from bandwatch.service.roles import MayReadResults

MOST_STATISTICS = 12
_LEFT_OUT = {
    "overloaded": (Quality.OVERLOADED,),
    "doubtful": (Quality.DOUBTFUL, Quality.OVERLOADED),
}
_TIME_STEP = Annotated[Seconds, Field(ge=0.001, le=1e9)]


class SourceQuery(Query):
    entry = serializers.CharField(required=False, max_length=50, help_text="An entry's name.")
    sensor = serializers.CharField(required=False, max_length=50, help_text="On a manager.")


class PeriodQuery(SourceQuery):
    start = TimeField(required=False)
    stop = TimeField(required=False, help_text="Not included.")
    frequency_start = QuantityField(Hertz, required=False)
    frequency_stop = QuantityField(Hertz, required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if {"start", "stop"} <= attrs.keys() and attrs["stop"] <= attrs["start"]:
            raise ValidationError({"stop": ["Must be after the start."]})
        check_band(attrs.get("frequency_start"), attrs.get("frequency_stop"))
        return attrs


class SetupQuery(PeriodQuery):
    entry = serializers.CharField(max_length=50, help_text="An entry's name.")
    setup = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=2**62,
        help_text="The latest in the period by default.",
    )
    leave_out = serializers.CharField(
        required=False, help_text="`overloaded` results, or all that are `doubtful`."
    )

    def validate_leave_out(self, given: str) -> tuple[Quality, ...]:
        names = _listed(given)
        if not set(names) <= _LEFT_OUT.keys():
            raise ValidationError(f"Must be {' or '.join(_LEFT_OUT)}.")
        return tuple({quality for name in names for quality in _LEFT_OUT[name]})


class HistoryQuery(SetupQuery):
    time_step = QuantityField(_TIME_STEP, required=False, help_text="Seconds. One row without it.")
    frequency_step = QuantityField(
        PositiveHertz, required=False, help_text="Pools points into columns."
    )
    statistics = serializers.CharField(
        required=False,
        help_text="Any of minimum, mean, median, maximum, pNN and occupancy, with commas. "
        "minimum,mean,maximum by default.",
    )

    def validate_statistics(self, given: str) -> tuple[str, ...]:
        names = _listed(given)
        if not 0 < len(names) <= MOST_STATISTICS:
            raise ValidationError(f"Give 1 to {MOST_STATISTICS} of them.")
        if unknown := next((name for name in names if not is_statistic(name)), None):
            choices = "minimum, mean, median, maximum, occupancy, and p0 to p100"
            raise ValidationError(f"There is no {unknown[:40]!r}. There are {choices}.")
        return names


def _listed(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.lower().replace(",", " ").split()))


def check_band(start: float | None, stop: float | None) -> None:
    if start is not None and stop is not None and stop < start:
        raise ValidationError({"frequency_stop": ["Must not be below frequency_start."]})


def sources_asked_for(user: Any, query: dict[str, Any]) -> QuerySet[Source]:
    """All that the user may read, unless an entry or a sensor is named."""
    named = {key: query[key] for key in ("entry", "sensor") if query.get(key)}
    sources = Source.readable(user).filter(**named)
    if "entry" in named and not sources.exists():
        if Source.objects.filter(**named).exists():
            raise PermissionDenied(MayReadResults.message)
        latest = Source.readable(user).order_by("-pk").values_list("entry", flat=True)[:200]
        hint = "" if "sensor" in named else did_you_mean(named["entry"], filter(None, latest))
        where = f" on {named['sensor']!r}" if "sensor" in named else ""
        raise NotFound(f"entry: there is none named {named['entry']!r}{where}{hint or '.'}")
    return sources
