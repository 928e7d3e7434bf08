"""Alerts."""

from typing import Any

from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request

from bandwatch.monitoring.api.queries import PeriodQuery, sources_asked_for
from bandwatch.monitoring.api.watches import readable_watches
from bandwatch.monitoring.models import Alert, Notice, Source
from bandwatch.monitoring.project import project
from bandwatch.service.audit import events
from bandwatch.service.http.fields import (
    FlagField,
    LinkField,
    OptionalText,
    RoundedField,
    StrictKeys,
    TimeField,
    links_in,
)
from bandwatch.service.http.ordering import StableOrdering
from bandwatch.service.roles import OwnersWrite

_LINK = serializers.URLField(allow_null=True)


class AlertQuery(PeriodQuery):
    watch = serializers.CharField(required=False, max_length=50)
    open = serializers.BooleanField(required=False)
    held = serializers.BooleanField(required=False)


class NoticeSerializer(serializers.Serializer[Notice]):
    event = serializers.CharField()
    target = OptionalText(help_text="Null for the callback.")
    state = serializers.CharField()
    attempts = serializers.IntegerField()
    last_error = OptionalText()


class AlertSerializer(StrictKeys):
    examples = {"PATCH": {"held": False}}

    id = serializers.IntegerField(read_only=True)
    self = LinkField("alert", "pk")
    watch = serializers.CharField(source="watch.name", read_only=True)
    condition = serializers.CharField(source="watch.condition", read_only=True)
    entry = serializers.CharField(source="source.entry", read_only=True, allow_null=True)
    sensor = OptionalText(read_only=True)
    detail = serializers.CharField(read_only=True, help_text="As it was when it opened.")
    opened = TimeField(read_only=True)
    last_seen = TimeField(read_only=True)
    closed = TimeField(read_only=True, allow_null=True)
    frequency = RoundedField(0, allow_null=True)
    bandwidth = RoundedField(0, allow_null=True)
    level = RoundedField(2, allow_null=True, help_text="The highest in the episode.")
    units = OptionalText(read_only=True)
    emission = LinkField("emission", "emission_id", allow_null=True)
    result = serializers.SerializerMethodField(help_text="The one that opened it.")
    follow_up = serializers.SerializerMethodField(help_text="The result that is its evidence.")
    follow_up_detail = OptionalText(read_only=True, help_text="Why it has none.")
    held = FlagField(required=False, help_text="False lets retention delete its evidence.")
    notices = NoticeSerializer(many=True, read_only=True)

    @extend_schema_field(_LINK)
    def get_result(self, alert: Alert) -> str | None:
        if alert.source is None or alert.result is None:
            return None
        return project().result_link(links_in(self.context), alert.source, alert.result)

    @extend_schema_field(_LINK)
    def get_follow_up(self, alert: Alert) -> str | None:
        return (
            project().follow_up_link(links_in(self.context), alert)
            if alert.follow_up_entry
            else None
        )

    def validate_held(self, held: bool) -> bool:
        if held and not getattr(self.instance, "held", True):
            raise serializers.ValidationError("Evidence that is not held cannot be held again.")
        return held

    def update(self, instance: Alert, validated_data: dict[str, Any]) -> Alert:
        if instance.held and validated_data.get("held") is False:
            instance.held = False
            instance.save(update_fields=("held",))
            events.record(
                self.context["request"].user, f"released the evidence of alert {instance.pk}"
            )
        return instance


def readable_alerts(user: Any) -> QuerySet[Alert]:
    of_sources = Q(source=None) | Q(source__in=Source.readable(user))
    alerts = Alert.objects.filter(of_sources, watch__in=readable_watches(user))
    return alerts.select_related("watch", "source").prefetch_related("notices")


def chosen_alerts(user: Any, query: dict[str, Any]) -> QuerySet[Alert]:
    """Those that were open at some time in the period."""
    alerts = readable_alerts(user)
    if "entry" in query:
        of_entry = Q(source__in=sources_asked_for(user, query)) | Q(
            source=None, watch__entry=query["entry"]
        )
        alerts = alerts.filter(of_entry)
    if "start" in query:
        alerts = alerts.exclude(closed__lt=query["start"])
    # One about the sensor's health bears on every band.
    for key, beyond in (("frequency_start", "frequency__lt"), ("frequency_stop", "frequency__gt")):
        if key in query:
            alerts = alerts.exclude(**{beyond: query[key]})
    lookups = {
        "sensor": "sensor",
        "watch": "watch__name",
        "open": "closed__isnull",
        "held": "held",
        "stop": "opened__lt",
    }
    return alerts.filter(**{lookup: query[key] for key, lookup in lookups.items() if key in query})


class _WatchsOwnerWrites(OwnersWrite):
    def has_object_permission(self, request: Request, view: Any, obj: Any) -> bool:
        return super().has_object_permission(request, view, obj.watch)


@extend_schema_view(get=extend_schema(parameters=[AlertQuery]))
class AlertsView(generics.ListAPIView[Alert]):
    """One for each episode that a watch has seen, the latest first."""

    serializer_class = AlertSerializer
    filter_backends = (StableOrdering,)
    ordering_fields = ("opened", "closed", "frequency", "level")

    def get_queryset(self) -> QuerySet[Alert]:
        if getattr(self, "swagger_fake_view", False):
            return Alert.objects.none()
        return chosen_alerts(self.request.user, AlertQuery.of(self.request))


class AlertView(generics.RetrieveUpdateAPIView[Alert]):
    """One alert. PATCH with `held: false` releases its evidence."""

    serializer_class = AlertSerializer
    permission_classes = (_WatchsOwnerWrites,)
    http_method_names = ["get", "patch", "head", "options"]

    def get_queryset(self) -> QuerySet[Alert]:
        if getattr(self, "swagger_fake_view", False):
            return Alert.objects.none()
        return readable_alerts(self.request.user)
