"""What this sensor's hardware allows of each parameter, as keywords for its JSON Schema."""

from collections.abc import Iterable
from typing import Any

from hardware.definition.model import Antenna
from hardware.definition.steering import stated_limits
from hardware.radios.interface import Range
from hardware.sensor import Profile

Keywords = dict[str, Any]


def describe_controls(profile: Profile) -> dict[str, Keywords]:
    radio = profile.radio
    tuning = _within(radio.frequency_ranges)
    controls = {
        "frequency": tuning,
        "frequency_start": tuning,
        "frequency_stop": tuning,
        "sample_rate": _within(radio.sample_rate_ranges),
        "gain": _control(radio.gain_range, "gain control"),
        "attenuation": _control(radio.attenuation_range, "attenuator"),
        "reference_level": _control(radio.reference_level_range, "reference level"),
        "preamp_enable": {} if radio.has_preamp else _lacking("this radio has no preamplifier"),
        **_steering(profile),
    }
    if radio.gain_stages:
        controls["gain"].pop("x-unavailable", None)
        controls["gain"]["x-stages"] = {name: [*each] for name, each in radio.gain_stages.items()}
    if not (profile.preselector_states or profile.definition.preselector):
        controls["rf_path"] = _lacking("this sensor has no preselector")
    for name, value in radio.defaults.model_dump(exclude_none=True).items():
        controls[name] = controls[name] | {"x-radio-default": value}
    return controls


def _within(ranges: Iterable[Range]) -> Keywords:
    return {"x-ranges": [[*each] for each in ranges]}


def _lacking(reason: str) -> Keywords:
    return {"x-unavailable": reason}


def _control(limits: Range | None, name: str) -> Keywords:
    return _within([limits]) if limits else _lacking(f"this radio has no {name}")


def _steering(profile: Profile) -> dict[str, Keywords]:
    antenna, angles = profile.definition.antenna or Antenna(), ("azimuth_angle", "elevation_angle")
    if profile.rotator is None:
        return dict.fromkeys(angles, _lacking("this sensor has no rotator"))
    if antenna.steerable is False:
        return dict.fromkeys(angles, _lacking("the antenna is not steerable"))
    if (travel := profile.rotator.travel) is None:
        return {}
    elevation = _lacking("this rotator turns only in azimuth")
    if travel.elevation:
        stated = stated_limits(antenna, "vertical", travel.elevation)
        possible = map(travel.elevation.nearest, stated)
        elevation = _within([Range(*map(Range(-90, 90).nearest, possible))])
    azimuth = stated_limits(antenna, "horizontal", travel.azimuth)
    return {"azimuth_angle": _within([azimuth]), "elevation_angle": elevation}
