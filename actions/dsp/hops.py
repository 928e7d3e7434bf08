"""Cover a span with a narrower radio, and stitch the hops' spectra into one trace."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import Values

Span = tuple[float, float]


class Hop(NamedTuple):
    centre: float
    # The stretches of the trace that this hop supplies.
    spans: tuple[Span, ...]


class OutOfReachError(ValueError):
    def __init__(self, frequency: float) -> None:
        self.frequency = frequency


def plan_hops(
    span: Span, reach: float, dc_guard: float, nearest_tunable: Callable[[float], float]
) -> Iterator[Hop]:
    """Each hop supplies what lies within `reach` of its centre, but not within `dc_guard`.

    Hops fall into pairs that fill each other's centres, so the trace has no DC spike and no
    hole. Centres stay inside the span where they can, as a calibration may end with it. Only a
    radio that cannot tune elsewhere, such as a replayed file, supplies its own centre.
    """
    start, stop = span
    missing = [span]
    while missing:
        low = missing[0][0]
        # In whole hertz, rounded the way that leaves no sliver for a further hop.
        wishes = (
            math.floor(min(low + reach, stop)),
            math.ceil(max(stop - reach, start)),
            math.floor(low + reach),
            math.floor(low - reach / 2),
        )
        for centre, guard in [*((wish, dc_guard) for wish in wishes), (low, 0)]:
            centre = nearest_tunable(centre)
            # The slack absorbs the rounding of centre - reach.
            heard = (
                (centre - reach - 1e-3, centre - guard),
                (centre + guard, centre + reach + 1e-3),
            )
            if any(first <= low < last for first, last in heard):
                break
        else:
            raise OutOfReachError(low)
        supplied: list[Span] = []
        for side in heard:
            supplied += filter(None, (_overlap(gap, side) for gap in missing))
            outside = ((-math.inf, side[0]), (side[1], math.inf))
            missing = [part for gap in missing for out in outside if (part := _overlap(gap, out))]
        yield Hop(centre, tuple(supplied))


def _overlap(first: Span, second: Span) -> Span | None:
    low, high = max(first[0], second[0]), min(first[1], second[1])
    return (low, high) if low < high else None


class Trace:
    """Points at start + i × step. Each reads the strongest bin within half a step of it.

    So a carrier between two points is not lost. But the strongest of several bins of noise is
    above the noise. The looks at a hop are therefore dealt into two halves, and each half is
    read at the bin that is strongest in the other. A maximum, and an undivided dwell, choose
    their own bin. Points closer together than the bins read the nearest.
    """

    def __init__(
        self, series: Sequence[str], halves: Sequence[int], start: float, step: float, points: int
    ) -> None:
        """`halves` holds the number of looks in each half, or in an undivided dwell."""
        self._series = series
        self._halves = halves
        self._start = start
        self._step = step
        self._values = np.zeros((len(series), len(halves), points), np.float32)
        self._strongest = np.zeros_like(self._values)

    def merge(
        self, spectra: Values, centre: float, sample_rate: float, spans: Sequence[Span]
    ) -> None:
        """One hop's `spectra`, indexed by series, half and bin."""
        length = spectra.shape[2]
        bins, points = np.hstack([self._pairs(length, centre, sample_rate, s) for s in spans])
        powers = spectra[:, :, bins].astype(np.float32)
        for index in np.ndindex(powers.shape[:2]):
            series, half = index
            guide = powers[index] if self._series[series] == "maximum" else powers[series, half - 1]
            np.maximum.at(self._strongest[index], points, guide)
            chosen = guide == self._strongest[index][points]
            self._values[index][points[chosen]] = powers[index][chosen]

    def values(self) -> Values:
        """A row for each series."""
        joins: dict[str, Callable[[Values], Values]] = {
            "minimum": lambda halves: halves.min(axis=0),
            "maximum": lambda halves: halves.max(axis=0),
            "mean": lambda halves: np.average(halves, axis=0, weights=self._halves),
            # The median of few powers leans high, and a mean in decibels leans low by as much.
            "median": lambda halves: halves.prod(axis=0, dtype=np.float64) ** (1 / len(halves)),
            "sample": lambda halves: halves[0],
        }
        return np.array([joins[n](v) for n, v in zip(self._series, self._values, strict=True)])

    def _pairs(
        self, length: int, centre: float, sample_rate: float, span: Span
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The bins in `span`, and the point that each may supply."""
        spacing = sample_rate / length
        lowest_bin = centre - length // 2 * spacing
        if spans_bins(self._step, spacing):
            first, last = (round((edge - lowest_bin) / spacing) for edge in span)
            bins = np.arange(first, last + 1)
            points = np.rint((lowest_bin + bins * spacing - self._start) / self._step).astype(int)
        else:
            first, last = (round((edge - self._start) / self._step) for edge in span)
            points = np.arange(first, last + 1)
            bins = np.rint((self._start + points * self._step - lowest_bin) / spacing).astype(int)
        return bins, np.clip(points, 0, self._values.shape[2] - 1)


def spans_bins(step: float, spacing: float) -> bool:
    """Whether a point may have more than one bin to choose from."""
    return step > 1.001 * spacing
