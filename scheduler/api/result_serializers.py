import contextlib
import json
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from actions.recording import dialects
from bandwatch.service.http.fields import LinkField, TimeField, links_in
from scheduler.models import Delivery, ScheduleEntry, StoredRecording, TaskResult, Whereabouts
from scheduler.storage import folders

_OF_RESULT = ("result.entry.name", "result.task_id")
_OPTIONAL_LINK = {"type": "string", "format": "uri", "nullable": True}


class RecordingSerializer(serializers.Serializer[StoredRecording]):
    recording_id = serializers.IntegerField(source="number")
    archive = LinkField("task-archive", *_OF_RESULT, help_text="All the task's recordings.")
    recording_archive = LinkField("recording-archive", *_OF_RESULT, "number")
    sigmf_meta = LinkField("recording-meta", *_OF_RESULT, "number")
    sigmf_data = LinkField("recording-data", *_OF_RESULT, "number")
    csv = LinkField(
        "recording-csv", *_OF_RESULT, "number", allow_null=True, help_text="Not for IQ."
    )
    ieee = LinkField("recording-ieee", *_OF_RESULT, "number")
    size = serializers.IntegerField(source="data_size", help_text="Of the data, in bytes.")
    sha512 = serializers.CharField(source="summary.sha512", help_text="Of the data.")
    whereabouts = serializers.ChoiceField(
        Whereabouts.values,
        allow_null=True,
        help_text="Null if the data is here, as it always is on a sensor.",
    )
    metadata = serializers.SerializerMethodField(help_text="SigMF. Null if it was not asked for.")

    def to_representation(self, instance: StoredRecording) -> dict[str, Any]:
        shown: dict[str, Any] = super().to_representation(instance)
        if instance.summary.datatype.startswith("c"):
            shown["csv"] = None
        return shown

    @extend_schema_field({"type": "object", "additionalProperties": {}, "nullable": True})
    def get_metadata(self, stored: StoredRecording) -> Any:
        if not self.context.get("metadata", True):
            return None
        if self.context["dialect"] == dialects.STORED:
            # Quicker than rendering it, but a worker on another host has no such file.
            with contextlib.suppress(OSError, ValueError):
                return json.loads(folders.pair_of(stored.result, stored.number)[1].read_bytes())
        return dialects.render(stored.recording, self.context["dialect"])


class DeliverySerializer(serializers.Serializer[Delivery]):
    state = serializers.ChoiceField(Delivery.State.values)
    attempts = serializers.IntegerField()
    last_attempt = TimeField(allow_null=True)
    last_error = serializers.CharField()
    next_attempt = TimeField(allow_null=True, help_text="No sooner than this.")


class ResultSerializer(serializers.Serializer[TaskResult]):
    """Its context holds the `dialect`, and a `request` or `links`."""

    self = LinkField("result", "entry.name", "task_id")
    schedule_entry = LinkField("entry", "entry.name")
    task_id = serializers.IntegerField()
    status = serializers.ChoiceField(TaskResult.Status.values)
    detail = serializers.CharField()
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="Reasons to doubt its numbers, as `kind: text`."
    )
    scheduled = TimeField(help_text="The slot.")
    started = TimeField()
    finished = TimeField(allow_null=True)
    duration = serializers.DurationField()
    action = serializers.CharField()
    event = serializers.BooleanField(
        allow_null=True, help_text="Whether a trigger fired. Null unless one ran to its end."
    )
    callback = DeliverySerializer(source="delivery", allow_null=True)
    ieee = serializers.SerializerMethodField(help_text="Class C metadata of the first recording.")
    recordings = RecordingSerializer(many=True)

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # On the class, the name would hide the serializer's own `data`.
        fields = super().get_fields()
        fields["data"] = fields.pop("recordings")
        fields["data"].source = "recording_list"
        return fields

    @extend_schema_field(_OPTIONAL_LINK)
    def get_ieee(self, result: TaskResult) -> str | None:
        links = links_in(self.context)
        return (
            links.to("recording-ieee", result.entry.name, result.task_id, 1)
            if result.size
            else None
        )


class OverviewSerializer(serializers.Serializer[ScheduleEntry]):
    archive = serializers.SerializerMethodField()
    task_results = LinkField("results", "name")
    task_results_available = serializers.IntegerField()
    schedule_entry = LinkField("entry", "name")
    name = serializers.CharField()

    @extend_schema_field(_OPTIONAL_LINK)
    def get_archive(self, entry: Any) -> str | None:
        return links_in(self.context).to("entry-archive", entry.name) if entry.has_data else None


class IeeeItemSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(help_text="As in the annex, such as 001.")
    name = serializers.CharField()
    value = serializers.DictField()


class IeeeTaskItemSerializer(IeeeItemSerializer):
    warnings = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="Beside the measurement's value, if the recording has any.",
    )
    detector = serializers.CharField(required=False, help_text="Of a sweep.")
    status = IeeeItemSerializer(many=True, required=False, help_text="Class B, as it then was.")
    repeat = serializers.DictField(
        required=False, help_text="What else it takes to repeat it. Post it back as it is."
    )


class IeeeStatusItemSerializer(IeeeItemSerializer):
    measured = serializers.DictField(
        required=False, help_text="In 009: each reading's `source`, `time` and `age_seconds`."
    )
    nominal = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="In 009: the figures that are only the definition's.",
    )
    download = serializers.URLField(required=False, help_text="In 011: the certificate's file.")
