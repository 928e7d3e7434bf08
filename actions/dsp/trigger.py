"""Watch the power in a band, and cut out the samples around its first rise above a threshold."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from actions.dsp.arrays import Complex, Power, frames
from actions.dsp.histogram import Histogram
from actions.dsp.noise import noise_level
from actions.dsp.spectrum import transform
from actions.dsp.statistics import power_of
from actions.dsp.windows import enbw_bins

# Rows of samples, and the band's power in each row.
Looks = Iterator[tuple[Complex, Power]]


@dataclass(frozen=True)
class Band:
    """Measured over `length` samples at a time: in some `bins` of their spectrum, or in all."""

    length: int
    bins: slice | None = None

    def looks(self, blocks: Iterable[Complex]) -> Looks:
        for rows in frames(blocks, self.length):
            if self.bins is None:
                yield rows, power_of(rows).mean(axis=1)
            else:
                in_band = power_of(transform(rows, "hanning"))[:, self.bins].sum(axis=1)
                yield rows, in_band / enbw_bins("hanning", self.length)

    @property
    def averages(self) -> float:
        """How many independent noise powers one look amounts to."""
        if self.bins is None:
            return self.length
        # Neighbouring Hann bins are correlated, by a factor of 35/18 in all.
        return max(len(range(self.length)[self.bins]) * 18 / 35, 1)


def with_noise_level(looks: Looks, band: Band, count: int) -> tuple[Looks, float]:
    """The noise in the first `count` looks, which are not lost to the trigger."""
    seen, total = [], 0
    while total < count and (look := next(looks, None)):
        seen.append(look)
        total += len(look[1])
    powers = np.concatenate([power for _, power in seen])[:count]
    histogram = Histogram(1, 10)
    histogram.add(powers[:, np.newaxis])
    return itertools.chain(seen, looks), noise_level(histogram, band.averages)


@dataclass(frozen=True)
class Event:
    # In samples from the start of the stream.
    start: int
    # Until the power first falls below the threshold again, or the cut ends.
    length: int
    peak_power: float


def cut_around_event(
    looks: Looks,
    threshold: float,
    *,
    before: int,
    after: int,
    timeout: int,
    keep: Callable[[Complex], None],
) -> Event | None:
    """Hand `keep` the samples from `before` the event to `after` its start.

    The trigger is armed for `timeout` samples, once `before` samples have gone by.
    """
    past: deque[Complex] = deque()
    position = held = 0
    for rows, power in looks:
        starts = position + rows.shape[1] * np.arange(len(rows))
        armed = (starts >= before) & (starts < before + timeout + rows.shape[1])
        if len(hits := np.flatnonzero(armed & (power > threshold))):
            first = hits[0]
            excess = held + first * rows.shape[1] - before
            for samples in (*past, rows[:first].reshape(-1)):
                keep(samples[max(excess, 0) :])
                excess -= len(samples)
            rest = itertools.chain([(rows[first:], power[first:])], looks)
            return _follow(rest, int(starts[first]), threshold, after, keep)
        position += rows.size
        if position >= before + timeout + rows.shape[1]:
            break
        past.append(rows.reshape(-1))
        held += rows.size
        while past and held - len(past[0]) >= before:
            held -= len(past.popleft())
    return None


def _follow(
    looks: Looks, start: int, threshold: float, count: int, keep: Callable[[Complex], None]
) -> Event:
    kept, length, peak = 0, 0, 0.0
    for rows, power in looks:
        samples = rows.reshape(-1)[: count - kept]
        if length == kept:
            stored = power[: -(-len(samples) // rows.shape[1])]
            lasting = stored[np.logical_and.accumulate(stored > threshold)]
            length += len(lasting) * rows.shape[1]
            peak = max(peak, float(lasting.max(initial=0)))
        keep(samples)
        kept += len(samples)
        if kept == count:
            break
    return Event(start, min(length, kept), peak)
