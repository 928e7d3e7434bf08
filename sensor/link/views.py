"""`manager/`: see what the manager may do here, narrow it, join or leave."""

from typing import Annotated, Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from pydantic import Field
from rest_framework import generics, serializers
from rest_framework.exceptions import NotFound, ValidationError

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Megabytes
from bandwatch.service.audit import events
from bandwatch.service.http.fields import (
    FlagField,
    LinkField,
    OptionalText,
    QuantityField,
    StrictKeys,
    TimeField,
    links_in,
)
from bandwatch.service.options import MEGABYTE
from bandwatch.service.roles import IsAdmin
from capabilities import current
from scheduler.models import MAX_PRIORITY, Consignment
from sensor.link import budget, thread
from sensor.link.models import Link

BUDGET = Annotated[Megabytes, Field(ge=0.1, le=1e9)]


class ConsignmentSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(source="entry.name")
    entry = LinkField("entry", "entry.name")
    upload = serializers.CharField()
    backlog = serializers.IntegerField(source="backlog.count", help_text="Results yet to be sent.")


class LinkSerializer(StrictKeys):
    examples = {"PATCH": {"megabytes_per_day": 100}}

    url = serializers.CharField(read_only=True)
    name = serializers.CharField(read_only=True, help_text="What the manager calls this sensor.")
    identifier = serializers.IntegerField(read_only=True, help_text="Annex B's Sensor_ID.")
    user = LinkField("user", "user_id", allow_null=True, help_text="As whom it acts here.")
    joined = TimeField(read_only=True)
    last_contact = TimeField(read_only=True, allow_null=True, help_text="Up to 15 minutes old.")
    fault = OptionalText(read_only=True)
    clock_offset = serializers.FloatField(read_only=True, help_text="Ours less the manager's.")
    megabytes_today = serializers.SerializerMethodField()
    entries = serializers.SerializerMethodField()
    actions = serializers.ListField(
        child=serializers.CharField(max_length=100),
        max_length=1000,
        required=False,
        allow_null=True,
        help_text="The only ones that it may schedule. Null allows all.",
    )
    highest_priority = serializers.IntegerField(
        min_value=0,
        max_value=MAX_PRIORITY,
        required=False,
        help_text="Its entries get no lower number.",
    )
    may_upload_iq = FlagField(required=False)
    megabytes_per_day = QuantityField(
        BUDGET, required=False, allow_null=True, help_text="Both ways together."
    )

    def get_megabytes_today(self, link: Link) -> float:
        return round(budget.spent(link, timezone.now()) / MEGABYTE, 2)

    @extend_schema_field(ConsignmentSerializer(many=True))
    def get_entries(self, link: Link) -> Any:
        ours = Consignment.objects.select_related("entry").order_by("-pk")[:200]
        return ConsignmentSerializer(
            ours, many=True, context={"links": links_in(self.context)}
        ).data

    def validate_actions(self, names: list[str] | None) -> list[str] | None:
        try:
            return names and [current.snapshot().configuration.action(name).name for name in names]
        except InvalidInputError as error:
            raise ValidationError(error.problems[0].cause) from None

    def update(self, instance: Link, validated_data: dict[str, Any]) -> Link:
        vars(instance).update(validated_data)
        instance.save(update_fields=list(validated_data))
        events.record(
            self.context["request"].user,
            f"changed what the manager may do: {', '.join(validated_data)}",
        )
        thread.wake()
        return instance


@extend_schema_view(
    patch=extend_schema(summary="Change what the manager may do"),
    delete=extend_schema(summary="Leave the manager"),
)
class LinkView(generics.RetrieveUpdateDestroyAPIView[Link]):
    """This sensor's manager. PATCH narrows what it may do, and DELETE leaves it."""

    serializer_class = LinkSerializer
    permission_classes = (IsAdmin,)
    http_method_names = ["get", "patch", "delete", "head", "options"]

    def get_object(self) -> Link:
        if (link := Link.objects.first()) is None:
            raise NotFound("This sensor has no manager. `bandwatch join` gives it one.")
        return link

    def perform_destroy(self, instance: Link) -> None:
        # Only now, so that the web process is spared an HTTP client's memory.
        from sensor.link import association

        association.leave(self.request.user)
