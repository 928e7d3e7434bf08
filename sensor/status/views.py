from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.http import require_safe
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from actions.recording import ieee
from bandwatch.service.audit.models import Event
from bandwatch.service.http.links import Links
from bandwatch.service.roles import readable_by
from bandwatch.service.supervision import heartbeat
from capabilities import current
from hardware.preselector import DIODE_ON
from scheduler.api.downloads.views import AnyAccept
from scheduler.api.result_serializers import IeeeItemSerializer
from scheduler.models import StoredRecording
from sensor.status import metrics, report
from sensor.status.serializers import StatusSerializer

_ROUTES = (
    *("capabilities", "schedule", "status", "tasks", "users", "calibration"),
    *("history", "emissions", "stations", "watches", "alerts"),
    *("ieee-system", "ieee-status", "audit", "schema", "docs"),
)
_ROOT = {route.replace("-", "_"): route for route in _ROUTES}


class RootView(APIView):
    """Post an entry to `schedule`, and find its results under `tasks`."""

    name = "Bandwatch API"

    @extend_schema(
        operation_id="root",
        tags=["root"],
        responses=inline_serializer("Root", {key: serializers.URLField() for key in _ROOT}),
    )
    def get(self, request: Request) -> Response:
        return Response({key: Links.of(request).to(route) for key, route in _ROOT.items()})


class StatusView(APIView):
    """How the sensor is doing."""

    @extend_schema(responses=StatusSerializer)
    def get(self, request: Request) -> Response:
        return Response(StatusSerializer(report.gather(timezone.now())).data)


class IeeeSystemView(APIView):
    """IEEE 802.22.3 Annex B, class A: what the sensor is made of."""

    @extend_schema(responses=IeeeItemSerializer(many=True))
    def get(self, request: Request) -> Response:
        sensor = current.snapshot()
        has_diode = bool(sensor.profile and DIODE_ON in sensor.profile.preselector_states)
        automatic = has_diode and current.options().calibration_expiry is not None
        return Response(ieee.system_metadata(sensor.definition, self_calibrating=automatic))


class IeeeStatusView(APIView):
    """IEEE 802.22.3 Annex B, class B: the sensor's state, as of its latest recording."""

    @extend_schema(responses=IeeeItemSerializer(many=True))
    def get(self, request: Request) -> Response:
        sensor = current.snapshot()
        readable = readable_by(request.user, "result__entry__")
        latest = StoredRecording.objects.filter(readable).order_by("-pk").first()
        capture = latest.recording.content.captures[-1] if latest else None
        table = sensor.calibrations.in_use
        made_at = table.made_at if table else None
        return Response(ieee.status_metadata(sensor.definition, capture, sensor.position, made_at))


class MetricsView(APIView):
    content_negotiation_class = AnyAccept
    schema = None

    def get(self, request: Request) -> HttpResponse:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return HttpResponse(metrics.exposition(timezone.now()), content_type=content_type)


@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    """Open to anyone, and so says no more than whether the sensor is taking tasks."""
    try:
        Event.objects.exists()
        well = heartbeat.health(current.home(), "scheduler") == "well"
    except DatabaseError:
        well = False
    code = status.HTTP_200_OK if well else status.HTTP_503_SERVICE_UNAVAILABLE
    return HttpResponse("ok\n" if well else "failing\n", content_type="text/plain", status=code)
