"""Say what a SoapySDR device is and can do, as seen from the antenna."""

import math
from collections.abc import Mapping
from typing import Any

from hardware.errors import RadioError
from hardware.radios.interface import RadioInfo, Range, Settings, nearest_in
from hardware.radios.soapy.binding import soapy
from hardware.radios.soapy.gains import Gains
from hardware.radios.soapy.habits import Habits
from hardware.radios.soapy.options import SpecKeys
from hardware.radios.soapy.tuner import Tuner

DEFAULT_FREQUENCY = 100e6


def describe(
    device: Any,
    driver: str,
    listing: Mapping[str, str],
    habits: Habits,
    keys: SpecKeys,
    frequencies: tuple[Range, ...],
    tuner: Tuner,
    gains: Gains,
) -> RadioInfo:
    facts = {**listing, **dict(device.getHardwareInfo())}
    frequencies = _at_antenna(frequencies, keys.ours.converter_offset)
    rates, gain, stages = tuner.sample_rate_ranges(), gains.overall_range(), gains.stage_ranges()
    blind_to_lock = tuner.has_external_reference and tuner.reference_is_locked() is None
    middle = round((gain.low + gain.high) / 2) if gain else 0
    return RadioInfo(
        driver=driver,
        model=f"{device.getDriverKey()} {device.getHardwareKey()}".strip() or driver,
        serial=facts.get("serial") or None,
        firmware=facts.get("fw_version") or facts.get("version"),
        api_version=f"SoapySDR {soapy().getLibVersion()}",
        a2d_bits=habits.a2d_bits,
        full_scale=habits.full_scale,
        frequency_ranges=frequencies,
        sample_rate_ranges=rates,
        gain_range=gain,
        gain_stages=stages,
        gains_are_reductions=habits.gains_are_reductions,
        filter_widths=((0, width),) if (width := keys.ours.bandwidth) else habits.filter_widths,
        unreported=(
            *habits.unreported,
            *["whether it is locked to its external reference"] * blind_to_lock,
        ),
        defaults=Settings(
            frequency=nearest_in(frequencies, DEFAULT_FREQUENCY),
            sample_rate=nearest_in(rates, habits.sample_rate),
            gain=gain and gain.nearest(habits.default_gain or middle),
        ),
    )


def _at_antenna(ranges: tuple[Range, ...], offset: float) -> tuple[Range, ...]:
    reachable = tuple(Range(max(low - offset, 0), high - offset) for low, high in ranges)
    if not (reachable := tuple(each for each in reachable if each.high >= 0)):
        raise RadioError("converter_offset is above the radio's highest frequency")
    return reachable


def alternatives(info: RadioInfo, frequency: float, rate: float) -> dict[str, list[float | None]]:
    """What to try in place of a default that is refused, beginning with where the radio is now."""
    low, high = info.frequency_ranges[0].low, info.frequency_ranges[-1].high
    frequencies = (frequency, math.sqrt(max(low, 1) * high), (low + high) / 2)
    gain = info.gain_range
    safest = (gain.high if info.gains_are_reductions else gain.low) if gain else None
    return {
        "frequency": [nearest_in(info.frequency_ranges, round(each)) for each in frequencies],
        "sample_rate": [nearest_in(info.sample_rate_ranges, each) for each in (rate, 2e6, 0)],
        "gain": [safest, None],
    }
