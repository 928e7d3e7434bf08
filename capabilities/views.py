from datetime import UTC, datetime
from typing import Any

from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.views import APIView

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_json
from capabilities import current
from capabilities.catalogue import describe_capabilities
from capabilities.serializers import CalibrationSerializer, CapabilitiesSerializer
from hardware.calibration.formats import to_json
from hardware.calibration.table import Table

MAX_HISTORY = 1000


class CapabilitiesView(APIView):
    """What this sensor is made of, what its radio can do, and the actions that it offers."""

    @extend_schema(responses=CapabilitiesSerializer)
    def get(self, request: Request) -> Response:
        return Response(describe_capabilities(current.snapshot()))


class CalibrationView(APIView):
    """The calibration tables in use, and those that the sensor has measured before."""

    @extend_schema(responses=CalibrationSerializer)
    def get(self, request: Request) -> Response:
        now = current.snapshot()
        tables = now.calibrations
        made_at = tables.in_use.made_at if tables.in_use else None
        past = sorted(now.configuration.onboard.history.glob("[!.]*.json"), reverse=True)
        calibration = {
            "calibrated": tables.in_use is not None,
            "last_calibration_datetime": made_at,
            "expires": made_at and tables.expiry and made_at + tables.expiry,
            "expired": bool(tables.in_use) and tables.has_expired(made_at, timezone.now()),
            "in_use": _describe(tables.in_use),
            "fallbacks": [_describe(table) for table in tables.sensor[1:]],
            "signal_analyzer": _describe(tables.sigan),
            "differential": _describe(tables.differential),
            "receiver": [each.model_dump(mode="json") for each in now.receiver_calibrations],
            "history": [
                {
                    "datetime": _time_in_name(path.stem),
                    "table": reverse("past-calibration", [path.stem], request=request),
                }
                for path in past[:MAX_HISTORY]
                if path.stem.replace(".", "").isalnum()
            ],
        }
        return Response(CalibrationSerializer(calibration).data)


class PastCalibrationView(APIView):
    """A table that the sensor measured, as a calibration file."""

    @extend_schema(operation_id="calibration_history_retrieve", responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, name: str) -> Response:
        history = current.snapshot().configuration.onboard.history
        try:
            return Response(read_json(history / f"{name}.json"))
        except FileError as error:
            raise NotFound(f"This calibration cannot be read: {error.cause}.") from error


def _describe(table: Table | None) -> dict[str, Any] | None:
    return {"source": table.source} | to_json(table) if table else None


def _time_in_name(name: str) -> datetime | None:
    try:
        return datetime.fromisoformat(name).astimezone(UTC)
    except ValueError:
        return None
