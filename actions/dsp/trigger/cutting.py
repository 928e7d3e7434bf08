"""Cut out the samples around the first time that a band's power is above a threshold."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import Complex, Values
from actions.dsp.trigger.band import Band, running_mean
from actions.dsp.trigger.tape import Tape

# How far around a look the signal's edge is searched for, with room for the band's filter.
_MARGIN_LOOKS = 2

_Looks = Iterator[tuple[NDArray[np.int64], Values]]


@dataclass(frozen=True)
class Event:
    # In samples from the start of the stream. For a signal that was already on, the arming.
    start: int
    # Until the signal or the cut ends.
    length: int
    peak_power: float
    already_on: bool


@dataclass(frozen=True)
class Trigger:
    """It is armed for `timeout` samples, once `before` samples have gone by."""

    band: Band
    threshold: float
    before: int
    after: int
    timeout: int
    # A gap of up to this many samples does not part a signal in two.
    hold: int = 0

    def cut(self, tape: Tape, keep: Callable[[Complex], None]) -> Event | None:
        """Hand `keep` the samples from `before` the event to `after` its start."""
        looks = self.band.looks(tape, self._deadline + self.after + 2 * self.band.length)
        rise = last = -self._longest_step - 1
        for starts, powers in looks:
            above = starts[(powers > self.threshold) & (starts < self._deadline)]
            # Up to the first that is armed. The earlier ones tell when its signal began.
            above = above[: np.searchsorted(above, self.before) + 1]
            rise = int(above[np.diff(above, prepend=last) > self._longest_step].max(initial=rise))
            last = int(above.max(initial=last))
            if last >= self.before:
                rest = itertools.chain([(starts[starts >= last], powers[starts >= last])], looks)
                return self._follow(tape, rest, self._onset(tape, rise), last, keep)
            if starts[-1] + self.band.stride >= self._deadline:
                break
            tape.release(int(starts[-1]) - self.before - self._longest_step - self._margin)
        return None

    @property
    def _deadline(self) -> int:
        return self.before + self.timeout + self.band.stride

    @property
    def _longest_step(self) -> int:
        """Between looks at one signal. A strong one fills the looks that overlap it at all."""
        return max(self.hold - self.band.length, 0) + self.band.stride

    @property
    def _margin(self) -> int:
        return _MARGIN_LOOKS * self.band.length

    def _onset(self, tape: Tape, rise: int) -> int | None:
        """None if it came before the arming. `rise` is the signal's first look."""
        if rise == 0 or rise + self.band.length <= self.before:
            return None
        first = max(rise - self.band.length, 0)
        envelope = self.band.envelope(tape, first, rise + self._margin)
        onset = first + rising_edge(envelope, self.band.length)
        return onset if onset >= self.before else None

    def _follow(
        self,
        tape: Tape,
        looks: _Looks,
        onset: int | None,
        last: int,
        keep: Callable[[Complex], None],
    ) -> Event:
        start = self.before if onset is None else onset
        kept, end, peak = start - self.before, start + self.after, 0.0
        # The look that triggered counts, however short the cut.
        limit = max(end, last + 1)
        for starts, powers in looks:
            above = (powers > self.threshold) & (starts < limit)
            unbroken = np.diff(starts[above], prepend=last) <= self._longest_step
            lasting = np.logical_and.accumulate(unbroken)
            last = int(starts[above][lasting].max(initial=last))
            peak = max(peak, float(powers[above][lasting].max(initial=0)))
            if starts[-1] >= min(limit, last + self._longest_step + 1):
                break
            reached = min(int(starts[-1]), end)
            for samples in tape.pieces(kept, reached):
                keep(samples)
            kept = max(kept, reached)
            tape.release(last - self._margin)
        stop = end if last + self.band.stride >= end else min(self._fall(tape, last), end)
        for samples in tape.pieces(kept, end):
            keep(samples)
            kept += len(samples)
            tape.release(kept)
        return Event(start, max(stop - start, 1), peak, already_on=onset is None)

    def _fall(self, tape: Tape, last: int) -> int:
        """Where the signal ends, if `last` is its last look."""
        first = max(last - self.band.length, 0)
        envelope = self.band.envelope(tape, first, last + self._margin)
        return first + len(envelope) - rising_edge(envelope[::-1], self.band.length)


def rising_edge(envelope: Values, length: int) -> int:
    """Where the power steps up, through half the signal's amplitude as in IEEE 181.

    The running sum of the power less that level falls until the edge and rises after it, so
    its lowest point is the edge, whatever noise and modulation do to single samples (CUSUM).
    The powers before and after are the lowest and highest means of `length` samples.
    """
    means = running_mean(envelope, min(length, len(envelope)))
    level = means.min() + np.ptp(means) / 4
    return int(np.argmin(np.insert(np.cumsum(envelope - level, dtype=np.float64), 0, 0)))
