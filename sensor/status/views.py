from django.db import Error as DatabaseError
from django.http import FileResponse, HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.http import require_safe
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers, status
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from actions.recording import ieee
from bandwatch.service.audit.models import Event
from bandwatch.service.http.files import AnyAccept
from bandwatch.service.http.links import Links
from bandwatch.service.roles import readable_by
from bandwatch.service.supervision import heartbeat
from capabilities import current
from capabilities.catalogue import describe_system
from capabilities.certificate import certificate_file, certified_at
from hardware.definition.steering import facing
from hardware.weather import current_weather
from scheduler.api.downloads.views import BYTES
from scheduler.api.result_serializers import IeeeItemSerializer, IeeeStatusItemSerializer
from scheduler.models import StoredRecording
from sensor.link.models import Link
from sensor.status import metrics, report
from sensor.status.serializers import StatusSerializer

_ROUTES = (
    *("capabilities", "schedule", "status", "tasks", "users", "calibration"),
    *("history", "emissions", "stations", "watches", "alerts"),
    *("ieee-system", "ieee-status", "manager", "audit", "schema", "docs"),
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
        identifier = Link.objects.values_list("identifier", flat=True).first()
        return Response(describe_system(current.snapshot(), current.options(), identifier))


class IeeeStatusView(APIView):
    """IEEE 802.22.3 Annex B, class B: the sensor's state. The tuning is the latest recording's."""

    @extend_schema(responses=IeeeStatusItemSerializer(many=True))
    def get(self, request: Request) -> Response:
        sensor, now = current.snapshot(), timezone.now()
        readable = readable_by(request.user, "result__entry__")
        latest = StoredRecording.objects.filter(readable).order_by("-pk").first()
        direction = sensor.rotator.direction if sensor.rotator else None
        antenna = facing(sensor.definition.antenna, direction)
        probed = sensor.hardware.peripherals.weather
        items = ieee.status_metadata(
            sensor.definition.model_copy(update={"antenna": antenna}),
            latest.recording if latest else None,
            sensor.position,
            certified_at(sensor.configuration),
            current_weather(current.options().weather_path, probed, now),
            now,
        )
        if certificate_file(sensor.definition.certificate, current.home()):
            items[-1]["download"] = Links.of(request).to("ieee-certificate")
        return Response(items)


class IeeeCertificateView(APIView):
    """The calibration certificate that the sensor definition names."""

    content_negotiation_class = AnyAccept

    @extend_schema(responses={(200, BYTES): OpenApiTypes.BINARY})
    def get(self, request: Request) -> FileResponse:
        path = certificate_file(current.snapshot().definition.certificate, current.home())
        if path is None:
            raise NotFound("This sensor has no certificate file.")
        try:
            return FileResponse(path.open("rb"), as_attachment=True, content_type=BYTES)
        except OSError as error:
            raise NotFound(f"The certificate cannot be read: {error.strerror}.") from error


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
