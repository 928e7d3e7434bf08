"""The detectors: minimum, maximum, mean, median and sample, of linear power."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from actions.dsp import kernels
from actions.dsp.arrays import Complex, Power, Values, frames
from actions.dsp.histogram import Histogram

# Up to either of these, keeping every value costs no more than a histogram does.
EXACT_VALUES = 2**22
EXACT_ROWS = 4096


def power_of(samples: Complex) -> Power:
    """|x|²"""
    power = np.empty(samples.shape, np.float32)
    kernels.square_magnitudes(samples.reshape(-1).view(np.float32), power.reshape(-1))
    return power


class Statistics:
    """The detectors down each column of the rows added.

    Quantiles need `ranked`. They are exact for few rows, and else come from a histogram.
    """

    def __init__(self, rows: int, columns: int, *, ranked: bool) -> None:
        self.minimum = np.full(columns, np.finfo(np.float32).max, np.float32)
        self.maximum = np.zeros(columns, np.float32)
        self.sample = np.zeros(columns, np.float32)
        self.added = 0
        self._total = np.zeros(columns)
        few = rows <= EXACT_ROWS or rows * columns <= EXACT_VALUES
        self._kept = np.empty((rows if ranked and few else 0, columns), np.float32)
        bits = 10 if columns == 1 else 7
        self._histogram = Histogram(columns, bits) if ranked and not few else None

    def add(self, rows: Power) -> None:
        if not len(rows):
            return
        if not self.added:
            self.sample = rows[0].copy()
        if rows.shape[1] == 1:
            # One column leaves the kernel nothing to vectorise.
            np.minimum(self.minimum, rows.min(), out=self.minimum)
            np.maximum(self.maximum, rows.max(), out=self.maximum)
            self._total += rows.sum()
        else:
            kernels.fold_rows(rows, self.minimum, self.maximum, self._total)
        if len(self._kept):
            self._kept[self.added : self.added + len(rows)] = rows
        if self._histogram:
            self._histogram.add(rows)
        self.added += len(rows)

    @property
    def mean(self) -> NDArray[np.float64]:
        return self._total / self.added

    def quantiles(self, shares: Sequence[float]) -> Values:
        if self._histogram:
            return np.clip(self._histogram.quantiles(shares), self.minimum, self.maximum)
        kept = self._kept[: self.added]
        return np.asarray(np.quantile(kept, shares, axis=0, overwrite_input=True))

    def series(self, names: Sequence[str]) -> Values:
        """One row for each of minimum, maximum, mean, median and sample that is named."""
        return np.array(
            [self.quantiles([0.5])[0] if n == "median" else getattr(self, n) for n in names]
        )


def detect_over_rows(
    batches: Iterable[Power], shape: tuple[int, int], names: Sequence[str]
) -> Values:
    """The named detectors down the columns of an array of `shape` that arrives in batches."""
    statistics = Statistics(*shape, ranked="median" in names)
    for rows in batches:
        statistics.add(rows)
    return statistics.series(names)


def _detect_along_rows(rows: Power, names: Sequence[str]) -> Values:
    detectors = {
        "minimum": lambda: rows.min(axis=1),
        "maximum": lambda: rows.max(axis=1),
        "mean": lambda: rows.mean(axis=1),
        "median": lambda: np.median(rows, axis=1),
        "sample": lambda: rows[:, 0],
    }
    return np.array([detectors[name]() for name in names])


def detect_over_time(blocks: Iterable[Complex], length: int, names: Sequence[str]) -> Values:
    """For each detector, one value from each run of `length` consecutive samples."""
    powers = map(power_of, blocks)
    if length <= EXACT_VALUES:
        return np.hstack([_detect_along_rows(rows, names) for rows in frames(powers, length)])
    columns = []
    run = Statistics(length, 1, ranked="median" in names)
    for power in powers:
        while len(power):
            head, power = np.split(power, [length - run.added])
            run.add(head[:, np.newaxis])
            if run.added == length:
                columns.append(run.series(names))
                run = Statistics(length, 1, ranked="median" in names)
    return np.hstack(columns)


def mean_power(blocks: Iterable[Complex]) -> float:
    total, count = 0.0, 0
    for block in blocks:
        total += float(power_of(block).sum())
        count += len(block)
    return total / count
