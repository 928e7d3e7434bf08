"""The distribution of a stream of powers, in memory that does not grow with their number."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actions.dsp import kernels
from actions.dsp.arrays import POWER_FLOOR, Power

_MANTISSA_BITS = 23
_FLOOR_BITS = int(np.float32(POWER_FLOOR).view(np.int32))
# Room to spare each time the range grows, so that the counts are seldom copied.
_SPARE_OCTAVES = 4
# The counts of many columns do not fit in the processor's cache. So levels wait in a queue, as
# 16-bit numbers, until there are enough of each column to be worth fetching its counts for.
# Not a power of two, which would put every tile in the same few lines of the cache.
_QUEUED_ROWS = 4090
_QUEUED_BITS = 8


class Histogram:
    """Counts each column's values by the top bits of their floating-point form.

    A level is at most 10 log10(1 + 2^-bits) dB wide: 0.034 dB with 7 bits, 0.004 dB with 10.
    """

    def __init__(self, columns: int, bits: int) -> None:
        self._shift = _MANTISSA_BITS - bits
        self._spare = _SPARE_OCTAVES << bits
        self._lowest = 0
        self._counts = np.zeros((columns, 0), np.uint32)
        queues = columns >= kernels.TILE and bits <= _QUEUED_BITS
        tiles = -(-columns // kernels.TILE) if queues else 0
        self._queue = np.empty((tiles, _QUEUED_ROWS, kernels.TILE), np.uint16)
        self._queued = 0

    def add(self, rows: Power) -> None:
        bits = rows.view(np.int32)
        if len(self._queue):
            self._enqueue(bits)
            return
        low, high = (max(int(each), _FLOOR_BITS) for each in (bits.min(), bits.max()))
        self._cover(low >> self._shift, (high >> self._shift) + 1)
        kernels.count_levels(bits, self._shift, self._lowest, self._counts)

    def _enqueue(self, bits: NDArray[np.int32]) -> None:
        while len(bits):
            head, bits = bits[: _QUEUED_ROWS - self._queued], bits[_QUEUED_ROWS - self._queued :]
            floor = _FLOOR_BITS >> self._shift
            kernels.queue_levels(head, self._shift, floor, self._queued, self._queue)
            self._queued += len(head)
            if self._queued == _QUEUED_ROWS:
                self._count_queue()

    def _count_queue(self) -> None:
        if self._queued:
            levels = self._queue[:, : self._queued]
            self._cover(int(levels.min()), int(levels.max()) + 1)
            kernels.count_queued(self._queue, self._queued, self._lowest, self._counts)
            self._queued = 0

    def absorb(self, other: "Histogram") -> None:
        """Add the counts of a histogram with the same columns and bits."""
        other._count_queue()
        width = other._counts.shape[1]
        self._cover(other._lowest, other._lowest + width)
        self._counts[:, other._lowest - self._lowest :][:, :width] += other._counts

    def _cover(self, low: int, high: int) -> None:
        if not self._counts.size:
            self._lowest = low
        below, above = self._lowest - low, high - self._lowest - self._counts.shape[1]
        if below > 0 or above > 0:
            below, above = (need + self._spare if need > 0 else 0 for need in (below, above))
            self._counts = np.pad(self._counts, ((0, 0), (below, above)))
            self._lowest -= below

    def _edges(self) -> NDArray[np.float64]:
        """Of the levels, once all that was added has been counted."""
        self._count_queue()
        levels = self._lowest + np.arange(self._counts.shape[1] + 1, dtype=np.int32)
        return (levels << self._shift).view(np.float32).astype(np.float64)

    def quantiles(self, shares: ArrayLike) -> NDArray[np.float64]:
        """As `np.quantile(rows, shares, axis=0)`, taking values as spread evenly in a level."""
        edges = self._edges()
        rank = np.asarray(shares) * (int(self._counts[0].sum()) - 1)
        ranks = np.stack([np.floor(rank), np.ceil(rank)])
        found = np.empty((len(rank), len(self._counts)))
        for column, counts in enumerate(self._counts):
            reached = np.cumsum(counts)
            level = np.searchsorted(reached, ranks, side="right")
            within = 1 - (reached[level] - ranks - 0.5) / counts[level]
            lower, upper = edges[level] + within * (edges[level + 1] - edges[level])
            found[:, column] = lower + (rank - ranks[0]) * (upper - lower)
        return found

    def share_above(self, thresholds: ArrayLike) -> NDArray[np.float64]:
        """For each column, the share of its values above each threshold."""
        limits = np.asarray(thresholds, np.float64)
        return self._shares(np.broadcast_to(limits, (len(self._counts), len(limits))))

    def shares_above(self, thresholds: NDArray[np.floating]) -> NDArray[np.float64]:
        """For each column, the share of its values above its own threshold."""
        return self._shares(thresholds[:, np.newaxis])[:, 0]

    def _shares(self, limits: NDArray[np.floating]) -> NDArray[np.float64]:
        edges, shares = self._edges(), np.empty(limits.shape)
        for column, counts in enumerate(self._counts):
            below = np.insert(np.cumsum(counts), 0, 0)
            shares[column] = 1 - np.interp(limits[column], edges, below) / below[-1]
        return shares

    def mean_of_lowest(self, share: float) -> float:
        """Of all columns together."""
        edges = self._edges()
        counts = self._counts.sum(axis=0, dtype=np.float64)
        wanted = share * counts.sum()
        taken = np.clip(wanted - (np.cumsum(counts) - counts), 0, counts)
        return float(np.dot(taken, edges[:-1] + edges[1:]) / 2 / wanted)
