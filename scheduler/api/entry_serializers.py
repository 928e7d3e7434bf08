import functools
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied, ValidationError
from rest_framework.validators import UniqueValidator

from actions.measuring.parameters import Parameters, unit_doubts
from actions.measuring.pointing import PointingParameters
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import format_time, whole_milliseconds
from bandwatch.service.http.fields import (
    FlagField,
    LinkField,
    NameField,
    OptionalText,
    StrictKeys,
    TimeField,
    links_in,
)
from bandwatch.service.http.middleware import holds_secret
from bandwatch.service.outgoing import validators
from bandwatch.service.roles import is_admin, may_change
from capabilities import current
from capabilities.profile import NoRoomError, check_room
from hardware.rotator import RotatorState
from scheduler import entries
from scheduler.api import entry_fields
from scheduler.models import (
    MAX_PRIORITY,
    MAX_URL_LENGTH,
    MIN_PRIORITY,
    RECALIBRATION_ENTRY,
    EntryFields,
    ScheduleEntry,
    TaskResult,
)
from scheduler.storage import filling

MAX_SECONDS = 2**31 - 1
EXAMPLE = {
    "name": "fm-band",
    "action": "swept_tuned",
    "parameters": {"frequency_start": "88 MHz", "frequency_stop": "108 MHz"},
}
# A reply begins with these, in the order that scos-sensor gives them.
_FIRST_FIELDS = (
    *("self", "name", "action", "priority", "start", "stop", "absolute_stop", "relative_stop"),
    *("interval", "is_active", "callback_url", "next_task_time", "next_task_id", "created"),
    *("modified", "owner", "task_results", "validate_only"),
)
# For these, null means the same as leaving them out.
_NULL_IS_ABSENT = (
    "priority",
    "start",
    "is_active",
    "continuous",
    "relative_stop",
    "callback_secret",
)


def _optional_seconds(help_text: str, **options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(
        min_value=1,
        max_value=MAX_SECONDS,
        required=False,
        allow_null=True,
        help_text=help_text,
        **options,
    )


class EntryFieldsSerializer(StrictKeys):
    """What an entry and a campaign have in common."""

    examples: dict[str, Any] = {"POST": EXAMPLE, "PATCH": {"is_active": False}}

    priority = serializers.IntegerField(
        min_value=MIN_PRIORITY,
        max_value=MAX_PRIORITY,
        required=False,
        allow_null=True,
        help_text="Of tasks due together, the lowest goes first. 10 by default.",
    )
    start = TimeField(required=False, allow_null=True, help_text="The first slot. Now by default.")
    stop = TimeField(required=False, allow_null=True, help_text="Nothing starts at or after this.")
    absolute_stop = TimeField(
        required=False, allow_null=True, write_only=True, help_text="Another name for stop."
    )
    relative_stop = _optional_seconds("Seconds from the start to the stop.", write_only=True)
    interval = _optional_seconds("Seconds between slots. Without one, the entry runs once.")
    is_active = FlagField(
        required=False, allow_null=True, initial=True, help_text="False pauses the entry."
    )
    callback_url = OptionalText(
        max_length=MAX_URL_LENGTH,
        validators=[validators.check_callback_url],
        help_text="Each result is posted here.",
    )
    created = TimeField(read_only=True)
    modified = TimeField(read_only=True)
    owner = LinkField("user", "owner_id", allow_null=True)
    validate_only = FlagField(default=False, help_text="Check the request, and store nothing.")
    parameters = entry_fields.ParametersField(
        required=False, allow_null=True, initial={}, help_text="Overrides the action's own."
    )
    roles = entry_fields.RolesField(
        required=False, help_text="Who may read the results, besides the owner and admins."
    )
    callback_authorization = OptionalText(
        max_length=4000,
        write_only=True,
        validators=[validators.check_header_value],
        help_text="Sent as the callback's Authorization header.",
    )
    callback_secret = serializers.CharField(
        required=False,
        allow_null=True,
        validators=[validators.check_secret],
        help_text="Signs the callbacks. Generated if omitted; shown to the owner and admins.",
    )
    continuous = FlagField(
        required=False,
        allow_null=True,
        help_text="In place of an interval: each task is due as soon as the last has ended.",
    )

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        fields = super().get_fields()
        if isinstance(self.instance, EntryFields):
            fields["name"] = serializers.CharField(read_only=True)
        first = {name: fields.pop(name) for name in _FIRST_FIELDS if name in fields}
        fields["warnings"] = fields.pop("warnings")
        return first | fields

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown: dict[str, Any] = super().to_representation(instance)
        if not may_change(self.context["request"].user, instance):
            shown["callback_secret"] = None
        else:
            holds_secret(self.context["request"])
        return shown

    def validate_name(self, name: str) -> str:
        if name == RECALIBRATION_ENTRY:
            raise ValidationError("This name is kept for the scheduler's own entry.")
        return name

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """The changes to make, once they have been checked together with the stored entry."""
        stored: EntryFields | None = self.instance
        changes = {k: v for k, v in attrs.items() if v is not None or k not in _NULL_IS_ABSENT}
        if changes.get("parameters", {}) is None:
            changes["parameters"] = {}
        if hasattr(self.initial_data, "getlist") and not changes.get("callback_authorization"):
            # A form cannot show it, and so sends it back blank.
            changes.pop("callback_authorization", None)
        self._check_priority(changes, stored)
        self._settle_repetition(changes)
        self._settle_times(changes, stored, timezone.now())
        return changes

    def default_start(self, now: datetime) -> datetime:
        return whole_milliseconds(now)

    def _check_priority(self, changes: dict[str, Any], stored: EntryFields | None) -> None:
        priority = changes.get("priority", 0)
        is_new = stored is None or priority != stored.priority
        if priority < 0 and is_new and not is_admin(self.context["request"].user):
            raise PermissionDenied("priority: only an admin may set a negative priority.")

    def _settle_repetition(self, changes: dict[str, Any]) -> None:
        """Whichever of the two is given takes the other's place."""
        if changes.get("continuous") and changes.get("interval"):
            raise ValidationError({"continuous": ["Give either this or an interval, not both."]})
        if changes.get("continuous"):
            changes["interval"] = None
        elif changes.get("interval"):
            changes["continuous"] = False

    def _settle_times(
        self, changes: dict[str, Any], stored: EntryFields | None, now: datetime
    ) -> None:
        start = changes.setdefault("start", stored.start if stored else self.default_start(now))
        given = [changes[key] for key in ("stop", "absolute_stop") if key in changes]
        changes.pop("absolute_stop", None)
        stops = set(filter(None, given))
        if seconds := changes.get("relative_stop"):
            if stops:
                raise ValidationError("Give either relative_stop or an absolute stop, not both.")
            changes["stop"] = start + timedelta(seconds=seconds)
        elif len(stops) > 1:
            raise ValidationError("stop and absolute_stop are one field, but they differ.")
        elif given or not self.partial:
            changes["stop"] = min(stops, default=None)
        stop = changes.get("stop", stored and stored.stop)
        if stored and not seconds and (start, stop) != (stored.start, stored.stop):
            changes["relative_stop"] = None
        if stop and stop <= start:
            raise ValidationError(
                f"The stop, {format_time(stop)}, is not after the start, {format_time(start)}."
            )
        begins = stored is None or (changes.get("is_active") and not stored.is_active)
        if stop and stop <= now and begins:
            raise ValidationError(
                f"The stop, {format_time(stop)}, has passed: it is {format_time(now)} here."
            )


class EntrySerializer(EntryFieldsSerializer):
    self = LinkField("entry", "name")
    name = NameField(
        validators=[UniqueValidator(ScheduleEntry.objects.all(), "An entry has this name already.")]
    )
    action = entry_fields.ActionField(help_text="A name from the capabilities.")
    next_task_time = TimeField(read_only=True)
    next_task_id = serializers.IntegerField(read_only=True)
    task_results = LinkField("results", "name")
    missed_tasks = serializers.IntegerField(read_only=True, help_text="Slots that got no task.")
    expected_seconds = serializers.FloatField(read_only=True, help_text="Of one task.")
    bytes_per_day = serializers.SerializerMethodField(help_text="What it stores, as an estimate.")
    disk_full_at = serializers.SerializerMethodField(
        help_text="When all active entries will have filled the disk. Null if they never will."
    )

    state = serializers.SerializerMethodField(
        help_text="`finishing` is not active, with a task that is still running."
    )
    running_task_id = serializers.SerializerMethodField(help_text="Null unless a task is running.")

    @extend_schema_field({"type": "string", "enum": ScheduleEntry.Phase.values})
    def get_state(self, entry: ScheduleEntry) -> str:
        return entry.phase(timezone.now(), is_running=bool(self.get_running_task_id(entry))).value

    def get_running_task_id(self, entry: ScheduleEntry) -> int | None:
        return self._running_tasks.get(entry.pk)

    @functools.cached_property
    def _running_tasks(self) -> dict[int, int]:
        """One query for a whole page. Of an entry's two open results, the later is at the radio."""
        return dict(sorted(TaskResult.running().order_by().values_list("entry", "task_id")))

    def get_bytes_per_day(self, entry: ScheduleEntry) -> int:
        return filling.bytes_per_day(entry)

    @extend_schema_field(TimeField(allow_null=True))
    def get_disk_full_at(self, entry: ScheduleEntry) -> str | None:
        if "disk_full_at" not in self.context:
            self.context["disk_full_at"] = filling.disk_full_at(timezone.now())  # type: ignore[index]
        return (moment := self.context["disk_full_at"]) and format_time(moment)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        changes, stored = super().validate(attrs), self.instance
        if stored is None and ScheduleEntry.objects.count() >= current.options().max_entries:
            limit = current.options().max_entries
            raise ValidationError(f"The schedule is full: it holds the limit of {limit} entries.")
        measurement = {
            name: changes.get(name, getattr(stored, name, {})) for name in ("action", "parameters")
        }
        # An entry whose action has gone can still be paused.
        if stored is None or any(getattr(stored, k) != v for k, v in measurement.items()):
            planned, key = self.context.get("planned", {}), repr(measurement)
            if key not in planned:
                planned[key] = self._check_measurement(**measurement)
            changes |= planned[key]
        return changes

    def _check_measurement(self, action: str, parameters: dict[str, Any]) -> dict[str, float]:
        sensor = current.snapshot()
        try:
            chosen = sensor.configuration.action(action)
        except InvalidInputError as error:
            raise ValidationError({"action": [error.problems[0].cause]}) from None
        field = "parameters" if parameters else "action"
        try:
            checked = chosen.parameters(parameters)
            self.notes += unit_doubts(checked)
            if sensor.profile is None:
                self.notes.append(
                    "The radio has not been seen yet, so its ranges were not checked."
                )
                return {"expected_seconds": 0, "expected_bytes": 0}
            plan = checked.plan(sensor.profile)
            self._note_rotator(checked, sensor.rotator)
            check_room(plan, current.options(), current.home().recordings)
        except InvalidInputError as error:
            raise ValidationError({field: list(map(str, error.problems))}) from None
        except NoRoomError as error:
            raise ValidationError({field: [str(error)]}) from None
        return {
            "expected_seconds": round(plan.seconds, 3),
            "expected_bytes": filling.footprint_of(plan),
        }

    def _note_rotator(self, checked: Parameters, rotator: RotatorState | None) -> None:
        if rotator and isinstance(checked, PointingParameters) and checked.steers:
            if rotator.travel is None:
                self.notes.append(
                    "The rotator has not been seen yet, so its limits were not checked."
                )
            if rotator.fault:
                self.notes.append(f"Its tasks will fail for as long as {rotator.fault}.")

    def create(self, validated_data: dict[str, Any]) -> ScheduleEntry:
        made_by = {
            "owner": self.context["request"].user,
            "base_url": links_in(self.context).base_url,
        }
        return entries.create_entry(validated_data | made_by, timezone.now())

    def update(self, instance: ScheduleEntry, validated_data: dict[str, Any]) -> ScheduleEntry:
        if not instance.base_url:
            validated_data["base_url"] = links_in(self.context).base_url
        return entries.update_entry(instance, validated_data, timezone.now())


class UpcomingSerializer(serializers.Serializer[Any]):
    schedule_entry = LinkField("entry", "entry.name")
    action = serializers.CharField(source="entry.action")
    priority = serializers.IntegerField()
    time = TimeField()
    name = serializers.CharField(source="entry.name")
    expected_seconds = serializers.FloatField(source="entry.expected_seconds")


class UpcomingQuerySerializer(serializers.Serializer[Any]):
    horizon = serializers.IntegerField(
        min_value=1,
        max_value=MAX_SECONDS,
        required=False,
        help_text="Seconds ahead. Ten times the shortest interval by default, or else ten.",
    )
    limit = serializers.IntegerField(min_value=1, max_value=2000, default=50)
