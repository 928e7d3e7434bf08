"""Which of an action's transmitters a recording could hear, and the path from each."""

from collections.abc import Iterable

import numpy as np

from actions.recording.model import Capture, Reception, Recording
from actions.recording.traces import Trace
from hardware import physics
from hardware.calibration import planes
from hardware.definition.model import Antenna, Transmitter
from hardware.errors import CalibrationError
from hardware.geometry import Direction, line_of_sight
from hardware.preselector import DIODE_OFF, DIODE_ON
from hardware.radios.interface import Range

# A signal's power is stated only if it is this many times the noise: 6 dB.
ABOVE_NOISE = 4
# The noise is the level that this share of a spectrum lies below.
_FLOOR_SHARE = 0.2
# In a sweep, a signal no wider than this many resolutions is a carrier, whose peak is its power.
_CARRIER_WIDTHS = 3
# Nearer than this, in metres, two positions are one.
_APART = 1.0


def with_transmitters(recording: Recording, traces: Iterable[Trace]) -> Recording:
    """With only those that it could hear. `traces` is read only if a path loss can be had."""
    listed, content = recording.origin.transmitters, recording.content
    if not listed:
        return recording
    is_wanted = any(each.power is not None and each.position() for each in listed)
    remaining = iter(traces if is_wanted else ())
    captures, named = [], set()
    for capture in content.captures:
        trace = next(remaining, None)
        on_air = content.enr is None and capture.rf_path not in (DIODE_ON, DIODE_OFF)
        heard = [each for each in listed if on_air and _overlaps(each, content.band(capture))]
        named |= {id(each) for each in heard}
        receptions = tuple(
            _reception(recording, capture, each, _if_alone(each, heard, trace))
            for each in heard
            if each.center_frequency is not None or each.position()
        )
        captures.append(capture.model_copy(update={"receptions": receptions}))
    kept = tuple(each for each in listed if id(each) in named)
    return recording.model_copy(
        update={
            "origin": recording.origin.model_copy(update={"transmitters": kept}),
            "content": content.model_copy(update={"captures": tuple(captures)}),
        }
    )


def _occupied(transmitter: Transmitter) -> Range | None:
    centre, half = transmitter.center_frequency, (transmitter.bandwidth or 0) / 2
    return None if centre is None else Range(centre - half, centre + half)


def _overlaps(transmitter: Transmitter, band: Range) -> bool:
    """One with no frequency cannot be ruled out."""
    own = _occupied(transmitter)
    return own is None or (own.low <= band.high and band.low <= own.high)


def _if_alone(
    transmitter: Transmitter, heard: list[Transmitter], trace: Trace | None
) -> Trace | None:
    """The trace, unless it has another's power in with this one's."""
    if trace is None or (own := _occupied(transmitter)) is None:
        return None
    others = [each for each in heard if each is not transmitter]
    if len(trace.powers) > 1:
        near = Range(own.low - trace.bandwidth, own.high + trace.bandwidth)
        others = [each for each in others if _occupied(each) and _overlaps(each, near)]
    return None if others else trace


def _reception(
    recording: Recording, capture: Capture, transmitter: Transmitter, trace: Trace | None
) -> Reception:
    here, there = capture.position or recording.origin.position, transmitter.position()
    if here is None or there is None:
        return Reception(id=transmitter.id)
    distance, towards = line_of_sight(here, there)
    found: dict[str, float | None] = {"distance": distance}
    if distance >= _APART:
        found |= {"bearing": towards.azimuth, "elevation": towards.elevation}
    if distance >= _APART and (hertz := transmitter.center_frequency):
        found["free_space_loss"] = physics.free_space_loss(distance, hertz)
        ours, theirs = recording.antenna_for(capture) or Antenna(), transmitter.antenna or Antenna()
        on_axis = _isotropic_dbm(recording, transmitter, trace) if trace else None
        if on_axis is not None and transmitter.power is not None:
            found["pattern_loss"] = loss = ours.pattern_loss(towards)
            found["received_power"] = received = on_axis + (loss or 0)
            if (gain := _gain_towards(theirs, hertz, line_of_sight(there, here)[1])) is not None:
                found["transmitter_gain"] = gain
                found["path_loss"] = transmitter.power + gain - received
    rounded = {name: round(value, 2) for name, value in found.items() if value is not None}
    return Reception(id=transmitter.id, **rounded)


def _gain_towards(antenna: Antenna, hertz: float, direction: Direction) -> float | None:
    """Where nothing is said of its gain, the transmitter's power is taken to be its EIRP."""
    gain = antenna.gain_at(hertz)
    if gain is None and not antenna.gain_varies:
        gain = max(antenna.horizontal_gain_pattern or (0,))
    return None if gain is None else gain - (antenna.pattern_loss(direction) or 0)


def _isotropic_dbm(recording: Recording, transmitter: Transmitter, trace: Trace) -> float | None:
    """As if it had come along the main beam. None unless the whole signal was clearly heard."""
    capture, own = trace.capture, _occupied(transmitter)
    calibration, band = capture.calibration, recording.content.band(capture)
    if not (own and calibration and trace.is_mean) or capture.overload:
        return None
    if not (band.holds(own.low) and band.holds(own.high)):
        return None
    if len(trace.powers) > 1:
        power = _power_in_spectrum(trace, own)
    else:
        power = _power_over_time(trace, calibration.sensor.noise_db)
    if power is None:
        return None
    hertz = (own.low + own.high) / 2
    if trace.units == physics.FIELD_STRENGTH:
        return physics.to_db(power) - float(physics.field_strength_offset(hertz))
    chain = planes.Chain.of(recording.origin.sensor.antenna, calibration.preselector_gain, hertz)
    try:
        gain = planes.gain_between(planes.ISOTROPIC, calibration.sensor.reference, chain)
    except CalibrationError:
        return None
    return physics.to_db(power) - gain


def _power_over_time(trace: Trace, noise_db: float | None) -> float | None:
    if noise_db is None:
        return None
    if trace.units == physics.FIELD_STRENGTH:
        noise_db += float(physics.field_strength_offset(trace.frequencies[0]))
    thermal_mw = 1000 * physics.BOLTZMANN * physics.REFERENCE_KELVIN * trace.bandwidth
    power, noise = float(trace.powers[0]), thermal_mw * physics.from_db(noise_db)
    return power - noise if power >= ABOVE_NOISE * noise else None


def _power_in_spectrum(trace: Trace, own: Range) -> float | None:
    """Less the noise. With no bandwidth, the signal is all that stands out around its centre."""
    powers, step = trace.powers, float(trace.frequencies[1] - trace.frequencies[0])
    slack = max(trace.bandwidth, step)
    near = np.flatnonzero(
        (trace.frequencies >= own.low - slack) & (trace.frequencies <= own.high + slack)
    )
    if not len(near) or near[0] == 0 or near[-1] == len(powers) - 1 or np.isnan(powers[near]).any():
        return None
    noise = float(np.nanquantile(np.delete(powers, near), _FLOOR_SHARE))
    if own.low == own.high:
        peak = near[powers[near].argmax()]
        # Not into a strong carrier's far skirts, where its neighbours may be.
        ends = np.flatnonzero(~(powers > max(ABOVE_NOISE * noise, powers[peak] / 1000)))
        if peak in ends or not len(ends) or not ends[0] < peak < ends[-1]:
            return None
        near = np.arange(ends[ends < peak][-1] + 1, ends[ends > peak][0])
    if powers[near].mean() < ABOVE_NOISE * noise:
        return None
    strong = np.count_nonzero(powers[near] > powers[near].max() / 10)
    if not trace.adds_up and strong * step <= _CARRIER_WIDTHS * slack:
        return float(powers[near].max()) - noise
    return float(np.sum(powers[near] - noise)) * step / trace.bandwidth
