"""The sensor and its actions, described for clients."""

from collections.abc import Mapping
from typing import Any

from actions.action import Action
from actions.recording.dialects.core import known
from actions.recording.dialects.ntia_2 import sensor
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import fold
from hardware.calibration.receiver import ReceiverCalibration
from hardware.definition.loading import overlay
from hardware.definition.model import SensorDefinition
from hardware.sensor import Profile


def describe_sensor(written: Mapping[str, Any], definition: SensorDefinition) -> dict[str, Any]:
    """Every key that the operator wrote, as scos-sensor passes it on, with what we understood."""
    public = {key: value for key, value in written.items() if fold(key) != "location"}
    described: dict[str, Any] = overlay(public, known(sensor(definition)))
    return described


def describe_receiver_cal(made: ReceiverCalibration) -> dict[str, Any]:
    return {
        "datetime": made.datetime,
        "sample_rate": made.settings.sample_rate,
        "gain": made.settings.gain,
        "terminated": made.terminated,
        "spurs": len(made.spurs) + len(made.birdies),
    }


def describe_action(action: Action, profile: Profile | None) -> dict[str, Any]:
    reason = unavailable_reason(action, profile)
    return {
        "name": action.name,
        "summary": action.summary,
        "description": action.description,
        "type": action.type.name,
        "parameters": action.schema(),
        "adjustable": action.adjustable,
        "available": reason is None,
        "unavailable_reason": reason,
    }


def unavailable_reason(action: Action, profile: Profile | None) -> str | None:
    """Why the action cannot run on this sensor with its own values."""
    if profile is None:
        return "the radio has not been seen yet"
    try:
        action.parameters().plan(profile)
    except InvalidInputError as error:
        return str(error)
    return None
