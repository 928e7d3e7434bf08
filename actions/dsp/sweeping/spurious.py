"""How much of each reading the receiver itself could have made: mirrors, aliases and spurs."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import scipy.ndimage
import scipy.special
from numpy.typing import NDArray

from actions.dsp.arrays import Values
from actions.dsp.sweeping.mirrors import opposite_bins

Item = TypeVar("Item")
Mask = NDArray[np.bool_]

# The hops to either side that are consulted.
NEIGHBOURS = 3
# 3 dB worse than the poorest image rejection that is catered for, and the same once cancelled.
_MIRROR, _CANCELLED_MIRROR = 10**-2.7, 10**-4.7
# The most that the anti-alias filter lets through: offsets as shares of the rate, and decibels.
_LEAK = ((0.5, 0.6, 0.7, 0.8, 1.0), (0, -20, -45, -80, -110))
# As shares of the rate: how far out a hop shows strong signals, and how far flicker noise reaches.
_WITNESSED, _NEAR_DC = 0.45, 0.05
# A spur's level varies from one tuning to the next.
_SPUR_MARGIN = 4
_FLICKER_RATIO = 1.25
_FALSE_ALARM = 1e-7


@dataclass(frozen=True)
class Hop:
    """One tuning's spectrum, in units that all hops share."""

    # The place of its lowest bin on the grid that all hops share.
    first: int
    # A row for each detector. The first is the mean, and a maximum comes second.
    readings: Values
    # Of the independent noise powers in the mean, and in one of the looks that the maximum sees.
    averages: float
    averages_per_look: float
    full_scale: float
    # Where mirrors were cancelled, and where a known spur was blanked.
    cancelled: Mask
    blanked: Mask
    # Hops that differ in this are on different scales, and are not averaged.
    scale: object = None

    @property
    def size(self) -> int:
        return int(self.readings.shape[1])


@dataclass(frozen=True)
class Rules:
    # Both as shares of the sample rate, from the centre.
    reach: float
    dc_guard: float
    enbw_bins: float
    has_maximum: bool
    reject: bool

    @property
    def judged_rows(self) -> int:
        """The maximum is judged apart from the mean, since a brief signal shows only there."""
        return 1 + self.has_maximum


@dataclass(frozen=True)
class Judged:
    hop: Hop
    # For each judged row and bin, the most that the receiver could have added.
    spurious: Values
    # The same if a signal at full scale had folded in while no other hop was listening.
    unwitnessed: Values
    # The mean of the noise, and for each judged row a level that noise does not reach.
    noise: float
    ceiling: Values
    # Filled in by stitching: the readings that went into the trace, in every judged row.
    used: Mask


def offsets(bins: int) -> Values:
    """From the centre, as shares of the sample rate."""
    return (np.arange(bins) - bins // 2) / bins


def with_neighbours(items: Iterable[Item], reach: int) -> Iterator[tuple[Item, list[Item]]]:
    """Each item, and all those within `reach` of it, itself included."""
    window: deque[Item] = deque()
    waiting = 0
    for item in items:
        window.append(item)
        waiting += 1
        if len(window) > 2 * reach + 1:
            window.popleft()
        if waiting > reach:
            yield window[-waiting], list(window)
            waiting -= 1
    for remaining in range(waiting, 0, -1):
        yield window[-remaining], list(window)[-remaining - reach :]


def judge(hops: Iterable[Hop], rules: Rules) -> Iterator[Judged]:
    """`hops` rise in frequency."""
    measured = ((hop, _noise_in(hop, rules), _as_witness(hop, rules)) for hop in hops)
    for (hop, _, _), window in with_neighbours(measured, NEIGHBOURS):
        others, noises, witnesses = zip(*window, strict=True)
        noise = min(noises)
        ceiling = _noise_ceiling(hop)[: rules.judged_rows, np.newaxis]
        spurious = unwitnessed = np.zeros((rules.judged_rows, hop.size))
        if rules.reject:
            leak = 10 ** (np.interp(1 - np.abs(offsets(hop.size)), *_LEAK) / 10)
            unwitnessed = spurious + leak * hop.full_scale
            # What is noise-like in a spur has peaks, as noise has.
            peaking = np.maximum(ceiling / ceiling[0], 1)
            spurious = (
                _mirrors(hop, rules)
                + leak * _alias_sources(hop, witnesses, rules)
                + peaking * _spurs(others, rules)
            )
        yield Judged(hop, spurious, unwitnessed, noise, noise * ceiling, np.zeros(hop.size, bool))


def _noise_in(hop: Hop, rules: Rules) -> float:
    """From its quietest tenth, which for an average of n powers is at P⁻¹(n, 0.1) / n."""
    usable = hop.readings[0, np.abs(offsets(hop.size)) <= rules.reach]
    tenth = np.partition(usable, len(usable) // 10)[len(usable) // 10]
    return float(tenth * hop.averages / scipy.special.gammaincinv(hop.averages, 0.1))


def _noise_ceiling(hop: Hop) -> Values:
    """Over the mean of the noise: for the mean of all looks, and for the highest of them."""
    averages = np.array([hop.averages, hop.averages_per_look])
    chances = _FALSE_ALARM * averages / hop.averages
    # Doubled, since the floor is not flat and its estimate leans low.
    return np.asarray(2 * scipy.special.gammainccinv(averages, chances) / averages)


def _mirrors(hop: Hop, rules: Rules) -> Values:
    sources = hop.readings[: rules.judged_rows, opposite_bins(hop.size)]
    return np.asarray(sources * np.where(hop.cancelled, _CANCELLED_MIRROR, _MIRROR))


def _as_witness(hop: Hop, rules: Rules) -> Hop:
    """Its spike at DC is not on the air, and folds into no other hop."""
    if not rules.reject:
        return hop
    is_dc = np.abs(offsets(hop.size)) < rules.dc_guard
    return replace(hop, readings=np.where(is_dc, np.nan, hop.readings[: rules.judged_rows]))


def _alias_sources(hop: Hop, others: Sequence[Hop], rules: Rules) -> Values:
    """What others heard one sample rate away from each bin. Full scale, where none listened."""
    size, half = hop.size, hop.size // 2
    sources = np.full((rules.judged_rows, size), np.nan)
    low, high = half - int(_WITNESSED * size), half + int(_WITNESSED * size)
    for other in others:
        # The lower half of a hop hears aliases from above it, and the upper half from below.
        for start, stop, fold in ((0, half, size), (half, size, -size)):
            shift = hop.first + fold - other.first
            first, end = max(start, low - shift), min(stop, high - shift)
            if first < end:
                heard = other.readings[:, first + shift : end + shift]
                np.fmax(sources[:, first:end], heard, out=sources[:, first:end])
    # A source's bin is rounded, and its skirts are steep.
    known = np.nan_to_num(sources, nan=hop.full_scale)
    return np.asarray(scipy.ndimage.maximum_filter1d(known, 3))


def _spurs(hops: Sequence[Hop], rules: Rules) -> Values:
    """What stands at the same offset in nearly every hop moves with the tuning."""
    size = hops[0].size
    if len(hops) < 3:
        return np.zeros(size)
    common = np.sort([hop.readings[0] for hop in hops], axis=0)[(len(hops) - 1) // 5]
    distance = np.abs(offsets(size))
    # A signal that fills every hop is common to them too, so only what is narrow counts.
    width = round(8 * rules.enbw_bins) | 1
    around = scipy.ndimage.percentile_filter(common, 40, width)
    chance = 1 + max(2.5 / np.sqrt(min(hop.averages for hop in hops)), 0.5)
    excess = np.where(common > chance * around, common - around, 0)
    # Flicker noise is broad but smooth, and shows against the rest of the hop.
    hump = scipy.ndimage.uniform_filter1d(np.minimum(common, 2 * around), width)
    floor = np.median(common[distance <= rules.reach])
    is_flicker = (distance < _NEAR_DC) & (hump > _FLICKER_RATIO * floor)
    excess = np.where(is_flicker, np.maximum(np.maximum(common, hump) - floor, excess), excess)
    return np.asarray(_SPUR_MARGIN * scipy.ndimage.maximum_filter1d(excess, 3))
