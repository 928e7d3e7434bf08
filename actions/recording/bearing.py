"""The bearing of the strongest signal, from its level at several azimuths."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import POWER_FLOOR
from actions.recording.model import Bearing, Caveat
from actions.recording.traces import Reals, Trace

# A signal has to be this much stronger in one direction than in another.
CONTRAST_DB = 3.0
# And this many standard deviations above the noise, which no point among millions is by chance.
SIGNIFICANCE = 20
# The beam is fitted down to this far below its peak, where most antennas are still parabolic.
MAIN_LOBE_DB = 6.0
# A step of half the beamwidth from the strongest direction loses under 7 dB.
STEEPEST_DB = 12.0


def find_bearing(traces: Iterable[Trace]) -> tuple[Bearing | None, tuple[Caveat, ...]]:
    """Nothing, unless some tuning was heard at two azimuths or more.

    The strongest signal is the one whose power varies most, so a spur of the receiver is not it.
    """
    by_tuning: dict[object, list[Trace]] = {}
    for trace in traces:
        if trace.capture.pointing and trace.capture.pointing.requested_azimuth is not None:
            key = trace.capture.requested.model_dump_json(), len(trace.powers), trace.units
            by_tuning.setdefault(key, []).append(trace)
    scans = [each for each in by_tuning.values() if len(_strongest_by_azimuth(each, 0)) > 1]
    if not scans:
        return None, ()
    scan = max(scans, key=lambda each: (each[0].units != "dBFS", _swings(each).max()))
    point = int(_swings(scan).argmax())
    heard = _strongest_by_azimuth(scan, point)
    pointings = [each.capture.pointing for each in heard if each.capture.pointing]
    azimuths = np.array([each.azimuth for each in pointings])
    powers = np.fmax([each.powers[point] for each in heard], POWER_FLOOR)
    levels, peak = 10 * np.log10(powers), int(powers.argmax())
    noise = min(np.median(np.nan_to_num(each.powers, nan=np.inf)) for each in heard)
    is_signal = powers[peak] > noise * (1 + SIGNIFICANCE / math.sqrt(heard[0].averages))
    if is_signal and np.ptp(levels) >= CONTRAST_DB:
        azimuth, caveat = _fit_beam(*_unrolled(azimuths, levels))
    else:
        text = f"no signal is {CONTRAST_DB:g} dB stronger in one direction than in another"
        azimuth, caveat = None, Caveat(kind="no_bearing", text=text)
    bearing = Bearing(
        azimuth=None if azimuth is None else round(azimuth, 1) % 360,
        elevation=pointings[peak].elevation,
        frequency=float(heard[0].frequencies[point]),
        level=round(float(levels[peak]), 2),
        units=heard[0].units,
        azimuths=tuple(azimuths.tolist()),
        levels=tuple(levels.round(2).tolist()),
    )
    return bearing, (caveat,) if caveat else ()


def _swings(scan: Sequence[Trace]) -> Reals:
    """None at a point that some direction lacks."""
    return np.asarray(np.nan_to_num(np.ptp([each.powers for each in scan], axis=0), nan=-1))


def _strongest_by_azimuth(scan: Sequence[Trace], point: int) -> list[Trace]:
    """By rising azimuth, with one to each, although it was visited at several elevations."""
    rising = sorted(scan, key=lambda each: each.powers[point])
    # By what was asked for too, since a rotator's reading flickers.
    asked = {at.requested_azimuth: (at, each) for each in rising if (at := each.capture.pointing)}
    best = {at.azimuth: each for at, each in asked.values()}
    return [best[azimuth] for azimuth in sorted(best)]


def _unrolled(azimuths: Reals, levels: Reals) -> tuple[Reals, Reals]:
    """So that an arc begins after its gap, and a circle has its peak in the middle."""
    gaps = np.diff(azimuths, append=azimuths[0] + 360)
    second, widest = np.sort(gaps)[-2:]
    is_arc = widest >= 180 or widest > 1.5 * second
    first = gaps.argmax() + 1 if is_arc else levels.argmax() - len(levels) // 2
    return np.roll(azimuths, -first), np.roll(levels, -first)


def _fit_beam(azimuths: Reals, levels: Reals) -> tuple[float, Caveat | None]:
    """The top of a parabola through the main lobe in decibels, and any reason to doubt it."""
    peak, below = int(levels.argmax()), levels.max() - levels
    strongest = float(azimuths[peak])
    if peak in (0, len(levels) - 1):
        text = f"the signal is strongest at {strongest:g}°, where the scan ends, and may lie beyond"
        return strongest, Caveat(kind="bearing_at_edge", text=text)
    low, high, in_lobe = peak - 1, peak + 1, below <= MAIN_LOBE_DB
    while low > 0 and in_lobe[low] and in_lobe[low - 1]:
        low -= 1
    while high < len(levels) - 1 and in_lobe[high] and in_lobe[high + 1]:
        high += 1
    offsets, lobe = (azimuths - azimuths[0]) % 360, np.arange(low, high + 1)
    near = offsets[lobe] - offsets[peak]
    curvature, slope, _ = np.polyfit(near, levels[lobe], 2)
    top = np.clip(-slope / (2 * curvature), near[0], near[-1]) if curvature < 0 else 0
    return float(strongest + top) % 360, _doubt(azimuths, below, lobe)


def _doubt(azimuths: Reals, below: Reals, lobe: NDArray[np.intp]) -> Caveat | None:
    """Why these levels, in dB `below` the strongest, are not those of one steady signal."""
    peak = int(below.argmin())
    if len(rivals := np.setdiff1d(np.flatnonzero(below < CONTRAST_DB), lobe)):
        text = (
            f"the signal is nearly as strong at {azimuths[rivals[below[rivals].argmin()]]:g}°: "
            "there may be a second emitter or a reflection, or it comes in bursts"
        )
    elif (fall := max(below[peak - 1], below[peak + 1])) > STEEPEST_DB:
        text = (
            f"the signal falls by {fall:.0f} dB in one step from {azimuths[peak]:g}°: "
            "it comes in bursts, or the steps are too wide for the beam"
        )
    else:
        return None
    return Caveat(kind="bearing_doubtful", text=text)
