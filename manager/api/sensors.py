"""The register of sensors, and invitations to join it."""

from datetime import timedelta
from typing import Any

from django.db.models import BigIntegerField, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.service.audit import events
from bandwatch.service.http.fields import LinkField, NameField, Query, StrictKeys, TimeField
from bandwatch.service.http.middleware import holds_secret
from bandwatch.service.http.ordering import StableOrdering
from bandwatch.service.http.search import Search
from bandwatch.service.roles import AdminsWrite, IsAdmin
from manager import campaigns, register
from manager.api.fields import TagsField
from manager.models import Assignment, Campaign, Sensor

_COUNTS = ("backlog", "lost", "lost_samples", "rejected")


class SensorQuery(Query):
    tag = serializers.CharField(required=False, max_length=50)
    online = serializers.BooleanField(required=False)


class PositionSerializer(serializers.Serializer[Sensor]):
    latitude = serializers.FloatField()
    longitude = serializers.FloatField()


def _count(help_text: str) -> serializers.IntegerField:
    return serializers.IntegerField(read_only=True, help_text=help_text)


class SensorSerializer(StrictKeys):
    examples = {"PATCH": {"tags": ["coast"]}}

    self = LinkField("sensor", "name")
    name = serializers.CharField(read_only=True)
    identifier = serializers.IntegerField(
        source="pk", read_only=True, help_text="Annex B's Sensor_ID."
    )
    api = LinkField("sensor:api", "name", help_text="What is held of it, on a sensor's own routes.")
    tags = TagsField()
    membership = serializers.ChoiceField(Sensor.Membership.values, read_only=True)
    online = serializers.SerializerMethodField()
    troubles = serializers.DictField(child=serializers.CharField(), read_only=True)
    joined = TimeField(read_only=True)
    last_seen = TimeField(read_only=True)
    version = serializers.CharField(read_only=True)
    clock_offset = serializers.FloatField(read_only=True, help_text="Seconds by which it is ahead.")
    position = serializers.SerializerMethodField()
    backlog = _count("Results that it has yet to deliver, when last heard.")
    lost = _count("Results that it deleted before it could deliver them.")
    lost_samples = _count("IQ recordings that it no longer had when they were asked for.")
    rejected = _count("Results that were damaged or could not be read.")
    allowance = serializers.DictField(read_only=True, help_text="What its admin allows.")
    status = serializers.DictField(read_only=True, help_text="As it last reported it.")
    capabilities = serializers.DictField(source="description.summary", read_only=True)

    def get_online(self, sensor: Sensor) -> bool:
        return sensor.is_online(timezone.now())

    @extend_schema_field(PositionSerializer(allow_null=True))
    def get_position(self, sensor: Sensor) -> Any:
        return None if sensor.latitude is None else PositionSerializer(sensor).data

    def update(self, instance: Sensor, validated_data: dict[str, Any]) -> Sensor:
        if validated_data:
            register.change(
                instance,
                self.context["request"].user,
                f"tagged the sensor {instance}",
                **validated_data,
            )
        return instance


def with_counts(sensors: QuerySet[Sensor]) -> QuerySet[Sensor]:
    def total(name: str) -> Coalesce:
        own = Assignment.objects.filter(sensor=OuterRef("pk")).order_by().values("sensor")
        # What a campaign keeps on the sensor is not owed.
        counted = own.exclude(campaign__upload=Campaign.Upload.NONE) if name == "backlog" else own
        return Coalesce(
            Subquery(counted.annotate(total=Sum(name)).values("total")),
            0,
            output_field=BigIntegerField(),
        )

    return sensors.annotate(**{name: total(name) for name in _COUNTS})


class _Sensors(generics.GenericAPIView[Sensor]):
    queryset = with_counts(
        Sensor.objects.select_related("description").defer("description__content")
    )
    serializer_class = SensorSerializer
    permission_classes = (AdminsWrite,)
    lookup_field = "name"


@extend_schema_view(get=extend_schema(parameters=[SensorQuery]))
class SensorsView(_Sensors, generics.ListAPIView[Sensor]):
    """The sensors that have joined."""

    filter_backends = (Search, StableOrdering)
    search_fields = ("name",)
    ordering_fields = ("name", "last_seen", "joined", *_COUNTS)

    def filter_queryset(self, queryset: Any) -> Any:
        query = SensorQuery.of(self.request)
        if "tag" in query:
            tagged = Sensor.objects.values_list("pk", "tags")
            queryset = queryset.filter(
                pk__in=[pk for pk, tags in tagged if query["tag"].lower() in tags]
            )
        if "online" in query:
            choose = queryset.filter if query["online"] else queryset.exclude
            queryset = choose(membership=Sensor.Membership.JOINED, online_until__gt=timezone.now())
        return super().filter_queryset(queryset)


class SensorView(_Sensors, generics.RetrieveUpdateDestroyAPIView[Sensor]):
    """One sensor. PATCH sets its `tags`. DELETE revokes its credential, and keeps its results."""

    http_method_names = ["get", "patch", "delete", "head", "options"]

    def perform_destroy(self, instance: Sensor) -> None:
        register.change(
            instance,
            self.request.user,
            f"revoked the sensor {instance}",
            membership=Sensor.Membership.REVOKED,
        )


class ResendView(_Sensors):
    """Have a sensor offer again all that it still has of each entry with rejected results."""

    @extend_schema(request=None, responses={202: OpenApiTypes.NONE})
    def post(self, request: Request, name: str) -> Response:
        sensor = self.get_object()
        campaigns.resend(sensor, sensor.assignments.filter(rejected__gt=0))
        events.record(request.user, f"asked the sensor {sensor} to send its results again")
        return Response(status=status.HTTP_202_ACCEPTED)


class InvitationSerializer(StrictKeys):
    examples = {"POST": {"name": "harbour", "tags": ["coast"]}}

    name = NameField()
    tags = TagsField(default=list)
    hours = serializers.FloatField(
        min_value=0.0001,
        max_value=register.MOST_HOURS,
        default=register.DEFAULT_HOURS,
        write_only=True,
    )
    code = serializers.CharField(read_only=True, help_text="For `bandwatch join`. Shown only once.")
    expires = TimeField(read_only=True)

    def create(self, validated_data: dict[str, Any]) -> dict[str, Any]:
        expires, request = (
            timezone.now() + timedelta(hours=validated_data["hours"]),
            self.context["request"],
        )
        holds_secret(request)
        code = register.invite(
            validated_data["name"], validated_data["tags"], expires, request.user
        )
        return validated_data | {"code": code, "expires": expires}


class InvitationsView(generics.CreateAPIView[Any]):
    """A code with which one sensor can join, once."""

    serializer_class = InvitationSerializer
    permission_classes = (IsAdmin,)
