"""The numbers behind the pages' heat maps. These routes are the pages' own, not part of the API."""

import base64

from django.shortcuts import get_object_or_404
from numpy.typing import ArrayLike
from rest_framework.exceptions import NotFound
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.monitoring.history import packing
from scheduler.api.results import ResultsOfEntry
from scheduler.storage import folders, spectra

SPECTROGRAM_ROWS = 400


def _packed(values: ArrayLike) -> str:
    """Tenths, as little-endian 16-bit integers in Base64."""
    return base64.b64encode(packing.in_steps(values, packing.TENTHS).tobytes()).decode()


class _PictureView(ResultsOfEntry):
    renderer_classes = (JSONRenderer,)
    schema = None


class SpectrogramView(_PictureView):
    def get(self, request: Request, name: str, task_id: int, number: int) -> Response:
        result = self.get_object()
        stored = get_object_or_404(result.recordings, number=number)
        recording = stored.recording
        if recording.content.iq is None:
            raise NotFound("This recording holds no IQ samples.")
        if stored.whereabouts:
            raise NotFound("The sensor has not delivered these samples.")
        try:
            picture = spectra.spectrogram(
                folders.pair_of(result, number)[0], recording, SPECTROGRAM_ROWS
            )
        except (OSError, ValueError) as error:
            raise NotFound("The samples have been removed from the disk.") from error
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
