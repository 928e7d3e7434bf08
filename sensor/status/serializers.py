from typing import Any

from rest_framework import serializers

from bandwatch.service.http.fields import TimeField


class LocationSerializer(serializers.Serializer[Any]):
    modified = TimeField()
    gps = serializers.BooleanField()
    description = serializers.CharField()
    latitude = serializers.FloatField()
    longitude = serializers.FloatField()
    height = serializers.FloatField(allow_null=True, help_text="Metres.")
    speed = serializers.FloatField(allow_null=True, help_text="Metres per second.")
    bearing = serializers.FloatField(allow_null=True, help_text="Degrees from true north.")


class SignalAnalyzerSerializer(serializers.Serializer[Any]):
    model = serializers.CharField()
    healthy = serializers.BooleanField()
    detail = serializers.CharField(help_text="Why it is not healthy.")
    simulated = serializers.BooleanField()


class RotatorSerializer(serializers.Serializer[Any]):
    healthy = serializers.BooleanField()
    detail = serializers.CharField(help_text="Why it is not healthy.")
    azimuth = serializers.FloatField(allow_null=True, help_text="Degrees from true north.")
    elevation = serializers.FloatField(allow_null=True, help_text="Null if it does not tilt.")
    azimuth_limits = serializers.ListField(child=serializers.FloatField(), allow_null=True)
    elevation_limits = serializers.ListField(child=serializers.FloatField(), allow_null=True)


class StorageSerializer(serializers.Serializer[Any]):
    healthy = serializers.BooleanField(help_text="Whether more than the reserve is free.")
    free_bytes = serializers.IntegerField()
    reserve_bytes = serializers.IntegerField()


class TasksHealthSerializer(serializers.Serializer[Any]):
    healthy = serializers.BooleanField(help_text="False after three failures in a row.")
    detail = serializers.CharField(help_text="Why it is not healthy.")
    failures_in_a_row = serializers.IntegerField(help_text="Of all entries together.")
    failing_entries = serializers.ListField(
        child=serializers.CharField(), help_text="Active ones whose last three tasks failed."
    )


class FindingSerializer(serializers.Serializer[Any]):
    file = serializers.CharField()
    message = serializers.CharField()


class ConfigurationSerializer(serializers.Serializer[Any]):
    healthy = serializers.BooleanField()
    warnings = FindingSerializer(many=True)

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # On the class, the name would hide the serializer's own `errors`.
        return super().get_fields() | {"errors": FindingSerializer(many=True)}


class ReceiverCalSerializer(serializers.Serializer[Any]):
    datetime = TimeField()
    sample_rate = serializers.FloatField()
    gain = serializers.JSONField(allow_null=True, help_text="Overall, or by stage.")
    terminated = serializers.BooleanField()
    spurs = serializers.IntegerField()


class ManagerSerializer(serializers.Serializer[Any]):
    url = serializers.CharField()
    name = serializers.CharField(help_text="What it calls this sensor.")
    fault = serializers.CharField(help_text="Why it cannot be reached.")


class StatusSerializer(serializers.Serializer[Any]):
    healthy = serializers.BooleanField(
        help_text="Of the scheduler, its tasks, the hardware and the disk."
    )
    scheduler = serializers.ChoiceField(("idle", "running", "dead"))
    worker = serializers.ChoiceField(("running", "dead"), help_text="The one beside the scheduler.")
    location = LocationSerializer(allow_null=True)
    system_time = TimeField()
    clock_synchronized = serializers.BooleanField(allow_null=True)
    start_time = TimeField()
    days_up = serializers.FloatField()
    disk_usage = serializers.IntegerField(help_text="Percent, of the disk with the recordings.")
    storage = StorageSerializer()
    tasks = TasksHealthSerializer()
    signal_analyzer = SignalAnalyzerSerializer()
    preselector = serializers.DictField(help_text="`name`, `healthy`, `detail` and its readings.")
    switches = serializers.ListField(child=serializers.DictField())
    rotator = RotatorSerializer(allow_null=True)
    calibrated = serializers.BooleanField()
    calibration_expired = serializers.BooleanField()
    last_calibration_datetime = TimeField(required=False)
    receiver_cal = ReceiverCalSerializer(many=True, help_text="Those in use, newest first.")
    configuration = ConfigurationSerializer()
    manager = ManagerSerializer(allow_null=True)
    undelivered_callbacks = serializers.IntegerField()
    software = serializers.DictField()
