"""From a spectrum's bins to the points of a trace, as a spectrum analyzer's detectors do it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special

from actions.dsp.arrays import Values
from actions.dsp.sweeping.spurious import Mask
from actions.dsp.sweeping.stitching import Stretch, joined

# The floor around a bin is taken over this many resolution bandwidths, or two steps if wider.
_FLOOR_WIDTH = 24
# The chance that noise alone makes a point read its strongest bin.
_FALSE_PEAK = 1e-3
_FEWEST_BINS, _MOST_BINS = 2**13, 2**21


@dataclass(frozen=True)
class Grid:
    """Evenly spaced frequencies."""

    start: float
    step: float

    def nearest(self, frequency: float | Values) -> np.ndarray:
        return np.asarray(np.floor((frequency - self.start) / self.step + 0.5), np.int64)

    def at(self, index: float | np.ndarray) -> Values:
        return np.asarray(self.start + self.step * index)


class Trace:
    """Each point stands for the whole step around it, at the ends of the span too.

    `maximum` is the highest reading in the step, and `integrated` the power within it. The others
    read the strongest bin if that stands above the noise around it, so a carrier between points
    keeps its level. If none does, the mean is that of the whole step, and the rest read the
    point's own bin, so that noise is not raised by picking its peaks.
    """

    def __init__(
        self, series: Sequence[str], points: Grid, count: int, bins: Grid, enbw_bins: float
    ) -> None:
        """`series` names the rows of the stretches, of which the first is the mean."""
        self._series = list(series)
        self._points, self._bins, self._enbw_bins = points, bins, enbw_bins
        self._own = np.full((len(series), count), np.nan, np.float32)
        self._strongest = np.zeros((len(series), count), np.float32)
        self._highest = np.zeros(count, np.float32)
        # Of the mean over each step, and of the part of it that was heard, in bins.
        self._integral, self._heard = np.zeros(count), np.zeros(count)
        self.flagged: Mask = np.zeros(count, np.bool_)
        self.missing: Mask = np.zeros(count, np.bool_)

    @property
    def _bins_per_step(self) -> float:
        return self._points.step / self._bins.step

    def draw(self, stretches: Iterable[Stretch], averages: float) -> None:
        """`averages` is the number of independent noise powers in one hop's mean."""
        ends = self._points.at(np.array([-0.5, len(self.flagged) - 0.5]))
        width = min(round(max(_FLOOR_WIDTH * self._enbw_bins, 2 * self._bins_per_step)), _MOST_BINS)
        # Beyond the ends as well, so that the floor can be seen beside a signal that fills them.
        first, last = self._bins.nearest(ends) + np.array([-1, 1]) * min(width // 2, _FEWEST_BINS)
        for stretch in joined(stretches, first, last + 1, max(width, _FEWEST_BINS)):
            self._add_own_bins(stretch)
            self._add_integral(stretch)
            if self._bins_per_step > 1.001:
                self._add_peaks(stretch, self._stands_out(stretch.readings[0], width, averages))

    def values(self, name: str) -> Values:
        if name == "integrated":
            found = self._integral / self._enbw_bins
        else:
            row = self._series.index(name)
            found = self._own[row]
            if name == "mean" and self._bins_per_step > 1.001:
                average = self._integral / np.maximum(self._heard, 1e-9)
                found = np.maximum(average, self._strongest[0])
            elif name == "maximum":
                found = np.maximum(found, self._highest)
            else:
                found = np.where(self._strongest[0] > 0, self._strongest[row], found)
        return np.where(self.missing, np.nan, found)

    def _points_between(self, low: float, high: float) -> np.ndarray:
        """Those whose steps reach into these places on the grid of bins."""
        first, last = self._points.nearest(self._bins.at(np.array([low, high])))
        return np.arange(max(first, 0), min(last + 1, len(self.flagged)))

    def _add_own_bins(self, stretch: Stretch) -> None:
        size = len(stretch.flagged)
        points = self._points_between(stretch.first - 1, stretch.first + size)
        bins = self._bins.nearest(self._points.at(points)) - stretch.first
        inside = (bins >= 0) & (bins < size)
        points, bins = points[inside], bins[inside]
        self._own[:, points] = stretch.readings[:, bins]
        self.flagged[points] |= stretch.flagged[bins]
        self.missing[points] |= np.isnan(stretch.readings[0, bins])

    def _add_integral(self, stretch: Stretch) -> None:
        mean, size = stretch.readings[0], len(stretch.flagged)
        points = self._points_between(stretch.first - 0.5, stretch.first + size - 0.5)
        if not len(points):
            return
        borders = self._points.at(np.append(points, points[-1] + 1) - 0.5)
        places = (borders - self._bins.start) / self._bins.step - stretch.first + 0.5
        self._integral[points] += sum_between(np.nan_to_num(mean), places)
        self._heard[points] += sum_between(np.isfinite(mean).astype(float), places)

    def _stands_out(self, mean: Values, width: int, averages: float) -> Mask:
        """An average of n noise powers has a gamma distribution, whose quantiles are known."""
        tries = max(self._bins_per_step / self._enbw_bins, 1)
        rare = scipy.special.gammainccinv(averages, _FALSE_PEAK / tries)
        ratio = rare / scipy.special.gammaincinv(averages, 0.25)
        floors = []
        for part in np.array_split(mean, max(len(mean) // width, 1)):
            heard = np.count_nonzero(np.isfinite(part))
            floors.append(np.full(len(part), np.partition(part, heard // 4)[heard // 4]))
        return np.asarray(mean > ratio * np.concatenate(floors))

    def _add_peaks(self, stretch: Stretch, stands_out: Mask) -> None:
        frequencies = self._bins.at(stretch.first + np.arange(len(stands_out)))
        points = self._points.nearest(frequencies)
        inside = (points >= 0) & (points < len(self.flagged))
        self.flagged[points[inside & stretch.flagged]] = True
        # The outer halves of the end points may be beyond the radio, which is no fault.
        in_span = (frequencies >= self._points.start) & (
            frequencies <= self._points.at(len(self.flagged) - 1)
        )
        self.missing[points[in_span & np.isnan(stretch.readings[0])]] = True
        if "maximum" in self._series:
            highest = stretch.readings[self._series.index("maximum"), inside]
            np.fmax.at(self._highest, points[inside], highest.astype(np.float32))
        (peaks,) = np.nonzero(inside & stands_out)
        readings, points = stretch.readings[:, peaks].astype(np.float32), points[peaks]
        np.maximum.at(self._strongest[0], points, readings[0])
        strongest = readings[0] == self._strongest[0, points]
        self._strongest[:, points[strongest]] = readings[:, strongest]


def sum_between(values: Values, places: Values) -> Values:
    """Along the last axis, between rising places. Value k lies from k to k + 1, and can be cut.

    Not by differences of a running sum, in which a strong signal would drown those after it.
    """
    size = values.shape[-1]
    places = np.clip(places, 0, size)
    cuts = np.minimum(places.astype(np.int64), size - 1)
    whole = np.add.reduceat(values[..., : cuts[-1] + 1], cuts, axis=-1)[..., :-1]
    whole[..., cuts[1:] == cuts[:-1]] = 0
    parts = values[..., cuts] * (places - cuts).astype(values.dtype)
    return np.asarray(np.maximum(whole + np.diff(parts, axis=-1), 0))


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The first and the end of each."""
    borders = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(first, end) for first, end in borders.reshape(-1, 2).tolist()]
