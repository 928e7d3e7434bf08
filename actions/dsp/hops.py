"""Cover a span with a narrower radio, and stitch the hops' spectra into one trace."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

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
        wishes = (min(low + reach, stop), max(stop - reach, start), low + reach, low - reach / 2)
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
    """Points at start + i × step. Each takes the highest bin within half a step of it.

    So a carrier between two points is not lost. Points closer than the bins take the nearest.
    """

    def __init__(self, series: int, start: float, step: float, points: int) -> None:
        self.values = np.zeros((series, points))
        self._start = start
        self._step = step

    def merge(self, spectra: Values, centre: float, sample_rate: float, span: Span) -> None:
        length = spectra.shape[1]
        spacing = sample_rate / length
        lowest_bin = centre - length // 2 * spacing
        if self._step > 1.001 * spacing:
            first, last = (round((edge - lowest_bin) / spacing) for edge in span)
            bins = np.arange(first, last + 1)
            points = np.rint((lowest_bin + bins * spacing - self._start) / self._step).astype(int)
        else:
            first, last = (round((edge - self._start) / self._step) for edge in span)
            points = np.arange(first, last + 1)
            bins = np.rint((self._start + points * self._step - lowest_bin) / spacing).astype(int)
        points = np.clip(points, 0, self.values.shape[1] - 1)
        for trace, spectrum in zip(self.values, spectra, strict=True):
            np.maximum.at(trace, points, spectrum[bins])
