"""Watches."""

from typing import Annotated, Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from pydantic import Field
from rest_framework import generics, serializers
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.validators import UniqueValidator

from bandwatch.documents.quantities import Hertz, Seconds, format_hertz, format_time
from bandwatch.monitoring.api import watch_fields
from bandwatch.monitoring.api.queries import SourceQuery, check_band, sources_asked_for
from bandwatch.monitoring.models import Condition, Setup, Source, Station, Watch
from bandwatch.monitoring.spectrum import UNITS
from bandwatch.monitoring.watches import episodes
from bandwatch.service.audit import events
from bandwatch.service.http.fields import (
    FlagField,
    LinkField,
    NameField,
    OptionalText,
    QuantityField,
    StrictKeys,
    TimeField,
    links_in,
)
from bandwatch.service.http.middleware import holds_secret
from bandwatch.service.outgoing import validators
from bandwatch.service.roles import OwnersWrite, may_change

MOST_WATCHES, MOST_FOLLOW_UPS = 200, 1000
DEFAULT_LEARNING_S = 3600
_DURATION = Annotated[Seconds, Field(ge=0, le=366 * 86_400)]
_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}
# A change of any of these makes it another watch, which learns afresh.
_QUESTION = ("entry", "sensor", "condition", "learning_seconds")
_TERMS = ("frequency_start", "frequency_stop", "threshold", "units")
_NULL_IS_ABSENT = (
    "learning_seconds",
    "quiet_seconds",
    "max_follow_ups",
    "callback_secret",
    "is_active",
)


class WatchSerializer(StrictKeys):
    examples = {
        "POST": {"name": "sensor-health", "condition": "health"},
        "PUT": {
            "name": "sensor-health",
            "condition": "health",
            "threshold": None,
            "follow_up": None,
        },
        "PATCH": {"is_active": False},
    }

    self = LinkField("watch", "name")
    name = NameField(
        validators=[UniqueValidator(Watch.objects.all(), "A watch has this name already.")]
    )
    entry = OptionalText(
        max_length=50, help_text="Whose results it watches. Optional for `health`."
    )
    sensor = OptionalText(max_length=50, help_text="On a manager. Every sensor if omitted.")
    condition = serializers.ChoiceField(Condition.values)
    is_active = FlagField(initial=True, help_text="False pauses it.", **_OPTIONAL)
    frequency_start = QuantityField(Hertz, **_OPTIONAL)
    frequency_stop = QuantityField(Hertz, **_OPTIONAL)
    threshold = watch_fields.ThresholdField(
        help_text="A level. For `above` also a mask, as a list of [frequency, level].",
        **_OPTIONAL,
    )
    units = OptionalText(
        max_length=16, help_text="Of the threshold. Those of the entry's results by default."
    )
    learning_seconds = QuantityField(
        _DURATION,
        help_text="It only learns for this long. An hour for `new` by default, and else 0.",
        **_OPTIONAL,
    )
    quiet_seconds = QuantityField(
        _DURATION, help_text="An alert stays open across pauses this long.", **_OPTIONAL
    )
    follow_up = watch_fields.FollowUpField(
        help_text="An action, to run tuned to each alert.", **_OPTIONAL
    )
    max_follow_ups = serializers.IntegerField(
        min_value=0,
        max_value=MOST_FOLLOW_UPS,
        help_text="Held at one time. 20 by default.",
        **_OPTIONAL,
    )
    callback_url = OptionalText(
        max_length=500,
        validators=[validators.check_callback_url],
        help_text="Each alert is posted here.",
    )
    callback_authorization = OptionalText(
        max_length=4000, write_only=True, validators=[validators.check_header_value]
    )
    callback_secret = serializers.CharField(
        validators=[validators.check_secret],
        help_text="Shown to the owner and admins.",
        **_OPTIONAL,
    )
    notify = watch_fields.NotifyField(help_text="Targets that an admin has named.", **_OPTIONAL)
    learning_until = serializers.SerializerMethodField(help_text="Null unless it is learning.")
    open_alerts = serializers.SerializerMethodField()
    owner = LinkField("user", "owner_id", allow_null=True)
    created = TimeField(read_only=True)

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        fields = super().get_fields()
        if isinstance(self.instance, Watch):
            fields["name"] = serializers.CharField(read_only=True)
        fields["warnings"] = fields.pop("warnings")
        return fields

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown: dict[str, Any] = super().to_representation(instance)
        if may_change(self.context["request"].user, instance):
            holds_secret(self.context["request"])
            return shown
        # A chat service's URL is itself the secret.
        return shown | {"callback_secret": None, "callback_url": None}

    @extend_schema_field(TimeField(allow_null=True))
    def get_learning_until(self, watch: Watch) -> str | None:
        ends = [vigil.learning_until for vigil in watch.vigils.only("watch", "learning_until")]
        latest = max(filter(None, ends), default=None)
        return format_time(latest) if latest else None

    def get_open_alerts(self, watch: Watch) -> int:
        return watch.alerts.filter(closed=None).count()

    def validate_units(self, units: str) -> str:
        spelled = {each.lower(): each for each in ("", *UNITS)}
        if units.lower() not in spelled:
            raise ValidationError(f"Must be one of {', '.join(UNITS)}.")
        return spelled[units.lower()]

    def validate_notify(self, names: list[str] | None) -> list[str]:
        return names or []

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        changes = {k: v for k, v in attrs.items() if v is not None or k not in _NULL_IS_ABSENT}
        if hasattr(self.initial_data, "getlist") and not changes.get("callback_authorization"):
            changes.pop("callback_authorization", None)
        stored: Watch | None = self.instance
        if stored and stored.is_remote:
            raise ValidationError(f"This watch is {stored.sensor}'s own, and is changed there.")
        if stored is None and Watch.objects.filter(is_remote=False).count() >= MOST_WATCHES:
            raise ValidationError(f"There are {MOST_WATCHES} watches already, which is the limit.")
        if changes.get("condition") == Condition.NEW != getattr(stored, "condition", None):
            changes.setdefault("learning_seconds", DEFAULT_LEARNING_S)
        kept = (
            {field.name: getattr(stored, field.name) for field in Watch._meta.fields}
            if stored
            else {}
        )
        watch = Watch(**kept | changes)
        check_band(watch.frequency_start, watch.frequency_stop)
        _check_condition(watch)
        self._note_doubts(watch, self._latest_setup(watch))
        return changes

    def _latest_setup(self, watch: Watch) -> Setup | None:
        if not watch.entry:
            return None
        try:
            sources = sources_asked_for(self.context["request"].user, vars(watch))
        except NotFound as error:
            raise ValidationError({"entry": [str(error).removeprefix("entry: ")]}) from None
        return Setup.objects.filter(source__in=sources).order_by("-last").first()

    def _note_doubts(self, watch: Watch, setup: Setup | None) -> None:
        low, high = watch.frequency_start or 0, watch.frequency_stop or float("inf")
        if isinstance(watch.threshold, list):
            low, high = max(low, watch.threshold[0][0]), min(high, watch.threshold[-1][0])
        if setup and not any(
            each.low <= high and each.high >= low for each in setup.scale.segments
        ):
            span = " to ".join(
                format_hertz(round(each)) for each in (setup.scale.low, setup.scale.high)
            )
            self.notes.append(f"The entry measures {span}, and so nothing in this watch's band.")
        if watch.condition == Condition.UNLISTED and not Station.objects.exists():
            self.notes.append("No station is listed, so every emission will raise an alert.")

    def create(self, validated_data: dict[str, Any]) -> Watch:
        made_by = {
            "owner": self.context["request"].user,
            "base_url": links_in(self.context).base_url,
        }
        return Watch.objects.create(**validated_data, **made_by)

    def update(self, instance: Watch, validated_data: dict[str, Any]) -> Watch:
        changed = {
            name for name, value in validated_data.items() if getattr(instance, name) != value
        }
        now = timezone.now()
        vars(instance).update(validated_data)
        # Not `save`, which would bring back one that has just been deleted.
        Watch.objects.filter(pk=instance.pk).update(**validated_data)
        if changed.intersection(_QUESTION):
            instance.vigils.all().delete()
        if changed.intersection(_QUESTION + _TERMS) or not instance.is_active:
            for alert in instance.alerts.filter(closed=None):
                episodes.close(alert, now)
        return instance


def _check_condition(watch: Watch) -> None:
    condition, has_threshold = watch.condition, watch.threshold is not None
    if not watch.entry and condition != Condition.HEALTH:
        raise ValidationError({"entry": ["This field is required."]})
    if has_threshold and condition not in (Condition.ABOVE, Condition.ABSENT):
        raise ValidationError(
            {"threshold": [f"`{condition}` takes none; `above` and `absent` do."]}
        )
    if isinstance(watch.threshold, list) and condition == Condition.ABSENT:
        raise ValidationError({"threshold": ["`absent` takes one level, not a mask."]})
    has_limits = Station.objects.exclude(level_limit=None)
    if condition == Condition.ABOVE and not has_threshold and not has_limits.exists():
        raise ValidationError(
            {"threshold": ["Give a level or a mask, or list stations with a level_limit."]}
        )
    if watch.follow_up and condition == Condition.HEALTH:
        raise ValidationError({"follow_up": ["`health` has no emission to tune to."]})


def readable_watches(user: Any) -> QuerySet[Watch]:
    return Watch.objects.filter(Q(entry="") | Q(entry__in=Source.readable(user).values("entry")))


class _Watches(generics.GenericAPIView[Watch]):
    serializer_class = WatchSerializer
    permission_classes = (OwnersWrite,)
    lookup_field = "name"

    def get_queryset(self) -> QuerySet[Watch]:
        if getattr(self, "swagger_fake_view", False):
            return Watch.objects.none()
        return readable_watches(self.request.user)


@extend_schema_view(get=extend_schema(parameters=[SourceQuery]))
class WatchesView(_Watches, generics.ListCreateAPIView[Watch]):
    """Conditions that raise alerts: `new`, `above`, `absent`, `unlisted` and `health`."""

    def filter_queryset(self, queryset: Any) -> Any:
        return queryset.filter(**SourceQuery.of(self.request))

    @transaction.atomic
    def perform_create(self, serializer: Any) -> None:
        events.record(self.request.user, f"added the watch {serializer.save()}")


class WatchView(_Watches, generics.RetrieveUpdateDestroyAPIView[Watch]):
    """One watch. DELETE removes its alerts too, but not their evidence."""

    @transaction.atomic
    def perform_update(self, serializer: Any) -> None:
        events.record(self.request.user, f"changed the watch {serializer.save()}")

    @transaction.atomic
    def perform_destroy(self, instance: Watch) -> None:
        events.record(self.request.user, f"deleted the watch {instance}")
        instance.delete()
