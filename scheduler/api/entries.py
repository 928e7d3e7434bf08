"""The schedule."""

from datetime import timedelta
from typing import Any

from django.db import IntegrityError, transaction
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_view
from rest_framework import generics, status
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from bandwatch.service.audit import events
from bandwatch.service.http.links import Links
from bandwatch.service.http.search import Search
from bandwatch.service.options import MEGABYTE
from bandwatch.service.roles import OwnersWrite
from scheduler import forecast
from scheduler.api.entry_serializers import (
    EntrySerializer,
    UpcomingQuerySerializer,
    UpcomingSerializer,
)
from scheduler.api.filters import EntryOrdering
from scheduler.models import ScheduleEntry
from scheduler.storage import filling
from scheduler.storage.deletion import delete_entry

MAX_PROTECTED_LINKS = 100
# A disk that fills sooner than this is worth a warning.
SOON = timedelta(days=7)


def _validated(serializer: Any) -> bool:
    """Whether to go on and store it."""
    serializer.is_valid(raise_exception=True)
    return not serializer.validated_data.pop("validate_only", False)


def _with_warnings(serializer: Any) -> Any:
    serializer.notes += forecast.collision_warnings(serializer.instance, timezone.now())
    shown, entry = serializer.data, serializer.instance
    full_at = serializer.context["disk_full_at"]
    if entry.next_slot and entry.expected_bytes and full_at and full_at - timezone.now() < SOON:
        shown["warnings"].append(
            f"It stores about {filling.bytes_per_day(entry) / MEGABYTE:,.0f} MB a day. With the "
            f"other entries, the disk will be full at about {full_at:%Y-%m-%d %H:%M} UTC."
        )
    return shown


@extend_schema_view(
    post=extend_schema(
        responses={201: EntrySerializer, 204: OpenApiResponse(description="Valid; not stored.")}
    )
)
class ScheduleView(generics.ListCreateAPIView[ScheduleEntry]):
    """The schedule. Each entry runs an action once, or at `start + k × interval`."""

    queryset = ScheduleEntry.objects.all()
    serializer_class = EntrySerializer
    permission_classes = (OwnersWrite,)
    filter_backends = (Search, EntryOrdering)
    search_fields = ("name", "action")
    ordering_fields = ("priority", "start", "next_task_time", "created", "modified", "name")

    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.add(request.data)

    def add(self, fields: Any) -> Response:
        serializer = self.get_serializer(data=fields)
        if not _validated(serializer):
            return Response(status=status.HTTP_204_NO_CONTENT)
        try:
            with transaction.atomic():
                entry = serializer.save()
                events.record(self.request.user, f"scheduled {entry.name} to run {entry.action}")
        except IntegrityError:
            raise ValidationError({"name": ["An entry has this name already."]}) from None
        body = _with_warnings(serializer)
        return Response(body, status.HTTP_201_CREATED, headers={"Location": body["self"]})


class EntryView(generics.RetrieveUpdateDestroyAPIView[ScheduleEntry]):
    """One entry. It can be deleted once its results have been."""

    queryset = ScheduleEntry.objects.all()
    serializer_class = EntrySerializer
    permission_classes = (OwnersWrite,)
    lookup_field = "name"

    def _locked(self) -> ScheduleEntry:
        """So that the scheduler takes no slot between our read and our write."""
        entry = get_object_or_404(ScheduleEntry.objects.select_for_update(), **self.kwargs)
        self.check_object_permissions(self.request, entry)
        return entry

    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        options = {"data": request.data, "partial": kwargs.get("partial", False)}
        options["context"] = {**self.get_serializer_context(), "planned": {}}
        # Once without the lock, since planning a measurement is slow. The context keeps the plan.
        self.get_serializer(self.get_object(), **options).is_valid(raise_exception=True)
        with transaction.atomic():
            entry = self._locked()
            serializer = self.get_serializer(entry, **options)
            if _validated(serializer):
                changed = [
                    k for k, v in serializer.validated_data.items() if getattr(entry, k) != v
                ]
                serializer.save()
                if changed:
                    events.record(request.user, f"changed {entry.name}: {', '.join(changed)}")
        return Response(_with_warnings(serializer))

    @transaction.atomic
    def destroy(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        entry = self._locked()
        if tasks := entry.results.values_list("task_id", flat=True)[:MAX_PROTECTED_LINKS]:
            links = Links.of(request)
            refusal = {
                "detail": f"{entry.name} still has results. Delete them first, "
                f"with DELETE {links.to('results', entry.name)}",
                "protected_objects": [links.to("result", entry.name, task) for task in tasks],
            }
            return Response(refusal, status.HTTP_400_BAD_REQUEST)
        delete_entry(entry)
        events.record(request.user, f"deleted the entry {entry.name}")
        return Response(status=status.HTTP_204_NO_CONTENT)


class UpcomingView(APIView):
    """The next tasks, in the order in which they will run."""

    query_keys = ("horizon", "limit")

    @extend_schema(parameters=[UpcomingQuerySerializer], responses=UpcomingSerializer(many=True))
    def get(self, request: Request) -> Response:
        query = UpcomingQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        seconds = query.validated_data.get("horizon")
        horizon = timedelta(seconds=seconds) if seconds else forecast.default_horizon()
        tasks = forecast.upcoming(timezone.now(), horizon, query.validated_data["limit"])
        return Response(UpcomingSerializer(tasks, many=True, context={"request": request}).data)
