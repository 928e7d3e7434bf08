"""Time that passes only as the simulated radio works."""

from fractions import Fraction


def exactly(number: float) -> Fraction:
    """The number as it was written. As a float, Unix time is only good to 0.2 µs."""
    return Fraction(str(number))


class VirtualClock:
    """Starts at a Unix time, and moves only when it is told to."""

    def __init__(self, start_time: float) -> None:
        self._time = exactly(start_time)
        self._samples = 0
        self._sample_rate = 1.0

    @property
    def now(self) -> Fraction:
        return self._time + self._samples / Fraction(self._sample_rate)

    def count(self, samples: int, sample_rate: float) -> None:
        """Advance by some samples. A tally, since fractions would slow every read."""
        if sample_rate != self._sample_rate:
            self._time, self._samples, self._sample_rate = self.now, 0, sample_rate
        self._samples += samples

    def advance(self, seconds: float | Fraction) -> None:
        self._time += seconds if isinstance(seconds, Fraction) else exactly(seconds)
