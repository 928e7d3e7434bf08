"""The routes from which the pages fetch their pictures."""

from typing import Any

from django.utils import timezone
from rest_framework import serializers
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.monitoring.api.history import HistoryReader
from bandwatch.monitoring.api.queries import SetupQuery, sources_asked_for
from bandwatch.monitoring.pages.pictures import summaries
from bandwatch.monitoring.pages.pictures.framing import EVERYTHING, RANGES, Frame, frame_of
from bandwatch.monitoring.pages.pictures.waterfall import waterfall

STATISTICS = ("maximum", "mean", "median", "minimum", "p90", "occupancy")


class PictureQuery(SetupQuery):
    last = serializers.ChoiceField([*RANGES, EVERYTHING], required=False)
    statistic = serializers.ChoiceField(STATISTICS, default=STATISTICS[0])
    columns = serializers.IntegerField(min_value=1, max_value=2000, default=800)
    rows = serializers.IntegerField(min_value=1, max_value=1000, default=200)
    cursor = serializers.RegexField(r"^\d+ \S+ \d+(\.\d+)?$", max_length=80, default="")


def frame_asked_for(request: Request) -> tuple[Frame | None, dict[str, Any]]:
    query = PictureQuery.of(request)
    return frame_of(sources_asked_for(request.user, query), query, timezone.now()), query


class _PictureView(HistoryReader):
    renderer_classes = (JSONRenderer,)
    schema = None

    def get(self, request: Request) -> Response:
        frame, query = frame_asked_for(request)
        picture = self.picture(frame, query) if frame else {"setup": None}
        return Response(picture | {"now": timezone.now().timestamp()})

    def picture(self, frame: Frame, query: dict[str, Any]) -> dict[str, Any]:
        raise NotImplementedError


class WaterfallView(_PictureView):
    def picture(self, frame: Frame, query: dict[str, Any]) -> dict[str, Any]:
        return waterfall(frame, *(query[key] for key in ("statistic", "rows", "columns", "cursor")))


class SpectrumView(_PictureView):
    def picture(self, frame: Frame, query: dict[str, Any]) -> dict[str, Any]:
        return summaries.spectrum(frame, query["columns"])


class HoursView(_PictureView):
    def picture(self, frame: Frame, query: dict[str, Any]) -> dict[str, Any]:
        return summaries.occupancy_by_hour(frame, query["columns"])
