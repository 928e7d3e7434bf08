"""The signals in one spectrum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandwatch.monitoring.emissions.floor import Floor, find_floor
from bandwatch.monitoring.spectrum import Indices, Mask, Segment, Spectrum, Values

MOST_SIGNALS = 500
# A signal extends for as long as it stays this far above the floor.
EDGE_DB = 3.5
# A dip this deep parts two signals.
VALLEY_DB = 12
OCCUPIED_SHARE = 0.99
# Of one tuning: the share of the sample rate to either side in which the filter is taken to be
# flat, and the resolutions to either side that DC spreads over.
FLAT_SHARE, DC_RESOLUTIONS = 0.4, 1.5
# A signal lies across DC if it is as high, to within this, 9 resolutions out as it is 3 out.
# Flicker noise falls by 4 dB or more between those.
LEVEL_TOP_DB = 2.5
# By how much a sidelobe and a mirror are at least weaker than the signal that makes them.
SIDELOBE_DB, MIRROR_DB = 8, 20
SIDELOBE_REACH, SIDELOBE_BALANCE_DB = 12, 3
# A sidelobe is half as wide as the main lobe, and reads no wider than this share of it.
SIDELOBE_WIDTH_SHARE = 0.75
# A carrier reads no wider than this many resolutions.
CARRIER_RESOLUTIONS = 3.1
# A mirror reads no wider than this many times the signal that makes it.
MIRROR_WIDTHS = 4
# Noise with a greater spread is smoothed before a signal's extent is judged.
_SMOOTH_ENOUGH_DB = 1.5


@dataclass(frozen=True)
class Trace:
    """One segment of one detector, against its floor."""

    segment: Segment
    levels: Values
    floor: Floor
    # In dB above the floor, and 0 where nothing was measured.
    excess: Values
    # Points at which the measurement could not tell a signal from a product of the receiver.
    flagged: Mask

    def within(self, low: float, high: float) -> slice:
        """The points whose steps reach into that band."""
        first, last = (
            round((edge - self.segment.first) / self.segment.step) for edge in (low, high)
        )
        return slice(max(first, 0), max(last + 1, 0))


class Signal(NamedTuple):
    # The centre of its power, and the width that holds 99 % of it.
    frequency: float
    bandwidth: float
    # Where it sinks into the floor, or meets its neighbour.
    low: float
    high: float
    # Of its highest point, and that point's height above the floor.
    level: float
    prominence: float
    # It may be a product of the receiver, or part of a stronger signal.
    is_doubtful: bool
    # The share of the measurement for which it was on.
    share: float
    trace: Trace
    # Only the maximum detector showed it.
    is_brief: bool = False


class Findings(NamedTuple):
    spectrum: Spectrum
    # The strongest first.
    signals: list[Signal]
    # In percent at each point: as measured, or else all or nothing by the margin above the floor.
    occupancy: Values


def find_signals(spectrum: Spectrum) -> Findings:
    signals: list[Signal] = []
    occupancy = np.where(np.isnan(spectrum.level), np.nan, 0)
    for points, segment in spectrum.scale.placed_segments():
        flagged = (
            np.zeros(segment.count, bool) if spectrum.flagged is None else spectrum.flagged[points]
        )
        shares = None if spectrum.occupancy is None else spectrum.occupancy[points] / 100
        if (trace := _trace(spectrum.level[points], segment, flagged)) is None:
            continue
        occupancy[points][trace.excess > trace.floor.margin] = 100
        found = _signals(trace, shares)
        if spectrum.maximum is not None and (
            peaks := _trace(spectrum.maximum[points], segment, flagged)
        ):
            found = _with_bursts(found, _signals(peaks, shares))
            found = [_at_its_peak(signal, peaks.levels) for signal in found]
        signals += found
    signals.sort(key=lambda signal: -signal.level)
    measured = occupancy if spectrum.occupancy is None else spectrum.occupancy
    return Findings(spectrum, signals[:MOST_SIGNALS], measured)


def at_dc(segment: Segment, resolutions: float = DC_RESOLUTIONS) -> Mask:
    return _near_tuning(segment, resolutions * segment.resolution)


def _near_tuning(segment: Segment, reach: float) -> Mask:
    if segment.tuned_to is None:
        return np.zeros(segment.count, bool)
    return np.asarray(np.abs(segment.frequencies - segment.tuned_to) < reach)


def _trace(levels: Values, segment: Segment, flagged: Mask) -> Trace | None:
    measured = np.isfinite(levels)
    if segment.passband_edge:
        measured &= _near_tuning(segment, segment.passband_edge)
    if not measured.any():
        return None
    is_flat = _near_tuning(segment, FLAT_SHARE * (segment.sample_rate or 0))
    usable = measured & is_flat & ~at_dc(segment)
    floor = find_floor(levels, usable if usable.any() else measured, segment)
    if segment.tuned_to is not None:
        levels = _without_spike(levels, floor, segment)
    return Trace(segment, levels, floor, np.where(measured, levels - floor.levels, 0), flagged)


def _without_spike(levels: Values, floor: Floor, segment: Segment) -> Values:
    """Where a wide signal lies across DC, lest the spike be taken for its peak and its centre."""
    spike, excess = at_dc(segment, 2), levels - floor.levels
    inner, outer = at_dc(segment, 4) & ~spike, at_dc(segment, 12) & ~at_dc(segment, 6)
    if inner.any() and outer.any():
        lowest = max(floor.margin, float(np.median(excess[inner])) - LEVEL_TOP_DB)
        if np.median(excess[outer]) > lowest:
            return np.where(spike, np.minimum(levels, levels[inner].max()), levels)
    return levels


def _with_bursts(steady: list[Signal], peaks: list[Signal]) -> list[Signal]:
    """The maximum detector adds what was too brief to show in the mean."""
    lows, highs = np.array([(each.low, each.high) for each in steady]).reshape(-1, 2).T
    apart = (each for each in peaks if not ((lows < each.high) & (highs > each.low)).any())
    return steady + [each._replace(is_brief=True) for each in apart]


def _at_its_peak(signal: Signal, maximum: Values) -> Signal:
    half = signal.bandwidth / 2
    points = signal.trace.within(signal.frequency - half, signal.frequency + half)
    return signal._replace(level=float(np.fmax.reduce(maximum[points], initial=signal.level)))


def _signals(trace: Trace, shares: Values | None) -> list[Signal]:
    ratios = 10 ** (trace.excess / 10)
    firsts, ends = _extents(trace, ratios)
    if not len(firsts):
        return []
    segment, sizes = trace.segment, ends - firsts
    offsets = np.cumsum(sizes) - sizes
    points = np.arange(sizes.sum()) + np.repeat(firsts - offsets, sizes)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    # Each signal's power above the floor, scaled to add up to 1.
    weights = np.maximum(ratios[points] - 1, 1e-6) * 10 ** (trace.floor.levels[points] / 10)
    weights /= np.add.reduceat(weights, offsets)[owners]
    centres = np.add.reduceat(weights * points, offsets)
    running, tail = np.concatenate([[0], np.cumsum(weights)]), (1 - OCCUPIED_SHARE) / 2
    lower, upper = (
        np.interp(np.arange(len(sizes)) + share, running, np.arange(len(running)))
        for share in (tail, 1 - tail)
    )
    peaks = points[np.lexsort((-weights, owners))[offsets]]
    doubts = np.add.reduceat(weights * (trace.flagged | at_dc(segment))[points], offsets) > 0.5
    doubts |= _is_echo(trace, firsts, ends, centres, upper - lower, peaks)
    doubts |= _is_ripple(trace, firsts, ends, peaks)
    timed = np.ones(len(peaks)) if shares is None else shares[peaks]
    columns = (
        segment.first + centres * segment.step,
        (upper - lower) * segment.step,
        segment.low + firsts * segment.step,
        segment.low + ends * segment.step,
        trace.levels[peaks],
        np.maximum.reduceat(trace.excess[points], offsets),
        doubts,
        # One that never passed the measurement's own threshold was not timed.
        np.where(timed > 0, timed, 1),
    )
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [Signal._make((*row, trace, False)) for row in rows]


def _extents(trace: Trace, ratios: Values) -> tuple[Indices, Indices]:
    """The first point of each signal and the point after its last, in rising order."""
    points_per_resolution = trace.segment.resolution / trace.segment.step
    shape = trace.excess
    if (spread := _spread_of_noise(trace)) > _SMOOTH_ENOUGH_DB:
        wanted = points_per_resolution * (spread / _SMOOTH_ENOUGH_DB) ** 2
        width = int(min(wanted, len(ratios) / 16, 255)) | 1
        smooth = np.convolve(ratios, np.full(width, 1 / width), "same")
        # The mean of such noise lies above its median.
        shape = 10 * np.log10(smooth) - spread / 4
    is_strong = trace.excess > trace.floor.margin
    edges = np.flatnonzero(np.diff((shape > EDGE_DB) | is_strong, prepend=False, append=False))
    firsts, ends = _bridged(edges[::2], edges[1::2], shape, points_per_resolution)
    strong_before = np.concatenate([[0], np.cumsum(is_strong)])
    kept = strong_before[ends] > strong_before[firsts]
    extents = [
        part
        for first, end in zip(firsts[kept].tolist(), ends[kept].tolist(), strict=True)
        for part in _parted(shape, first, end, points_per_resolution)
        if strong_before[part[1]] > strong_before[part[0]]
    ]
    if len(extents) > MOST_SIGNALS:
        extents = sorted(sorted(extents, key=lambda e: -shape[slice(*e)].max())[:MOST_SIGNALS])
    firsts, ends = np.array(extents, int).reshape(-1, 2).T
    return firsts, ends


def _spread_of_noise(trace: Trace) -> float:
    """Where signals hide the floor, its spread is theirs. But only noise is rough.

    The median size of the second differences of independent readings is 1.65 standard deviations,
    which is a generous limit.
    """
    levels = trace.levels[:: math.ceil(trace.segment.resolution / trace.segment.step)]
    bends = np.abs(np.diff(levels[np.isfinite(levels)], 2))
    return min(trace.floor.spread, float(np.median(bends))) if len(bends) else trace.floor.spread


def _bridged(
    firsts: Indices, ends: Indices, shape: Values, points_per_resolution: float
) -> tuple[Indices, Indices]:
    """A weak, wide signal dips under the edge here and there, but not down to the floor."""
    if len(firsts) < 2:
        return firsts, ends
    sums = np.concatenate([[0], np.cumsum(shape)])
    gaps = firsts[1:] - ends[:-1]
    heights = (sums[firsts[1:]] - sums[ends[:-1]]) / gaps
    is_apart = (heights < EDGE_DB / 2) | (gaps > 8 * points_per_resolution)
    return firsts[np.append(True, is_apart)], ends[np.append(is_apart, True)]


def _parted(shape: Values, first: int, end: int, narrowest: float) -> Iterator[tuple[int, int]]:
    if end - first < max(2 * narrowest, 3):
        yield first, end
        return
    pending = [(first, end)]
    while pending:
        first, end = pending.pop()
        part = shape[first:end]
        depths = (
            np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1]) - part
        )
        deepest = int(depths.argmax())
        if depths[deepest] < VALLEY_DB:
            yield first, end
        else:
            pending += [(first + deepest + 1, end), (first, first + deepest)]


def _is_echo(
    trace: Trace, firsts: Indices, ends: Indices, centres: Values, widths: Values, peaks: Indices
) -> Mask:
    """Sidelobes come in pairs about a signal, and a mirror lies across the tuning from one."""
    segment, heights = trace.segment, trace.excess[peaks]
    weaker_by = heights - heights[:, np.newaxis]
    widths = np.maximum(widths, segment.resolution / segment.step)
    is_near = np.abs(centres - centres[:, np.newaxis]) < SIDELOBE_REACH * widths
    # Lobes have no width of their own if they are lines, or too low to be parted from each other.
    has_width = (widths > CARRIER_RESOLUTIONS * segment.resolution / segment.step) & (
        heights > VALLEY_DB + EDGE_DB
    )
    is_too_wide = has_width[:, np.newaxis] & (widths[:, np.newaxis] > SIDELOBE_WIDTH_SHARE * widths)
    echoes = np.zeros(len(peaks), bool)
    for weak, strong in np.argwhere(is_near & ~is_too_wide & (weaker_by > SIDELOBE_DB)):
        between = trace.excess[min(ends[weak], ends[strong]) : max(firsts[weak], firsts[strong])]
        # Sidelobes follow one another with only their nulls between them.
        if (between < EDGE_DB).sum() > len(between) / 2 + 2:
            continue
        twice = round(2 * centres[strong])
        opposite = trace.excess[max(twice - ends[weak], 0) : max(twice - firsts[weak] + 2, 0)]
        twin = opposite.max(initial=0)
        echoes[weak] |= (
            twin > EDGE_DB + 1
            and abs(twin - heights[weak]) < SIDELOBE_BALANCE_DB + trace.floor.spread
        )
    if segment.tuned_to is not None:
        mirrored = 2 * (segment.tuned_to - segment.first) / segment.step - centres[:, np.newaxis]
        is_opposite = (mirrored >= firsts - 1) & (mirrored <= ends)
        is_as_narrow = widths[:, np.newaxis] < MIRROR_WIDTHS * widths
        echoes |= (is_opposite & is_as_narrow & (weaker_by > MIRROR_DB)).any(axis=1)
    return echoes


def _is_ripple(trace: Trace, firsts: Indices, ends: Indices, peaks: Indices) -> Mask:
    """Noise on a raised stretch, such as a keyed signal's splatter, that just passes the margin."""
    free = np.ones(len(trace.excess), bool)
    for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
        free[first:end] = False
    sums, counts = (np.concatenate([[0], np.cumsum(each)]) for each in (trace.excess * free, free))
    reach = round(16 * trace.segment.resolution / trace.segment.step)
    left, right = np.maximum(firsts - reach, 0), np.minimum(ends + reach, len(free))
    around = (sums[right] - sums[left]) / np.maximum(counts[right] - counts[left], 1)
    return np.asarray(trace.excess[peaks] - np.maximum(around, 0) < trace.floor.margin)
