from typing import Any

from rest_framework import serializers

from bandwatch.service.http.fields import TimeField


class ActionSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    title = serializers.CharField(help_text="Of its type, for people.")
    summary = serializers.CharField()
    description = serializers.CharField(help_text="Markdown.")
    type = serializers.CharField()
    parameters = serializers.DictField(
        help_text="JSON Schema, with this action's values and this radio's ranges."
    )
    adjustable = serializers.ListField(
        child=serializers.CharField(), help_text="The parameters that an entry may override."
    )
    available = serializers.BooleanField()
    unavailable_reason = serializers.CharField(allow_null=True)


class CapabilitiesSerializer(serializers.Serializer[Any]):
    sensor = serializers.DictField(help_text="The sensor definition, without its location.")
    radio = serializers.DictField(
        allow_null=True, help_text="The radio's ranges and defaults, once it has been seen."
    )
    actions = ActionSerializer(many=True)


class PastCalibrationSerializer(serializers.Serializer[Any]):
    datetime = TimeField(allow_null=True)
    table = serializers.URLField()


class CalibrationSerializer(serializers.Serializer[Any]):
    calibrated = serializers.BooleanField()
    last_calibration_datetime = TimeField(allow_null=True)
    expires = TimeField(allow_null=True)
    expired = serializers.BooleanField()
    in_use = serializers.DictField(allow_null=True, help_text="The table that is tried first.")
    fallbacks = serializers.ListField(
        child=serializers.DictField(), help_text="Tried in order where `in_use` does not reach."
    )
    signal_analyzer = serializers.DictField(allow_null=True)
    differential = serializers.DictField(allow_null=True)
    receiver = serializers.ListField(
        child=serializers.DictField(), help_text="What `receiver_cal` measured, newest first."
    )
    history = PastCalibrationSerializer(
        many=True, help_text="The latest 1000 tables that the sensor measured, newest first."
    )
