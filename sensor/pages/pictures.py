"""The numbers behind the pages' heat maps. These routes are the pages' own, not part of the API."""

import base64
from typing import Any

from django.shortcuts import get_object_or_404
from numpy.typing import ArrayLike
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from scheduler.api.results import ResultsOfEntry
from scheduler.models import Preview, TaskResult
from scheduler.storage import folders, levels, spectra

MAX_HOURS = 24 * 31
SPECTROGRAM_ROWS = 400


def _packed(values: ArrayLike) -> str:
    """Tenths, as little-endian 16-bit integers in Base64."""
    return base64.b64encode(levels.in_tenths(values).tobytes()).decode()


class _PictureView(ResultsOfEntry):
    renderer_classes = (JSONRenderer,)
    schema = None


class _WaterfallQuery(serializers.Serializer[Any]):
    rows = serializers.IntegerField(min_value=1, max_value=500, default=200)
    # The latest `span` tasks are thinned to `rows`, unless only those `after` one are wanted.
    span = serializers.IntegerField(min_value=1, max_value=2**62, required=False)
    after = serializers.IntegerField(min_value=0, max_value=2**62, default=0)


class WaterfallView(_PictureView):
    """Previews with the same frequencies and units as the latest, newest first."""

    def get(self, request: Request, name: str) -> Response:
        query = _WaterfallQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        rows, after = query.validated_data["rows"], query.validated_data["after"]
        previewed = self.entry.results.filter(preview__isnull=False, task_id__gt=after)
        ids = previewed.values_list("task_id", flat=True)
        if (last := ids.last()) is None:
            return Response({"rows": []})
        first = max(last - query.validated_data.get("span", rows) + 1, ids.first() or 1)
        stride = -(-(last - first + 1) // rows)
        chosen = previewed.filter(task_id__in=range(last, first - 1, -stride))
        results = TaskResult.with_warnings(chosen.select_related("preview").order_by("-task_id"))
        previews = [each.preview for each in results]
        if not previews:
            return Response({"rows": []})
        latest = previews[0]
        return Response(
            {
                "low": latest.frequency_low,
                "high": latest.frequency_high,
                "units": latest.units,
                "stride": stride,
                "rows": [_row(each) for each in previews if _scale(each) == _scale(latest)],
            }
        )


def _scale(preview: Preview) -> tuple[object, ...]:
    return (
        preview.frequency_low,
        preview.frequency_high,
        preview.units,
        len(levels.unpack(preview.levels)),
    )


def _row(preview: Preview) -> dict[str, Any]:
    return {
        "task": preview.result.task_id,
        "time": preview.result.started,
        "overload": preview.overload,
        "warnings": preview.result.warning_kinds,
        "values": _packed(levels.unpack(preview.levels)),
    }


class OccupancyView(_PictureView):
    """The latest month's hours with the same channels as the latest, newest first."""

    def get(self, request: Request, name: str) -> Response:
        hours = list(self.entry.occupancy_hours.filter(results__gt=0).order_by("-hour")[:MAX_HOURS])
        if not hours:
            return Response({"rows": []})
        scales = [
            (h.frequency_low, h.frequency_high, len(levels.unpack(h.occupancy))) for h in hours
        ]
        rows = [
            {
                "time": hour.hour,
                "results": hour.results,
                "doubtful": hour.doubtful,
                "values": _packed(levels.unpack(hour.occupancy)),
            }
            for hour, scale in zip(hours, scales, strict=True)
            if scale == scales[0]
        ]
        return Response({"low": scales[0][0], "high": scales[0][1], "units": "%", "rows": rows})


class SpectrogramView(_PictureView):
    def get(self, request: Request, name: str, task_id: int, number: int) -> Response:
        result = self.get_object()
        recording = get_object_or_404(result.recordings, number=number).recording
        if recording.content.iq is None:
            raise NotFound("This recording holds no IQ samples.")
        try:
            picture = spectra.spectrogram(
                folders.pair_of(result, number)[0], recording, SPECTROGRAM_ROWS
            )
        except (OSError, ValueError) as error:
            raise NotFound("The samples have been removed from the sensor's disk.") from error
        settings, bins = recording.content.captures[0].settings, picture.levels.shape[1]
        low = settings.frequency - (bins // 2 + 0.5) * settings.sample_rate / bins
        return Response(
            {
                "low": low,
                "high": low + settings.sample_rate,
                "units": picture.units,
                "seconds": recording.samples_per_capture / settings.sample_rate,
                "coverage": picture.coverage,
                "rows": [{"values": _packed(row)} for row in picture.levels],
            }
        )
