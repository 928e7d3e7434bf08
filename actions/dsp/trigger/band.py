"""The power in a watched band, as a running average."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from actions.dsp.arrays import Complex, Values, sliding
from actions.dsp.fourier.octets import WIDTH
from actions.dsp.spectrum import row_powers
from actions.dsp.statistics import power_of
from actions.dsp.trigger.tape import Tape
from actions.dsp.windows import enbw_bins, window

# An impulse midway between two Hann windows reads cos⁴(π / 10) of its best, or 0.9 dB low.
_LOOKS_PER_LENGTH = 5
_BATCH_SAMPLES = 2**17


@dataclass(frozen=True)
class Band:
    """A *look* averages `length` samples: in some `bins` of their spectrum, or in all of it."""

    length: int
    bins: range | None = None
    # The receiver's DC, which is taken out first.
    offset: complex = 0

    @property
    def stride(self) -> int:
        """From the start of one look to the start of the next."""
        return max(self.length // _LOOKS_PER_LENGTH, 1)

    @property
    def edges(self) -> tuple[float, float]:
        """As shares of the sample rate, from the centre."""
        if self.bins is None:
            return -0.5, 0.5
        return (self.bins.start - 0.5) / self.length - 0.5, (
            self.bins.stop - 0.5
        ) / self.length - 0.5

    def holds(self, size: int) -> NDArray[np.bool_]:
        """Which bins of a spectrum of that size reach into the band."""
        low, high = self.edges
        frequencies = (np.arange(size) - size // 2) / size
        return (frequencies > low - 0.5 / size) & (frequencies < high + 0.5 / size)

    @property
    def averages(self) -> float:
        """How many independent noise powers one look amounts to."""
        # Neighbouring Hann bins are correlated, by a factor of 35/18 in all.
        return self.length if self.bins is None else max(len(self.bins) * 18 / 35, 1)

    @functools.cached_property
    def shortest_burst(self) -> int:
        """The fewest samples for which a burst reads within 1 dB of its level, whenever it comes.

        It reads the share of a look's squared weights that it covers, at worst from half a
        stride off the look's centre.
        """
        weights = window("rectangular" if self.bins is None else "hanning", self.length) ** 2
        covered = np.insert(np.cumsum(weights), 0, 0) / weights.sum()
        bursts = np.arange(1, self.length + self.stride + 1)
        middle = self.length + self.stride
        first, end = np.clip([(middle - bursts) // 2, (middle + bursts) // 2], 0, self.length)
        return int(bursts[np.argmax(covered[end] - covered[first] >= 10**-0.1)])

    def centred(self, samples: Complex) -> Complex:
        """Overwrites them."""
        samples -= np.complex64(self.offset)
        return samples

    def looks(self, tape: Tape, end: int) -> Iterator[tuple[NDArray[np.int64], Values]]:
        """Batches of the start and the power of each look that begins before `end`."""
        start = 0
        least = WIDTH * self.stride
        while start < end:
            room = tape.reach(start + self.length + least) - start - self.length + 1
            if room < 1:
                return
            # Whole octets of looks where there are that many, since part of one costs as much.
            span = max(min(room, _BATCH_SAMPLES) // least, 1) * least
            starts = np.arange(start, min(start + span, start + room, end), self.stride)
            yield starts, self._powers(self.centred(tape.read(start, starts[-1] + self.length)))
            start = int(starts[-1]) + self.stride

    def _powers(self, samples: Complex) -> Values:
        if self.bins is None:
            return running_mean(power_of(samples), self.length, self.stride)
        batches = sliding([samples], self.length, self.stride)
        sums = [row_powers(rows, "hanning", self.bins).sum(axis=1) for rows in batches]
        return np.asarray(np.concatenate(sums) / enbw_bins("hanning", self.length))

    def envelope(self, tape: Tape, start: int, end: int) -> Values:
        """The band's power at each sample, through a filter that adds no delay."""
        if self.bins is None:
            return power_of(self.centred(tape.read(start, end)))
        half = self.length // 2
        samples = self.centred(tape.read(start - half, end + half))
        passed = np.isin(np.arange(self.length), self.bins)
        ideal = scipy.fft.fftshift(scipy.fft.ifft(scipy.fft.ifftshift(passed)))
        taps = ideal * window("hanning", self.length)
        size = scipy.fft.next_fast_len(len(samples) + self.length)
        filtered = scipy.fft.ifft(scipy.fft.fft(samples, size) * scipy.fft.fft(taps, size))
        return np.asarray(np.abs(filtered[half + min(start, half) :][: end - start]) ** 2)


def running_mean(powers: Values, length: int, stride: int = 1) -> Values:
    """Of `length` values, beginning every `stride`."""
    # Summed between the looks' starts first, since a running sum of every sample is slow.
    strides, rest = divmod(length, stride)
    count = (len(powers) - length) // stride + 1
    parts = powers[: (count + strides - 1) * stride].reshape(-1, stride).sum(axis=1)
    totals = np.insert(np.cumsum(parts, dtype=np.float64), 0, 0)
    sums = totals[strides:] - totals[:count]
    for extra in range(rest):
        sums += powers[strides * stride + extra :: stride][:count]
    return sums / length
