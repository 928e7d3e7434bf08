"""Find the emissions in a spectrum, and their bandwidths as ITU-R SM.443 defines them."""

import functools
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.special

from actions.dsp.arrays import Values
from actions.dsp.sweeping.trace import runs
from actions.dsp.windows import Window, window

# A valley of 12 dB parts two emissions.
_VALLEY = 16
_FALSE_ALARM = 1e-7
# Over the floor: the least that a mean must reach, and the least that it is followed down to.
_FAINTEST, _FOOT = 1.6, 1.25
# Under this, a brief signal's shape is clearer in the peaks than in the mean.
_CLEAR = 10
_NEAR_BINS = 8


class Extent(NamedTuple):
    """In bins, where bin k lies from k - 0.5 to k + 0.5."""

    first: int
    end: int
    # Holding 99 % of the power.
    low: float
    high: float
    # None where the signal is less than x dB above the noise.
    x_db_width: float | None


def find_emissions(
    mean: Values,
    peak: Values,
    averages: tuple[float, float],
    channel_bins: float,
    name: Window,
    x_db: float,
) -> list[Extent]:
    """`mean` and `peak` are relative to the noise floor.

    `averages` has the independent noise powers in the mean, and in one look. Signals are sought
    in the mean, and those too brief to show there in the peaks.
    """
    total, each = averages
    rare = scipy.special.gammainccinv(total, _FALSE_ALARM) / total
    foot = max(1 + 3 / math.sqrt(total), _FOOT)
    steady = _find(mean, 1, max(1.25 * rare, _FAINTEST), foot, channel_bins)
    usual, rare = scipy.special.gammainccinv(each, each / total * np.array([0.1, _FALSE_ALARM]))
    brief = _find(peak, usual / each, 2 * rare / each, 1.5 * usual / each, channel_bins)
    clear = [part for part in steady if mean[slice(*part)].max() > _CLEAR]
    strong = [_measure(mean - 1, *part, foot - 1, name, x_db) for part in clear]
    brief = [part for part in brief if not _overlaps(part, clear)]
    steady = [part for part in steady if part not in clear and not _overlaps(part, brief)]
    brief = [part for part in brief if not _is_splatter(peak, part, strong)]
    # A click or two can lift a short mean as well.
    lifted = mean - 1 < 2 * peak * each / total
    steady = [p for p in steady if not (lifted[slice(*p)].all() and _is_splatter(peak, p, strong))]
    return [
        *strong,
        *(_measure(mean - 1, *part, foot - 1, name, x_db) for part in steady),
        *(_measure(peak - 1, *part, 1.5 * usual / each, name, x_db) for part in brief),
    ]


def _overlaps(part: tuple[int, int], others: list[tuple[int, int]]) -> bool:
    return any(first < part[1] and part[0] < end for first, end in others)


def _is_splatter(peak: Values, part: tuple[int, int], strong: list[Extent]) -> bool:
    """A piece of the skirt that hard keying makes, which falls with the square of the distance.

    A real signal stands above what lies between it and the nearest strong one on that side.
    """
    level, middle = peak[slice(*part)].max(), sum(part) / 2
    for side in (-1, 1):
        beyond = [each for each in strong if side * (each.low - middle) > 0]
        if not beyond:
            continue
        skirt = sum(
            peak[each.first : each.end].sum() / ((each.low + each.high) / 2 - middle) ** 2
            for each in beyond
        )
        if side > 0:
            between = peak[part[1] : int(min(each.low for each in beyond))]
        else:
            between = peak[math.ceil(max(each.high for each in beyond)) : part[0]]
        if level < skirt and len(between) >= _NEAR_BINS and level < 4 * np.median(between):
            return True
    return False


def _find(
    spectrum: Values, usual: float, least: float, foot: float, channel_bins: float
) -> list[tuple[int, int]]:
    parts = [
        (first, end)
        for start, stop in runs(spectrum > foot)
        if spectrum[start:stop].max() > least * max(_beside(spectrum, start, stop) / usual, 1)
        for first, end in pairwise([start, *_valleys(spectrum, start, stop), stop])
    ]
    return _with_sidebands(spectrum, parts, channel_bins)


def _beside(spectrum: Values, start: int, stop: int) -> float:
    """The level on its quieter side. On the skirt of a stronger signal, that is above the floor."""
    sides = spectrum[max(start - 2 * _NEAR_BINS, 0) : start], spectrum[stop:][: 2 * _NEAR_BINS]
    return min((float(side.mean()) for side in sides if len(side)), default=0)


def _valleys(spectrum: Values, start: int, stop: int) -> Iterator[int]:
    levels = spectrum[start:stop].tolist()
    top = bottom = 0
    for index, level in enumerate(levels):
        if min(levels[top], level) > _VALLEY * levels[bottom]:
            yield start + bottom
            top = bottom = index
        elif level > levels[top]:
            top = bottom = index
        elif level < levels[bottom]:
            bottom = index


def _with_sidebands(
    spectrum: Values, parts: list[tuple[int, int]], channel_bins: float
) -> list[tuple[int, int]]:
    """From the strongest down, each takes in the neighbours that are its own lobes."""
    free = set(range(len(parts)))
    whole = []
    for index in sorted(free, key=lambda each: -spectrum[slice(*parts[each])].max()):
        if index not in free:
            continue
        free.remove(index)
        first = last = index
        while lobes := [
            each
            for each in (first - 1, last + 1)
            if each in free
            and _is_lobe(spectrum, parts[each], (parts[first][0], parts[last][1]), channel_bins)
        ]:
            free -= set(lobes)
            first, last = min(first, *lobes), max(last, *lobes)
        whole.append((parts[first][0], parts[last][1]))
    return whole


def _is_lobe(
    spectrum: Values, part: tuple[int, int], parent: tuple[int, int], channel_bins: float
) -> bool:
    """The other tone of a pair within one channel, or a sideband with a twin on the other side."""
    gap = max(part[0] - parent[1], parent[0] - part[1])
    if gap > max(_NEAR_BINS, (part[1] - part[0]) / 4):
        return False
    level, strongest = (spectrum[slice(*each)].max() for each in (part, parent))
    own, centre = _centroid(spectrum, *part), _centroid(spectrum, *parent)
    if 4 * level > strongest:
        return bool(abs(own - centre) < 0.75 * channel_bins)
    first, end = (round(2 * centre - edge) for edge in (part[1] - 1, part[0] - 1))
    twin = spectrum[max(first, 0) : max(end, 0)].max(initial=0)
    return bool(level / 2.5 < twin < 2.5 * level)


def _centroid(spectrum: Values, first: int, end: int) -> float:
    return float(np.average(np.arange(first, end), weights=spectrum[first:end]))


def _measure(
    excess: Values, first: int, end: int, noise: float, name: Window, x_db: float
) -> Extent:
    """The window widens what it shows, so its own width is taken out."""
    part = np.maximum(excess[first:end], 1e-9)
    low, high = _holding_99_percent(part)
    own_99, own_x_db = _window_widths(name, x_db)
    # Widths add as squares for smooth shapes, and more nearly in line for sharp ones.
    smooth = math.sqrt(max((high - low) ** 2 - own_99**2, 0))
    half = max(min(smooth, high - low - 0.25 * own_99), 1) / 2
    middle = first + (low + high) / 2
    x_db_width = None
    if part.max() * 10 ** (-x_db / 10) > noise:
        # A steep edge moves out by about 0.7 of what a carrier does.
        x_db_width = max(_x_db_width(part, x_db) - 0.7 * own_x_db, 1)
    return Extent(first, end, middle - half, middle + half, x_db_width)


def _holding_99_percent(part: Values) -> tuple[float, float]:
    reached = np.insert(np.cumsum(part), 0, 0) / part.sum()
    low, high = np.interp([0.005, 0.995], reached, np.arange(len(reached)) - 0.5)
    return float(low), float(high)


def _x_db_width(part: Values, x_db: float) -> float:
    """Between the outermost crossings, which are interpolated in decibels."""
    over = np.pad(10 * np.log10(part / part.max()) + x_db, 1, constant_values=-x_db)
    first, *_, last = np.repeat(np.flatnonzero(over > 0), 2)
    beyond = [
        over[at] / (over[at] - over[out]) for at, out in ((first, first - 1), (last, last + 1))
    ]
    return float(last - first + sum(beyond))


@functools.lru_cache(maxsize=8)
def _window_widths(name: Window, x_db: float) -> tuple[float, float]:
    """What a carrier reads, in bins: its 99 % and its x dB width."""
    length = 64
    carrier = window(name, length) * np.exp(2j * np.pi * (0.5 + 0.25 / length) * np.arange(length))
    power = np.abs(np.fft.fft(carrier)) ** 2
    low, high = _holding_99_percent(power)
    return high - low, _x_db_width(power, x_db)
