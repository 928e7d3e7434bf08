"""When an emitter is on. Periods count from the Unix epoch, so all sensors hear the same bursts."""

import math
import random
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hardware.radios.simulation.clock import exactly
from hardware.radios.simulation.emitter import Emitter

# A raised-cosine edge holds 3/8 of the energy that its time would at full power. Starting it this
# share of the rise early gives a burst the same energy as with hard keying.
_LEAD = 5 / 8

Span = tuple[int, int, NDArray[np.float32] | None]


class Keying:
    """An emitter's bursts, in the samples of a stream that began at Unix time `started`."""

    def __init__(self, emitter: Emitter, sample_rate: float, started: Fraction) -> None:
        self._emitter = emitter
        per_ms = sample_rate / 1000
        self._period = (emitter.period_ms or 0) * per_ms
        self._length = (emitter.on_ms or 0) * per_ms
        self._rise = emitter.rise_ms * per_ms
        periods = started * 1000 / exactly(emitter.period_ms) if emitter.period_ms else 0
        self._elapsed, self._phase = math.floor(periods), float(periods % 1)

    def spans(self, first: int, end: int) -> Iterator[Span]:
        """Where it is on from `first` to `end`, with the envelope there unless that is all 1."""
        if not self._period:
            yield first, end, None
        elif self._rise:
            yield from self._shaped(first, end)
        else:
            length = max(round(self._length), 1)
            for onset in map(round, self._onsets(first, end)):
                low, high = max(onset, first), min(onset + length, end)
                if low < high:
                    yield low, high, None

    def _shaped(self, first: int, end: int) -> Iterator[Span]:
        lead = _LEAD * self._rise
        envelope = np.zeros(end - first, np.float32)
        lowest, highest = end, first
        for onset in self._onsets(first - lead, end + lead):
            begins, ends = onset - lead, onset + self._length + lead
            low, high = max(math.ceil(begins), first), min(math.ceil(ends), end)
            if low < high:
                samples = np.arange(low, high)
                risen = np.minimum(np.minimum(samples - begins, ends - samples), self._rise)
                angle = (np.pi / 2 * (risen / self._rise)).astype(np.float32)
                envelope[low - first : high - first] += np.sin(angle) ** 2
                lowest, highest = min(lowest, low), max(highest, high)
        if lowest < highest:
            # Bursts that touch run into one.
            yield lowest, highest, np.minimum(envelope[lowest - first : highest - first], 1)

    def _onsets(self, first: float, end: float) -> Iterator[float]:
        """Of the bursts in every period that overlaps these samples."""
        # One sample more on each side, since an onset is rounded.
        low, high = (math.floor(at / self._period + self._phase) for at in (first - 1, end + 1))
        for index in range(low, high + 1):
            if (delay := self._delay(self._elapsed + index)) is not None:
                yield (index - self._phase) * self._period + delay

    def _delay(self, period: int) -> float | None:
        """From the start of a period to its burst, if it has one."""
        emitter = self._emitter
        if emitter.probability == 1 and not emitter.jitter:
            return 0.0
        chance = random.Random(f"{emitter.frequency} {period}")
        if chance.random() >= emitter.probability:
            return None
        return chance.random() * (self._period - self._length) if emitter.jitter else 0.0
