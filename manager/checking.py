"""Whether a sensor can make a measurement, by what it has said of itself.

The sensor has the last word, since only it knows its calibration and its disk. So whatever cannot
be judged here, as when its release has other actions than ours, is let through.
"""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from actions.action import Action
from actions.measuring.parameters import Plan
from actions.registry import find_type
from bandwatch.documents.errors import InvalidInputError, Problem, SensorError
from bandwatch.documents.model import did_you_mean, fold
from hardware.radios.interface import RadioInfo
from hardware.rotator import RotatorState
from hardware.sensor import Profile
from manager.models import Description, Sensor
from manager.register import actions_in

# Planning with these takes the sensor's calibration or its preselector.
_LOCAL = ("units", "reference", "calibration_adjust", "rf_path")
_UNPLANNED = ("y_factor_cal", "receiver_cal", "sync_gps", "monitor_sigan")


class Equipment(NamedTuple):
    # Those whose type we know.
    actions: dict[str, Action]
    # None until its radio has been seen.
    profile: Profile | None


def equipment_of(description: Mapping[str, Any]) -> Equipment:
    capabilities, actions, profile = description["capabilities"], {}, None
    for each in actions_in(capabilities):
        with contextlib.suppress(SensorError, TypeError, KeyError):
            values = description["action_values"][each["name"]]
            actions[each["name"]] = Action(
                each["name"], find_type(str(each["type"])), values, tuple(each["adjustable"])
            )
    with contextlib.suppress(ValidationError):
        rotator = description.get("rotator") and RotatorState.model_validate(description["rotator"])
        profile = Profile(
            RadioInfo.model_validate(capabilities.get("radio")), rotator=rotator or None
        )
    return Equipment(actions, profile)


def plan(action: Action, parameters: Mapping[str, Any], profile: Profile) -> Plan:
    """Raises InvalidInputError."""
    checked = action.parameters(parameters)
    local = {name: None for name in _LOCAL if name in type(checked).model_fields}
    return (
        Plan() if action.type.name in _UNPLANNED else checked.model_copy(update=local).plan(profile)
    )


def refusals(
    sensors: Iterable[Sensor], action: str, parameters: Mapping[str, Any]
) -> dict[str, Problem]:
    """By the names of those that would refuse. Sensors that are alike are judged once."""
    by_id, verdicts, found = {each.pk: each for each in sensors}, dict[str, Problem | None](), {}
    for key, likeness in Description.objects.filter(sensor__in=by_id).values_list("pk", "likeness"):
        sensor = by_id[key]
        if likeness not in verdicts:
            description = Description.objects.get(pk=key).content
            verdicts[likeness] = _refusal(description, action, parameters)
        if (allowed := sensor.allowance.get("actions")) is not None and action not in allowed:
            found[sensor.name] = Problem(
                "action", f"its admin allows only {', '.join(allowed) or 'none'}"
            )
        elif verdict := verdicts[likeness]:
            found[sensor.name] = verdict
    return found


def _refusal(
    description: Mapping[str, Any], name: str, parameters: Mapping[str, Any]
) -> Problem | None:
    offered = {each["name"]: each for each in actions_in(description["capabilities"])}
    if name not in offered:
        return Problem("action", f"it has no action {name!r}{did_you_mean(name, offered)}")
    actions, profile = equipment_of(description)
    if not (action := actions.get(name)):
        return None
    if (
        action.type.name in _UNPLANNED
        and not parameters
        and offered[name].get("available") is False
    ):
        return Problem("action", str(offered[name].get("unavailable_reason"))[:500])
    # A newer release may have parameters that ours lacks.
    theirs_alone = {
        fold(str(each))
        for each in action.adjustable
        if not action.type.parameters.field_named(each)
    }
    if theirs_alone.intersection(map(fold, parameters)) or not _is_understood(action):
        return None
    try:
        plan(action, parameters, profile) if profile else action.parameters(parameters)
    except InvalidInputError as error:
        return Problem("parameters" if parameters else "action", str(error))
    return None


def _is_understood(action: Action) -> bool:
    try:
        action.parameters()
    except InvalidInputError:
        return False
    return True
