"""A histogram of levels for each point. Unlike percentiles, histograms can be added."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bandwatch.monitoring.history import packing
from bandwatch.monitoring.spectrum import Indices, Values

# Class k holds the levels from 5k to 5k + 4 tenths of a decibel.
CLASS_TENTHS = 5
_NO_CLASS = 2**15
_SIZES = struct.Struct("<II")


@dataclass(frozen=True)
class Histograms:
    """Each point has only the classes from its lowest to its highest, end to end in `counts`."""

    lowest: Indices
    widths: Indices
    counts: Indices

    @classmethod
    def of(cls, levels: Values) -> Self:
        tenths = packing.in_steps(levels, packing.TENTHS).astype(np.int64)
        widths = (tenths != packing.NOT_MEASURED).astype(np.int64)
        return cls(tenths // CLASS_TENTHS * widths, widths, np.ones(widths.sum(), np.int64))

    @classmethod
    def side_by_side(cls, parts: Sequence[Self]) -> Self:
        arrays = zip(*((each.lowest, each.widths, each.counts) for each in parts), strict=True)
        return cls(*map(np.concatenate, arrays))

    @classmethod
    def added(cls, parts: Sequence[Self], columns: Indices | None = None) -> Self:
        """Point by point, or pooled into columns that begin at these points."""
        lowest = np.min([np.where(p.widths > 0, p.lowest, _NO_CLASS) for p in parts], axis=0)
        ends = np.max([np.where(p.widths > 0, p.lowest + p.widths, -_NO_CLASS) for p in parts], 0)
        points = len(lowest)
        if columns is not None:
            lowest, ends = np.minimum.reduceat(lowest, columns), np.maximum.reduceat(ends, columns)
        widths = np.maximum(ends - lowest, 0)
        # Where class 0 of each point would lie.
        origins = np.cumsum(widths) - widths - lowest
        if columns is not None:
            origins = np.repeat(origins, np.diff(columns, append=points))
        counts = np.zeros(widths.sum(), np.int64)
        for part in parts:
            places = np.repeat(origins + part.lowest - part.starts[:-1], part.widths)
            places += np.arange(len(places))
            np.add.at(counts, places, part.counts.astype(np.int64, copy=False))
        return cls(lowest * (widths > 0), widths, counts)

    @cached_property
    def starts(self) -> Indices:
        """Where each point's counts begin, and where the last point's end."""
        return np.concatenate([[0], np.cumsum(self.widths)])

    def __getitem__(self, points: slice) -> Self:
        first, end, _ = points.indices(len(self.widths))
        counts = self.counts[self.starts[first] : self.starts[end]]
        return type(self)(self.lowest[points], self.widths[points], counts)

    def percentiles(self, percents: Sequence[float]) -> list[Values]:
        """Between the two nearest ranks, as NumPy's are, and within 0.45 dB of those."""
        if not len(self.counts):
            return [np.full(len(self.widths), np.nan) for _ in percents]
        running = np.concatenate([[0], np.cumsum(self.counts, dtype=np.int64)])
        before, totals = running[self.starts[:-1]], np.diff(running[self.starts])

        def level_at(ranks: Values) -> Values:
            among_all = before + ranks.astype(np.int64)
            places = np.searchsorted(running, among_all, "right").clip(1, len(self.counts)) - 1
            # As if a class's levels were spread evenly over it.
            within = (among_all - running[places] + 0.5) / np.maximum(self.counts[places], 1)
            tenths = np.clip(within * CLASS_TENTHS - 0.5, 0, CLASS_TENTHS - 1)
            classes = self.lowest + places - self.starts[:-1]
            return np.asarray((classes * CLASS_TENTHS + tenths) / packing.TENTHS)

        found = []
        for percent in percents:
            ranks = (totals - 1) * (percent / 100)
            below, above = level_at(np.floor(ranks)), level_at(np.ceil(ranks))
            found.append(np.where(totals > 0, below + (above - below) * (ranks % 1), np.nan))
        return found

    def pack(self) -> bytes:
        lowest = packing.pack_values(self.lowest / packing.TENTHS, packing.TENTHS)
        widths = packing.pack_counts(self.widths)
        return (
            _SIZES.pack(len(lowest), len(widths))
            + lowest
            + widths
            + packing.pack_counts(self.counts)
        )

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        first, second, third = np.cumsum([_SIZES.size, *_SIZES.unpack_from(data)])
        lowest = np.rint(packing.unpack_values(data[first:second]) * packing.TENTHS)
        widths = packing.unpack_counts(data[second:third])
        return cls(
            lowest.astype(np.int64), widths.astype(np.int64), packing.unpack_counts(data[third:])
        )
