"""The noise floor under one spectrum, and how far above it noise can reach."""

import math
from typing import NamedTuple

import numpy as np

from bandwatch.monitoring.spectrum import Mask, Segment, Values

# A floor may rise by this much across the span. Anything steeper is the edge of a signal.
STEEPEST_DB = 25
# A rise that is wider than both of these is floor, however steep its edges.
WIDEST_SIGNAL_HZ, WIDEST_SIGNAL_SHARE = 25e6, 0.05
LEAST_MARGIN_DB = 6.0
# Noise passes the margin at one point in 10⁸. This is the same chance for a normal variable.
_FALSE_ALARM, _FALSE_ALARM_SIGMAS = 1e-8, 5.6
_FEWEST_BLOCKS, _MOST_BLOCKS, _BLOCK_POINTS = 16, 1024, 8
_SMOOTHED_BLOCKS = 7


class Floor(NamedTuple):
    # The median of the noise at each point.
    levels: Values
    # From the median of the noise down to its 16th percentile, in dB.
    spread: float

    @property
    def margin(self) -> float:
        """In dB. The greater of the tails of an average of powers and of their maximum.

        An average follows a gamma law, whose cube root is nearly normal (Wilson and Hilferty). A
        maximum follows Gumbel's law. The spread gives the scale of each.
        """
        averaged = (1 + _FALSE_ALARM_SIGMAS * (1 - 10 ** (-self.spread / 30))) ** 3
        highest = 1 + (1 - 10 ** (-self.spread / 10)) * (-math.log(_FALSE_ALARM) - 0.37) / 0.97
        return max(LEAST_MARGIN_DB, 10 * math.log10(max(averaged, highest)))


def find_floor(levels: Values, usable: Mask, segment: Segment) -> Floor:
    """From the `usable` points, of which there must be one.

    The band is cut into blocks, each at its lower quartile, so that narrow signals do not count.
    The quiet blocks are those on the highest curve that is smooth enough to be a floor and lies
    under them all. The floor joins them up, and so runs straight beneath a wide signal.
    """
    points = len(levels)
    wanted = max(_BLOCK_POINTS, round(4 * segment.resolution / segment.step))
    size = max(min(wanted, points // _FEWEST_BLOCKS), -(-points // _MOST_BLOCKS))
    blocks = _lower_quartiles(np.where(usable, levels, np.inf), size)
    known = np.flatnonzero(np.isfinite(blocks))
    places = np.arange(len(blocks))
    blocks = np.interp(places, known, blocks[known])
    scatter = _scatter(blocks[known])

    widest = max(WIDEST_SIGNAL_HZ / segment.step, WIDEST_SIGNAL_SHARE * points) / size
    under = np.maximum(_opened(blocks, max(round(widest / 2), 2)), _no_steeper(blocks))
    quiet = known
    for allowance in (1.5 + 4 * scatter, 1 + 2.5 * scatter):
        quiet = known[blocks[known] - under[known] <= allowance]
        under = np.interp(places, quiet, _running_median(blocks[quiet]))

    floor = np.interp(np.arange(points), (places + 0.5) * size - 0.5, under)
    in_quiet = np.repeat(np.isin(places, quiet), size)[:points] & usable
    median, spread = _noise_about((levels - floor)[in_quiet])
    # A spread that few points have shown may be too low.
    independent = in_quiet.sum() * segment.step / segment.resolution
    return Floor(floor + median, spread * (1 + 2 / math.sqrt(max(independent, 1))))


def _lower_quartiles(levels: Values, size: int) -> Values:
    padded = np.concatenate([levels, np.full(-len(levels) % size, np.inf, levels.dtype)])
    rows = np.sort(padded.reshape(-1, size))
    return np.asarray(rows[np.arange(len(rows)), np.isfinite(rows).sum(axis=1) // 4], float)


def _scatter(blocks: Values) -> float:
    """The standard deviation of a quiet block. The lower quartile, since many steps are signals."""
    steps = np.sort(np.abs(np.diff(blocks)))
    return float(steps[len(steps) // 4]) / 0.45 if len(steps) else 0


def _no_steeper(blocks: Values) -> Values:
    ramp = np.linspace(0, STEEPEST_DB, len(blocks))
    rising = np.minimum.accumulate(blocks - ramp) + ramp
    falling = np.minimum.accumulate((blocks + ramp)[::-1])[::-1] - ramp
    return np.asarray(np.minimum(rising, falling))


def _opened(blocks: Values, reach: int) -> Values:
    """Without the rises that are narrower than twice `reach`."""
    return -_lowest_within(-_lowest_within(blocks, reach), reach)


def _lowest_within(values: Values, reach: int) -> Values:
    lowest, covered, reach = values.copy(), 0, min(reach, len(values))
    while covered < reach:
        shift, before = min(covered + 1, reach - covered), lowest.copy()
        np.minimum(lowest[shift:], before[:-shift], out=lowest[shift:])
        np.minimum(lowest[:-shift], before[shift:], out=lowest[:-shift])
        covered += shift
    return lowest


def _running_median(values: Values) -> Values:
    half = _SMOOTHED_BLOCKS // 2
    around = np.arange(len(values))[:, np.newaxis] + np.arange(-half, half + 1)
    # Mirrored at the ends, so that one low block there is not a majority.
    return np.sort(np.pad(values, half, "reflect")[around + half])[:, half]


def _noise_about(residuals: Values) -> tuple[float, float]:
    """The median and the spread of the noise, without the signals among it."""
    ranked = np.sort(residuals)
    count = len(ranked)
    ceiling = ranked[count // 4] + 1 + 5 * (ranked[count // 4] - ranked[count // 12])
    for _ in range(3):
        count = int(np.searchsorted(ranked, ceiling, "right"))
        median = float(ranked[count // 2])
        spread = median - float(ranked[int(0.16 * count)])
        ceiling = median + 0.2 + 3 * spread
    return median, spread
