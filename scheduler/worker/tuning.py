"""The parameters with which a follow-up hears what an alert is about."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from actions.action import Action
from actions.measuring.parameters import Plan
from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.models import Alert
from hardware.radios.interface import RadioInfo

# A capture takes in this many times the emission's width, so that its skirts are there too.
WIDTHS = 3
LOWEST_RATE = 250e3
# As a share of the sample rate, between the emission and the tuning, where the radio has a spike.
DC_CLEARANCE = 0.01
# As the watched entry has them, since those let it hear the emission.
_INHERITED = ("gain", "attenuation", "reference_level", "preamp_enable", "rf_path", "reference")


def is_tunable(action: Action) -> bool:
    return bool({"frequency", "frequency_start"} & set(action.adjustable))


def check_tunable(action: Action, parameters: Mapping[str, Any]) -> None:
    action.parameters(parameters)
    if not is_tunable(action):
        raise InvalidInputError.about("action", f"{action.name} cannot be tuned to an emission")


def with_inherited(
    action: Action, own: dict[str, Any], watched: Action | None, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    if watched is None:
        return own
    theirs = {**watched.values, **_by_field(watched, overrides)}
    settled = {*action.values, *_by_field(action, own)}
    usable = (name for name in _INHERITED if name in action.adjustable and name not in settled)
    return {
        name: theirs[name]
        for name in usable
        if isinstance(theirs.get(name), int | float | str | dict)
    } | own


def _by_field(action: Action, parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {
        action.type.parameters.field_named(key) or key: each for key, each in parameters.items()
    }


def _without(action: Action, parameters: dict[str, Any], fields: Collection[str]) -> dict[str, Any]:
    return {
        key: each
        for key, each in parameters.items()
        if action.type.parameters.field_named(key) not in fields
    }


def tuned(
    action: Action,
    given: dict[str, Any],
    alert: Alert,
    radio: RadioInfo,
    plan: Callable[[dict[str, Any]], Plan],
) -> tuple[dict[str, Any], Plan]:
    """At the lowest rate that suits the emission, the radio and the calibration."""
    width = max(alert.bandwidth or 0, alert.emission.resolution if alert.emission else 0)
    checked: Any = action.parameters(given)
    rates = checked.sample_rate or _rates(radio, width)
    refusal = InvalidInputError.about("sample_rate", "the radio has none")
    for rate in rates:
        tuning = _tuning(action, alert.frequency or 0, width, radio.usable_width(rate), rate)
        parameters = (
            _without(action, given, tuning)
            | tuning
            | ({} if checked.sample_rate else {"sample_rate": rate})
        )
        try:
            return parameters, plan(parameters)
        except InvalidInputError as error:
            refusal = error
    raise refusal


def _rates(radio: RadioInfo, width: float) -> Iterator[float]:
    """Last of all the radio's default, which a calibration is the most likely to cover."""
    wanted = max(float(f"{WIDTHS * width / radio.usable_bandwidth:.2g}"), LOWEST_RATE)
    offered = {each.nearest(wanted) for each in radio.sample_rate_ranges}
    yield from sorted(rate for rate in offered if rate >= wanted) or [max(offered)]
    yield radio.defaults.sample_rate


def _tuning(
    action: Action, frequency: float, width: float, usable: float, rate: float
) -> dict[str, float]:
    if "frequency" not in action.adjustable:
        reach = WIDTHS * width / 2
        return {
            "frequency_start": round(max(frequency - reach, 0)),
            "frequency_stop": round(frequency + reach),
        }
    aside = width / 2 + DC_CLEARANCE * rate
    return {"frequency": round(frequency - aside * (aside + width / 2 <= usable / 2))}
