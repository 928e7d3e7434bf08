"""Values that are well formed, and yet cannot be true of any hardware, or of this radio."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

from bandwatch.documents.model import Document
from bandwatch.documents.quantities import format_hertz
from hardware.definition import curves
from hardware.definition.model import (
    Amplifier,
    Antenna,
    CalSource,
    Environment,
    Filter,
    Location,
    SensorDefinition,
    SignalAnalyzer,
)
from hardware.radios.interface import RadioInfo, Range, describe_hertz

Part = TypeVar("Part", bound=Document)

ENR_DB = curves.ENR.limits
_AZIMUTH = Range(-360, 360), "°"
_ELEVATION = Range(-90, 90), "°"
_BEAMWIDTH = Range(0, 360), "°"
_NOISE_FIGURE = Range(0, 80), " dB"
_MAX_POWER = Range(-150, 90), " dBm"
# Generous, since a value beyond them is left out.
_LIMITS: dict[type[Document], dict[str, tuple[Range, str]]] = {
    Antenna: {
        "gain": (curves.GAIN.limits, " dBi"),
        "antenna_factor": (curves.ANTENNA_FACTOR.limits, " dB/m"),
        "cable_loss": (curves.CABLE_LOSS.limits, " dB"),
        "voltage_standing_wave_ratio": (Range(1, math.inf), ""),
        "horizontal_beamwidth": _BEAMWIDTH,
        "vertical_beamwidth": _BEAMWIDTH,
        "azimuth_angle": _AZIMUTH,
        "elevation_angle": _ELEVATION,
        "negative_horizontal_beam_direction": _AZIMUTH,
        "positive_horizontal_beam_direction": _AZIMUTH,
        "negative_vertical_beam_direction": (Range(-180, 180), "°"),
        "positive_vertical_beam_direction": (Range(-180, 180), "°"),
    },
    SignalAnalyzer: {
        "noise_figure": _NOISE_FIGURE,
        "max_power": _MAX_POWER,
        "a2d_bits": (Range(1, 64), " bits"),
    },
    Amplifier: {
        "gain": (Range(-100, 100), " dB"),
        "noise_figure": _NOISE_FIGURE,
        "max_power": _MAX_POWER,
    },
    CalSource: {"enr": (ENR_DB, " dB")},
    Location: {
        "z": (Range(-1000, 1e5), " m"),
        "ellipsoid_height": (Range(-1000, 1e5), " m"),
        "speed": (Range(0, 1e4), " m/s"),
        "bearing": _AZIMUTH,
    },
    Environment: {
        "temperature": (Range(-90, 70), " °C"),
        "humidity": (Range(0, 100), " %"),
        "atmospheric_pressure": (Range(0, 2), " bar"),
    },
}
# A pattern has a value for each degree. The horizontal one may repeat its first at the end.
_PATTERN_LENGTHS = {"horizontal_gain_pattern": (360, 361), "vertical_gain_pattern": (181,)}
_EDGES = [(f"frequency_low{of}", f"frequency_high{of}") for of in ("", "_passband", "_stopband")]


def without_impossible(part: Part, warnings: list[str], place: str = "") -> Part:
    """`part` less each value, at any depth, that cannot be true. Each gets a warning."""
    changes: dict[str, Any] = {}
    for names, cause in _impossible(part):
        warnings.append(f"{place}{names[0]}: {cause}; left out")
        changes |= dict.fromkeys(names)
    for name, value in part:
        if isinstance(value, Document):
            kept: Any = without_impossible(value, warnings, f"{place}{name}.")
        elif isinstance(value, tuple) and all(isinstance(each, Document) for each in value):
            kept = tuple(
                without_impossible(each, warnings, f"{place}{name}[{index}].")
                for index, each in enumerate(value)
            )
        else:
            continue
        if kept != value:
            changes[name] = kept
    return part.model_copy(update=changes)


def _impossible(part: Document) -> Iterator[tuple[tuple[str, ...], str]]:
    if not isinstance(part, (*_LIMITS, Filter)):
        return
    given = {name: value for name, value in part if value is not None}
    for name, (limits, unit) in _LIMITS.get(type(part), {}).items():
        if name in given and not limits.holds(value := given[name]):
            beyond = "below" if value < limits.low else "above"
            yield (name,), f"{value:g}{unit} is {beyond} {limits.nearest(value):g}{unit}"
    for name, lengths in _PATTERN_LENGTHS.items():
        if given.get(name) and len(given[name]) not in lengths:
            yield (name,), f"has {len(given[name])} values, not {lengths[0]}, one to a degree"
    for low, high in _EDGES:
        if given.get(low, 0) > given.get(high, math.inf):
            yield (low, high), f"is above {high}, so neither is believed"


def misfit_ranges(definition: SensorDefinition, radio: RadioInfo) -> Iterator[str]:
    """They are only pointed out, since a converter in front of the radio can make them true."""
    tuned = radio.frequency_ranges
    top = max(each.high for each in tuned)
    for place, low, high in _ranges(definition):
        stated = Range(low or 0, math.inf if high is None else high)
        overlaps = any(each.low <= stated.high and stated.low <= each.high for each in tuned)
        # Kilohertz taken for hertz can still touch the bottom of a wide radio's range.
        if not overlaps or stated.high <= top / 1000:
            span = (
                f"{format_hertz(stated.low)} and up" if high is None else describe_hertz([stated])
            )
            hint = "; frequencies are in hertz, unless given a unit" if stated.high < top else ""
            yield (
                f"{place}: {span} fits {'next to ' if overlaps else ''}nothing that the radio "
                f"tunes, {describe_hertz(tuned)}{hint}"
            )


def _ranges(definition: SensorDefinition) -> Iterator[tuple[str, float | None, float | None]]:
    parts = {"antenna": definition.antenna, "signal_analyzer": definition.signal_analyzer}
    for place, part in parts.items():
        if part:
            yield place, part.frequency_low, part.frequency_high
    if preselector := definition.preselector:
        for index, each in enumerate(preselector.filters):
            # In the layout of 2019 a filter is written as part of its path.
            users = "".join(
                f", of rf_paths[{number}]"
                for number, path in enumerate(preselector.rf_paths)
                if preselector.filter_of(path) is each
            )
            edges = each.frequency_low_passband, each.frequency_high_passband
            yield f"preselector.filters[{index}]{users}", *edges
