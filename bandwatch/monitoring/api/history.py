"""The history of an entry, as JSON."""

from typing import Any

import numpy as np
import pydantic_core
from django.http import HttpResponse, HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.exceptions import APIException
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.api.queries import HistoryQuery, sources_asked_for
from bandwatch.monitoring.exports.doubts import warnings_about
from bandwatch.monitoring.history.choosing import Choice, choose
from bandwatch.monitoring.history.reading import History, Question
from bandwatch.monitoring.history.tiles import ThinnedError
from bandwatch.monitoring.models import Quality, Setup
from bandwatch.service.http.fields import TimeField

# Beyond this a browser gets plain JSON too.
MOST_VALUES_ON_A_PAGE = 20_000


class SetupSerializer(serializers.Serializer[Setup]):
    setup = serializers.IntegerField(source="pk", allow_null=True)
    sensor = serializers.SerializerMethodField()
    units = serializers.CharField(source="scale.units", allow_null=True)
    reference = serializers.CharField(source="scale.reference", allow_null=True)
    detector = serializers.CharField(source="scale.detector", allow_null=True)
    resolution_bandwidth = serializers.FloatField(
        source="scale.resolution_bandwidth", allow_null=True
    )
    settings = serializers.DictField(source="scale.settings", allow_null=True)

    def get_sensor(self, setup: Setup) -> str | None:
        return setup.source.sensor or None


class OtherSetupSerializer(SetupSerializer):
    frequency_start = serializers.FloatField(source="scale.low")
    frequency_stop = serializers.FloatField(source="scale.high")
    first = TimeField()
    last = TimeField()
    results = serializers.IntegerField(read_only=True, help_text="In the period.")


def _counts(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.IntegerField(), help_text=help_text)


class HistorySerializer(SetupSerializer):
    """For the schema alone: a million numbers are too many for a serializer."""

    entry = serializers.CharField()
    start = TimeField(allow_null=True, help_text="As rounded.")
    stop = TimeField(allow_null=True)
    time_step = serializers.FloatField(allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())
    other_setups = OtherSetupSerializer(many=True)
    left_out = serializers.IntegerField(help_text="Results that leave_out has dropped.")
    counts = _counts("The results in each row.")
    overloaded = _counts("Those of them that were overloaded.")
    doubtful = _counts("Those of them that had any warning.")
    times = serializers.ListField(child=TimeField(), help_text="When each row begins.")
    frequencies = serializers.ListField(child=serializers.FloatField())
    series = serializers.DictField(
        child=serializers.ListField(
            child=serializers.ListField(child=serializers.FloatField(allow_null=True))
        ),
        help_text="For each statistic, a row for each time. Null where nothing was measured.",
    )


class _Thinned(APIException):
    status_code = status.HTTP_503_SERVICE_UNAVAILABLE
    default_detail = "Retention has just thinned out this part of the history. Try again."


class HistoryReader(APIView):
    """For the routes that read a history."""

    def handle_exception(self, exc: Exception) -> Response:
        return super().handle_exception(_Thinned() if isinstance(exc, ThinnedError) else exc)

    def choose(self, query: dict[str, Any]) -> tuple[Choice, Question]:
        asked = {key: value for key, value in query.items() if key in Question.__annotations__}
        sources, question = sources_asked_for(self.request.user, query), Question(**asked)
        return choose(sources, question, query.get("setup")), question


class HistoryView(HistoryReader):
    """Statistics of an entry's spectra, over any period and band."""

    @extend_schema(parameters=[HistoryQuery], responses=HistorySerializer)
    def get(self, request: Request) -> HttpResponseBase:
        query = HistoryQuery.of(request)
        choice, question = self.choose(query)
        if choice.setup is None:
            return Response(_nothing(query["entry"], question))
        history = History(choice.setup, question)
        series = history.series()
        body = describe(history, choice) | {
            "times": list(map(format_time, history.period.times)),
            "frequencies": history.frequencies.round(3).tolist(),
        }
        if sum(each.size for each in series.values()) > MOST_VALUES_ON_A_PAGE:
            return HttpResponse(_as_json(body, series), content_type="application/json")
        return Response(pydantic_core.from_json(_as_json(body, series)))


def _as_json(body: dict[str, Any], series: dict[str, Any]) -> bytes:
    """A row at a time, since a million Python floats would take 40 MB."""

    def rows_of(values: Any) -> bytes:
        rows = (np.round(row.astype(float), 2).tolist() for row in values)
        return b",".join(pydantic_core.to_json(row, inf_nan_mode="null") for row in rows)

    named = (b"%s:[%s]" % (pydantic_core.to_json(name), rows_of(series[name])) for name in series)
    head = pydantic_core.to_json(body, inf_nan_mode="null").removesuffix(b"}")
    return b'%s,"series":{%s}}' % (head, b",".join(named))


def describe(history: History, choice: Choice) -> dict[str, Any]:
    """All but its numbers and their axes."""
    source, period = history.setup.source, history.period
    return {
        "entry": source.entry,
        **SetupSerializer(history.setup).data,
        "start": format_time(period.start),
        "stop": format_time(period.stop),
        "time_step": period.step,
        "warnings": warnings_about(history, choice),
        "other_setups": [
            {**OtherSetupSerializer(each).data, "results": n} for each, n in choice.others
        ],
        "left_out": history.left_out(),
        "counts": history.counts(),
        "overloaded": history.counts(Quality.OVERLOADED),
        "doubtful": history.counts(Quality.DOUBTFUL, Quality.OVERLOADED),
    }


def _nothing(entry: str, question: Question) -> dict[str, Any]:
    fields = HistorySerializer().fields.items()
    return {
        name: None if field.allow_null or name == "sensor" else [] for name, field in fields
    } | {
        "entry": entry,
        "left_out": 0,
        "warnings": ["no_spectra: this entry has no spectrum in its history"],
        "series": {name: [] for name in question.statistics},
    }
