"""The sensor and its actions, described for clients."""

from collections.abc import Mapping
from typing import Any

from actions.action import Action
from actions.measuring.parameters import ReceiverParameters
from actions.recording import ieee
from actions.recording.dialects.core import known
from actions.recording.dialects.ntia_2 import sensor
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import fold
from capabilities.controls import describe_controls
from capabilities.current import Snapshot
from capabilities.options import Options
from capabilities.serializers import CapabilitiesSerializer
from hardware.calibration.receiver import ReceiverCalibration
from hardware.definition.loading import overlay
from hardware.definition.model import SensorDefinition
from hardware.preselector import DIODE_ON
from hardware.sensor import Profile


def describe_capabilities(now: Snapshot) -> dict[str, Any]:
    radio = now.hardware.radio
    capabilities = {
        "sensor": describe_sensor(now.configuration.written_definition, now.definition),
        "radio": radio and radio.model_dump(mode="json"),
        "actions": [describe_action(a, now.profile) for a in now.configuration.actions.values()],
    }
    return dict(CapabilitiesSerializer(capabilities).data)


def describe_system(
    now: Snapshot, options: Options, identifier: int | None = None
) -> list[dict[str, Any]]:
    """Annex B's class A. An `identifier` from a manager takes the place of the definition's."""
    has_diode = bool(now.profile and DIODE_ON in now.profile.preselector_states)
    automatic = has_diode and options.calibration_expiry is not None
    assigned = {} if identifier is None else {"ieee_id": identifier}
    return ieee.system_metadata(
        now.definition.model_copy(update=assigned), self_calibrating=automatic
    )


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
    reason, schema = unavailable_reason(action, profile), action.schema()
    if profile and issubclass(action.type.parameters, ReceiverParameters):
        for name, keywords in describe_controls(profile).items():
            schema["properties"].get(name, {}).update(keywords)
    return {
        "name": action.name,
        "title": action.title,
        "summary": action.summary,
        "description": action.description,
        "type": action.type.name,
        "parameters": schema,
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
