"""What an entry would take, for a form to show before it is confirmed."""

from collections.abc import Mapping
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from bandwatch.service.roles import OwnersWrite
from scheduler import forecast
from scheduler.api.entry_serializers import EntrySerializer
from scheduler.models import ScheduleEntry
from scheduler.storage import filling
from scheduler.timetable import owed_after_edit


class DraftSerializer(EntrySerializer):
    name: Any = serializers.CharField(required=False, allow_blank=True, help_text="Not checked.")


class ChangeSerializer(DraftSerializer):
    action: Any = serializers.CharField(required=False, max_length=100)
    examples = {"POST": {"interval": 600}}


class EstimateSerializer(serializers.Serializer[Any]):
    expected_seconds = serializers.FloatField(help_text="Of one task. 0 if it is not known.")
    expected_bytes = serializers.IntegerField(help_text="What one task takes of the disk.")
    bytes_per_day = serializers.IntegerField(help_text="Or in all, if it runs for less.")
    warnings = serializers.ListField(child=serializers.CharField())


def _estimate(request: Request, stored: ScheduleEntry | None) -> Response:
    draft = DraftSerializer(
        stored, request.data, partial=stored is not None, context={"request": request}
    )
    draft.is_valid(raise_exception=True)
    entry, now = _unsaved(stored, draft.validated_data), timezone.now()
    estimate = {
        "expected_seconds": entry.expected_seconds,
        "expected_bytes": entry.expected_bytes,
        "bytes_per_day": filling.bytes_per_day(entry),
        "warnings": draft.notes + forecast.collision_warnings(entry, now),
    }
    return Response(EstimateSerializer(estimate).data)


def _unsaved(stored: ScheduleEntry | None, changes: Mapping[str, Any]) -> ScheduleEntry:
    entry, before = stored or ScheduleEntry(), stored.state if stored else None
    vars(entry).update(changes)
    if before:
        entry.next_slot = owed_after_edit(before, entry.timetable, entry.is_active, timezone.now())
    elif entry.is_active:
        entry.next_slot = entry.timetable.first_from(entry.start)
    return entry


class EstimateView(APIView):
    """Estimate an entry's length and size. It is checked as by `schedule/`, and not stored."""

    permission_classes = (OwnersWrite,)

    @extend_schema(operation_id="estimate", request=DraftSerializer, responses=EstimateSerializer)
    def post(self, request: Request) -> Response:
        return _estimate(request, None)


class ChangeEstimateView(APIView):
    """Estimate an entry's length and size after a change. Nothing is stored."""

    permission_classes = (OwnersWrite,)

    @extend_schema(
        operation_id="estimate_change", request=ChangeSerializer, responses=EstimateSerializer
    )
    def post(self, request: Request, name: str) -> Response:
        entry = get_object_or_404(ScheduleEntry, name=name)
        self.check_object_permissions(request, entry)
        return _estimate(request, entry)
