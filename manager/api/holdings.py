"""What is held of one sensor, beneath `/sensors/NAME/api/v1/` and through its own views."""

from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils import timezone
from rest_framework import generics, serializers, status
from rest_framework.exceptions import APIException, NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.api import urls as monitoring
from bandwatch.service.http.links import Links, sensor_of
from bandwatch.service.roles import MayReadResults, OperatorsWrite, may_schedule
from manager import campaigns
from manager.models import Sensor
from scheduler.api import urls as scheduler
from scheduler.api.entries import ScheduleView
from scheduler.api.entry_serializers import EntrySerializer
from scheduler.api.results import FilteredResults, ResultsOfEntry
from scheduler.models import ScheduleEntry, StoredRecording, TaskResult, Whereabouts

_ROUTES = (
    "capabilities",
    "schedule",
    "status",
    "tasks",
    "ieee-system",
    "history",
    "emissions",
    "alerts",
)
_RESULTS = "tasks/completed/<slug:name>/"
_MONITORING = ("history", "emissions", "alerts", "report")
_WITH_SAMPLES = ("entry-archive", "task-archive", "recording-archive", "recording-data")


class _OfSensor(APIView):
    def sensor(self) -> Sensor:
        return get_object_or_404(Sensor, name=sensor_of(self.request))


class RootView(_OfSensor):
    """What the manager holds of one sensor. To change its schedule, use a campaign."""

    def get(self, request: Request) -> Response:
        self.sensor()
        return Response({route.replace("-", "_"): Links.of(request).to(route) for route in _ROUTES})


class StatusView(_OfSensor):
    """As the sensor last reported it. It is not healthy while it is offline."""

    def get(self, request: Request) -> Response:
        sensor, now = self.sensor(), timezone.now()
        is_online = sensor.is_online(now)
        return Response(
            sensor.status
            | {
                "healthy": is_online and sensor.status.get("healthy") is True,
                "system_time": format_time(
                    now + timedelta(seconds=max(min(sensor.clock_offset, 1e10), -1e10))
                ),
                "online": is_online,
                "reported": sensor.reported and format_time(sensor.reported),
            }
        )


class DescriptionView(_OfSensor):
    """As the sensor last described itself."""

    part = ""

    def get(self, request: Request) -> Response:
        return Response(self.sensor().description.content[self.part])


class TasksView(_OfSensor):
    """The results that have been delivered."""

    def get(self, request: Request) -> Response:
        return Response({"completed": Links.of(request).to("completed")})


class HeldEntrySerializer(EntrySerializer):
    def get_disk_full_at(self, entry: ScheduleEntry) -> None:
        return None


class _Entries(generics.GenericAPIView[ScheduleEntry]):
    serializer_class = HeldEntrySerializer
    lookup_field = "name"

    def get_queryset(self) -> QuerySet[ScheduleEntry]:
        return ScheduleEntry.objects.filter(
            sensor=get_object_or_404(Sensor, name=sensor_of(self.request)).name
        )


class EntriesView(_Entries, generics.ListAPIView[ScheduleEntry]):
    """The manager's entries on this sensor."""

    filter_backends = ScheduleView.filter_backends
    search_fields = ScheduleView.search_fields
    ordering_fields = ScheduleView.ordering_fields


class EntryView(_Entries, generics.RetrieveAPIView[ScheduleEntry]):
    """One of them."""


class NotHereError(APIException):
    status_code = status.HTTP_409_CONFLICT


def require_samples(request: Request, recordings: QuerySet[StoredRecording]) -> None:
    """An operator who tries to download them has thereby asked the sensor for them."""
    away = recordings.exclude(whereabouts=None)
    if away.filter(whereabouts=Whereabouts.LOST).exists():
        raise NotFound("These samples were lost on the sensor before they could be fetched.")
    if away.exists():
        if may_schedule(request.user) and request.method == "GET":
            campaigns.ask_for(away, sensor_of(request))
        sensor = get_object_or_404(Sensor, name=sensor_of(request))
        if sensor.membership != Sensor.Membership.JOINED:
            raise NotHereError("These samples are on the sensor, which would have to join again.")
        if sensor.allowance.get("may_upload_iq") is False:
            raise NotHereError("These samples are on the sensor, whose admin keeps them there.")
        if away.filter(whereabouts=Whereabouts.SENSOR).exists():
            raise NotHereError(
                "These samples are on the sensor. An operator's download will ask for them."
            )
        raise NotHereError(
            "These samples have been asked of the sensor. Try again once they have arrived."
        )


class _NeedsSamples(FilteredResults):
    """Goes in front of a view that sends a recording's data."""

    def chosen(self) -> QuerySet[TaskResult]:
        return super().chosen().exclude(recordings__whereabouts=Whereabouts.LOST)

    def get(self, request: Request, **named: Any) -> HttpResponseBase:
        results = [self.get_object()] if "task_id" in named else self.chosen().order_by()
        recordings = StoredRecording.objects.filter(result__in=results)
        require_samples(
            request, recordings.filter(number=named["number"]) if "number" in named else recordings
        )
        return super().get(request, **named)  # type: ignore[misc, no-any-return]


class SamplesView(ResultsOfEntry):
    """POST asks the sensor for the IQ samples that it still has of a result, or of all of them."""

    permission_classes = (OperatorsWrite, MayReadResults)  # type: ignore[assignment]
    serializer_class = serializers.Serializer  # type: ignore[assignment]

    def post(self, request: Request, **named: Any) -> Response:
        results = [self.get_object()] if "task_id" in named else self.get_queryset().order_by()
        campaigns.ask_for(StoredRecording.objects.filter(result__in=results), sensor_of(request))
        return Response(status=status.HTTP_202_ACCEPTED)


def _with_samples(route: URLPattern) -> URLPattern:
    view = route.callback.view_class  # type: ignore[attr-defined]
    guarded = type(view.__name__, (_NeedsSamples, view), {"__doc__": view.__doc__})
    return URLPattern(route.pattern, guarded.as_view(), name=route.name)  # type: ignore[attr-defined]


def _for_this_sensor(route: URLPattern) -> URLPattern:
    def view(request: Any) -> Any:
        request.GET = request.GET.copy()
        request.GET["sensor"] = sensor_of(request)
        return route.callback(request)

    return URLPattern(route.pattern, view, name=route.name)


urlpatterns = [
    path("", RootView.as_view(), name="api"),
    path("status", StatusView.as_view(), name="status"),
    path("capabilities/", DescriptionView.as_view(part="capabilities"), name="capabilities"),
    path("ieee/system/", DescriptionView.as_view(part="class_a"), name="ieee-system"),
    path("schedule/", EntriesView.as_view(), name="schedule"),
    path("schedule/<slug:name>/", EntryView.as_view(), name="entry"),
    path("tasks/", TasksView.as_view(), name="tasks"),
    path(f"{_RESULTS}samples/", SamplesView.as_view(), name="entry-samples"),
    path(f"{_RESULTS}<int:task_id>/samples/", SamplesView.as_view(), name="task-samples"),
    *(
        _with_samples(each) if each.name in _WITH_SAMPLES else each
        for each in scheduler.result_routes
    ),
    *(
        _for_this_sensor(each)
        for each in monitoring.urlpatterns
        if str(each.pattern).startswith(_MONITORING) and not each.pattern.converters
    ),
    *(each for each in monitoring.urlpatterns if each.name == "sightings"),
]
