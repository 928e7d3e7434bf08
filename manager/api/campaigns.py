"""Campaigns."""

from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Prefetch, QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_view
from rest_framework import generics, serializers, status
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.documents.model import did_you_mean
from bandwatch.service.audit import events
from bandwatch.service.http.fields import (
    LinkField,
    NameField,
    OptionalText,
    Query,
    TimeField,
    links_in,
)
from bandwatch.service.http.ordering import StableOrdering
from bandwatch.service.http.search import Search
from bandwatch.service.roles import OwnersWrite, may_change, may_read
from manager import campaigns, checking
from manager.api.fields import TagsField
from manager.models import Assignment, Campaign, Sensor
from manager.models.campaigns import State
from scheduler.api.entry_serializers import EXAMPLE, EntryFieldsSerializer
from scheduler.models import MAX_PRIORITY

MOST_CAMPAIGNS, MOST_NAMED, MOST_QUOTED = 1000, 10_000, 10


class AssignmentSerializer(serializers.Serializer[Assignment]):
    sensor = serializers.CharField(source="sensor.name")
    state = serializers.SerializerMethodField()
    online = serializers.SerializerMethodField()
    refusal = OptionalText(help_text="Why the sensor will not run it.")
    failure = serializers.SerializerMethodField(help_text="Why its latest tasks have failed.")
    next_task_time = TimeField(source="entry.next_slot", allow_null=True)
    missed_tasks = serializers.IntegerField(source="entry.missed_tasks")
    received = serializers.IntegerField()
    backlog = serializers.IntegerField(help_text="Results that are still only on the sensor.")
    lost = serializers.IntegerField(help_text="Those that it deleted before it could deliver them.")
    lost_samples = serializers.IntegerField()
    rejected = serializers.IntegerField()
    last_rejection = OptionalText()
    task_results = LinkField("sensor:results", "sensor.name", "entry.name")

    def get_state(self, assignment: Assignment) -> State:
        return assignment.state(timezone.now())

    def get_online(self, assignment: Assignment) -> bool:
        return assignment.sensor.is_online(timezone.now())

    def get_failure(self, assignment: Assignment) -> str | None:
        is_readable = may_read(self.context["request"].user, assignment.entry)
        return (assignment.failure if is_readable else "") or None


class CampaignSerializer(EntryFieldsSerializer):
    examples = EntryFieldsSerializer.examples | {"POST": EXAMPLE | {"tags": ["coast"]}}

    self = LinkField("campaign", "name")
    name = NameField()
    action = serializers.CharField(
        max_length=100, help_text="A name from the sensors' capabilities."
    )
    priority = serializers.IntegerField(
        min_value=0,
        max_value=MAX_PRIORITY,
        required=False,
        allow_null=True,
        help_text="Of tasks due together, the lowest goes first. 10 by default.",
    )
    start = TimeField(
        required=False, allow_null=True, help_text="By default, once the sensors have heard."
    )
    sensors = serializers.ListField(
        child=serializers.CharField(max_length=50),
        max_length=MOST_NAMED,
        required=False,
        help_text="By name.",
    )
    tags = TagsField(help_text="It is also for every sensor that has, or gets, any of these.")
    upload = serializers.ChoiceField(
        Campaign.Upload.values,
        required=False,
        help_text="`products` leaves IQ on the sensor until it is asked for.",
    )
    ended = TimeField(read_only=True, allow_null=True)
    states = AssignmentSerializer(source="assignments", many=True, read_only=True)

    def validate_name(self, name: str) -> str:
        if taken := Campaign.objects.filter(name=name).first():
            if not taken.ended:
                raise ValidationError("A campaign has this name already.")
            if not may_change(self.context["request"].user, taken):
                raise ValidationError(
                    "Somebody else's campaign had this name, and holds its results."
                )
        return super().validate_name(name)

    def validate_sensors(self, names: list[str]) -> list[str]:
        known = {
            *Sensor.members().values_list("name", flat=True),
            *getattr(self.instance, "sensors", ()),
        }
        if unknown := next((name for name in names if name not in known), None):
            raise ValidationError(
                f"No sensor named {unknown!r} has joined{did_you_mean(unknown, known) or '.'}"
            )
        return list(dict.fromkeys(names))

    def default_start(self, now: datetime) -> datetime:
        return campaigns.first_slot(now)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        changes, stored = super().validate(attrs), self.instance
        if stored is None and Campaign.objects.filter(ended=None).count() >= MOST_CAMPAIGNS:
            raise ValidationError(
                f"There are {MOST_CAMPAIGNS} campaigns already, which is the limit."
            )
        deciding = ("action", "parameters", "sensors", "tags")
        kept = {name: getattr(stored, name) for name in deciding} if stored else {}
        wanted = Campaign(**kept | {name: changes[name] for name in deciding if name in changes})
        if not (wanted.sensors or wanted.tags):
            raise ValidationError({"sensors": ["Name some sensors, or give tags."]})
        if any(getattr(wanted, name) != kept.get(name) for name in deciding):
            self._check_capabilities(wanted)
        return changes

    def _check_capabilities(self, wanted: Campaign) -> None:
        """One that is named must be able. Of those that are tagged, one must."""
        chosen = [each for each in Sensor.members().defer("status") if wanted.includes(each)]
        refusals = checking.refusals(chosen, wanted.action, wanted.parameters)
        is_hopeless = len(refusals) == len(chosen)
        if decisive := sorted(name for name in refusals if is_hopeless or name in wanted.sensors):
            errors: dict[str, list[str]] = {}
            for name in decisive[:MOST_QUOTED]:
                errors.setdefault(refusals[name].field, []).append(
                    f"{name}: {refusals[name].cause}"
                )
            raise ValidationError(errors)
        self.notes += [
            f"{name} will refuse it: {refusals[name].cause}"
            for name in sorted(refusals)[:MOST_QUOTED]
        ]
        if len(refusals) > MOST_QUOTED:
            self.notes.append(f"So will {len(refusals) - MOST_QUOTED} more.")
        if not chosen:
            self.notes.append("No sensor has these tags yet, so nothing was checked.")

    def create(self, validated_data: dict[str, Any]) -> Campaign:
        made_by = {
            "owner": self.context["request"].user,
            "base_url": links_in(self.context).base_url,
        }
        return _with_states().get(pk=campaigns.create(validated_data | made_by, timezone.now()).pk)

    def update(self, instance: Campaign, validated_data: dict[str, Any]) -> Campaign:
        campaigns.lock_fleet()
        locked = get_object_or_404(Campaign, pk=instance.pk, ended=None)
        return _with_states().get(pk=campaigns.update(locked, validated_data, timezone.now()).pk)


def _with_states() -> QuerySet[Campaign]:
    assignments = Assignment.objects.select_related("sensor", "entry").defer(
        "sensor__status", "sensor__clock_history"
    )
    return Campaign.objects.prefetch_related(
        Prefetch("assignments", assignments.order_by("sensor__name"))
    )


class EndedQuery(Query):
    ended = serializers.BooleanField(required=False, help_text="True gives those that have ended.")


class _Campaigns(generics.GenericAPIView[Campaign]):
    serializer_class = CampaignSerializer
    permission_classes = (OwnersWrite,)
    lookup_field = "name"

    def get_queryset(self) -> QuerySet[Campaign]:
        is_read = self.request.method == "GET" and not getattr(self, "swagger_fake_view", False)
        wants_ended = is_read and EndedQuery.of(self.request).get("ended", False)
        return _with_states().filter(ended__isnull=not wants_ended)


@extend_schema_view(
    get=extend_schema(parameters=[EndedQuery]),
    post=extend_schema(
        responses={201: CampaignSerializer, 204: OpenApiResponse(description="Valid; not stored.")}
    ),
)
class CampaignsView(_Campaigns, generics.ListCreateAPIView[Campaign]):
    """What is wanted of the fleet. On each sensor, a campaign is an entry of the same name."""

    filter_backends = (Search, StableOrdering)
    search_fields = ("name", "action")
    ordering_fields = ("name", "start", "created", "modified")

    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        serializer = self.get_serializer(data=request.data)
        serializer.is_valid(raise_exception=True)
        if serializer.validated_data.pop("validate_only", False):
            return Response(status=status.HTTP_204_NO_CONTENT)
        with transaction.atomic():
            campaign = serializer.save()
            events.record(request.user, f"began the campaign {campaign} to run {campaign.action}")
        return Response(
            serializer.data, status.HTTP_201_CREATED, headers={"Location": serializer.data["self"]}
        )


@extend_schema_view(get=extend_schema(parameters=[EndedQuery]))
class CampaignView(_Campaigns, generics.RetrieveUpdateDestroyAPIView[Campaign]):
    """One campaign. DELETE ends it. What it has measured is still delivered, and kept."""

    def perform_update(self, serializer: Any) -> None:
        if not serializer.validated_data.pop("validate_only", False):
            changed = [
                k
                for k, v in serializer.validated_data.items()
                if getattr(serializer.instance, k) != v
            ]
            if changed:
                with transaction.atomic():
                    events.record(
                        self.request.user,
                        f"changed the campaign {serializer.save()}: {', '.join(changed)}",
                    )

    @transaction.atomic
    def perform_destroy(self, instance: Campaign) -> None:
        campaigns.end(instance, timezone.now())
        events.record(self.request.user, f"ended the campaign {instance}")


class RunningQuery(Query):
    sensor = serializers.CharField(required=False, max_length=50, help_text="Only on this one.")


class CampaignRunningView(_Campaigns):
    """DELETE has each sensor stop the campaign's running task. Later ones run as planned."""

    @extend_schema(parameters=[RunningQuery], responses={202: None})
    def delete(self, request: Request, name: str) -> Response:
        campaign = self.get_object()
        assignments = Assignment.objects.filter(campaign=campaign, is_wanted=True)
        if "sensor" in request.query_params:
            assignments = assignments.filter(
                sensor__name=request.query_params["sensor"][:50].replace("\0", "")
            )
            if not assignments.exists():
                raise ValidationError({"sensor": ["It is not part of this campaign."]})
        RunningQuery.of(request)
        campaigns.cancel(assignments, timezone.now())
        events.record(request.user, f"cancelled the running tasks of the campaign {campaign}")
        return Response(status=status.HTTP_202_ACCEPTED)
