"""Sample a waveform as one tuning hears it, cheaply enough to keep up with tens of MS/s."""

import cmath
import functools
import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware.radios.interface import Samples
from hardware.radios.simulation.fourier import as_grid, from_grid, phasors, ramp, to_grid
from hardware.radios.simulation.receiver import SimulatedReceiver
from hardware.radios.simulation.waveforms import Carrier, Noise, Reals, Series, Waveform, series_of

# The most samples that one call can make.
MAX_RUN = 2**16
# Noise with fewer lines than this in a loop of MAX_RUN samples no longer passes for noise.
_MIN_LOOP_LINES = 512
# Interpolating on 8 points errs by under -85 dB if they come at 4 times the bandwidth.
_POINTS = np.arange(-3, 5)
_OVERSAMPLING = 4
_MAX_STEP = 512
_MIN_TRANSFORM = 2**12
# BLAS shares a larger product among threads, which stall on a busy machine.
_MAX_PRODUCT = 2**12


class Arrival(NamedTuple):
    """A signal at the receiver: how far it is from the tuning, and its power in the samples."""

    offset: float
    power: float
    sample_rate: float
    receiver: SimulatedReceiver

    @property
    def reach(self) -> float:
        return self.receiver.reach * self.sample_rate

    def powers(self, offsets: Reals) -> Reals:
        """What the receiver would pass of the power, if all of it were at each of `offsets`."""
        return self.power * self.receiver.response(offsets / self.sample_rate)


class Source(ABC):
    @abstractmethod
    def start(self, moment: Fraction) -> None:
        """Put sample 0 this many seconds into the waveform."""

    @abstractmethod
    def samples(self, first: int, count: int) -> Samples:
        """Up to MAX_RUN samples, which the caller must not change."""


def source_of(waveform: Waveform, seed: int, arrival: Arrival) -> Source | None:
    """None if the receiver passes nothing of it."""
    if abs(arrival.offset) - waveform.reach >= arrival.reach:
        return None
    if isinstance(waveform, Carrier):
        return _Tone(arrival)
    spacing = arrival.sample_rate / MAX_RUN
    if isinstance(waveform, Noise) and waveform.bandwidth >= _MIN_LOOP_LINES * spacing:
        return _NoiseLoop(waveform.bandwidth, seed, arrival)
    series = _filtered(series_of(waveform, seed), arrival)
    return _SampledSeries(series, arrival) if len(series.amplitudes) else None


def _cycles(frequency: float, moment: Fraction) -> float:
    """The phase that a frequency has reached, exact even after the seconds of a Unix time."""
    return float(Fraction(frequency) * moment % 1)


class _Tone(Source):
    def __init__(self, arrival: Arrival) -> None:
        self._offset = arrival.offset
        self._per_sample = arrival.offset / arrival.sample_rate
        self._amplitude = math.sqrt(arrival.powers(np.array([arrival.offset]))[0])
        self._wave = ramp(0, self._per_sample, MAX_RUN)
        self._phase = 0.0

    def start(self, moment: Fraction) -> None:
        self._phase = _cycles(self._offset, moment)

    def samples(self, first: int, count: int) -> Samples:
        cycles = (self._phase + self._per_sample * first) % 1
        turned: Samples = self._wave[:count] * cmath.rect(self._amplitude, math.tau * cycles)
        return turned


class _NoiseLoop(Source):
    """Wide noise as a loop made for this tuning. Playing it costs no more than a copy."""

    def __init__(self, bandwidth: float, seed: int, arrival: Arrival) -> None:
        self._rate = arrival.sample_rate
        spacing = self._rate / MAX_RUN
        low = math.ceil((arrival.offset - bandwidth / 2) / spacing)
        high = math.floor((arrival.offset + bandwidth / 2) / spacing)
        edge = int(arrival.receiver.reach * MAX_RUN)
        numbers = np.arange(max(low, -edge), min(high + 1, edge))
        powers = arrival.powers(numbers.astype(float) * spacing) / (high - low + 1)
        if len(numbers) > MAX_RUN:
            # Lines that fold onto each other add as powers.
            powers = np.bincount(numbers % MAX_RUN, powers).astype(float)
            numbers = np.arange(MAX_RUN)
        phases = phasors(np.random.default_rng(seed).random(len(numbers)))
        spectrum = np.zeros(MAX_RUN, np.complex64)
        spectrum[numbers] = phases * np.sqrt(powers * MAX_RUN, dtype=np.float32)
        self._wave = np.tile(from_grid(as_grid(spectrum)), 2)
        self._origin = 0

    def start(self, moment: Fraction) -> None:
        self._origin = round(moment * Fraction(self._rate))

    def samples(self, first: int, count: int) -> Samples:
        return self._wave[(self._origin + first) % MAX_RUN :][:count]


def _filtered(series: Series, arrival: Arrival) -> Series:
    """The lines that the receiver passes, at the levels that they have in the samples."""
    numbers = np.arange(series.first, series.first + len(series.amplitudes), dtype=float)
    offsets = arrival.offset + series.spacing * numbers
    low, high = np.searchsorted(offsets, [-arrival.reach, arrival.reach])
    gains = np.sqrt(arrival.powers(offsets[low:high]), dtype=np.float32)
    return Series(series.spacing, series.first + int(low), series.amplitudes[low:high] * gains)


class _SampledSeries(Source):
    """Sums a series at every `step`-th sample with a chirp z-transform, and interpolates the rest.

    The sum is exact at any sample rate, so lines beyond half the rate fold in by themselves.
    """

    def __init__(self, series: Series, arrival: Arrival) -> None:
        lines = len(series.amplitudes)
        self._series = series
        self._offset = arrival.offset
        self._rate = arrival.sample_rate
        self._lowest = arrival.offset + series.first * series.spacing
        width = lines * series.spacing
        self._step = min(max(int(self._rate / (_OVERSAMPLING * width)), 1), _MAX_STEP)
        self._weights = _weights(self._step, (self._lowest + width / 2) / self._rate)
        self._size = max(2 ** math.ceil(math.log2(1.5 * lines)), _MIN_TRANSFORM)
        self.start(Fraction(0))

    def start(self, moment: Fraction) -> None:
        self._moment = moment
        self._held: Samples = np.empty(0, np.complex64)
        self._held_from = 0

    def samples(self, first: int, count: int) -> Samples:
        if self._step == 1:
            return self._points(first, count)
        row, skipped = divmod(first, self._step)
        rows = math.ceil((skipped + count) / self._step)
        batch = min(_MAX_PRODUCT // self._step, rows)
        rows = math.ceil(rows / batch) * batch
        points = self._points(row + int(_POINTS[0]), rows + len(_POINTS) - 1)
        windows = np.stack([points[at : at + rows] for at in range(len(_POINTS))], axis=1)
        filled = windows.view(np.float32).reshape(-1, batch, len(self._weights)) @ self._weights
        return filled.ravel().view(np.complex64)[skipped : skipped + count]

    def _points(self, first: int, count: int) -> Samples:
        """The signal at every `step`-th sample, from the `first` of those."""
        into = first - self._held_from
        held = self._held[into:] if into >= 0 else self._held[:0]
        parts, made = [held], len(held)
        while made < count:
            parts.append(self._transform(first + made))
            made += len(parts[-1])
        self._held = np.concatenate(parts) if len(parts) > 1 else held
        self._held_from = first
        return self._held[:count]

    def _transform(self, first: int) -> Samples:
        """Bluestein's identity, 2kn = k² + n² - (n - k)², turns the sum into a convolution."""
        series, size, interval = self._series, self._size, self._step / self._rate
        lines = len(series.amplitudes)
        moment = self._moment + first * self._step / Fraction(self._rate)
        per_line = _cycles(series.spacing, moment)
        lowest_phase = _cycles(self._offset, moment) + series.first * per_line
        chirp, kernel = _chirp(series.spacing * interval, lines, size)
        work = np.zeros(size, np.complex64)
        work[:lines] = series.amplitudes * chirp[:lines] * ramp(lowest_phase, per_line, lines)
        spectrum = to_grid(work)
        spectrum *= kernel
        count = size - lines + 1
        sums = from_grid(spectrum)[:count]
        sums *= chirp[:count]
        sums *= ramp(0, self._lowest * interval, count)
        return sums


@functools.lru_cache(maxsize=32)
def _chirp(cycles: float, lines: int, size: int) -> tuple[Samples, Samples]:
    """exp(πj cycles n²), and the spectrum of its conjugate at every lag that the sum has."""
    count = size - lines + 1
    chirp = phasors(cycles / 2 * np.arange(max(lines, count), dtype=float) ** 2)
    lags = np.concatenate([chirp[:count], chirp[lines - 1 : 0 : -1]]).conj()
    return chirp, to_grid(lags * math.sqrt(size))


def _weights(step: int, cycles_per_sample: float) -> NDArray[np.float32]:
    """Least-squares weights for a band-limited signal, moved to the frequency of this one.

    Each point has a row for its real part and one for its imaginary: real products are faster.
    """
    distances = np.arange(step) / step - _POINTS[:, None]
    among_points = np.sinc((_POINTS - _POINTS[:, None]) / _OVERSAMPLING)
    weights = np.linalg.solve(among_points, np.sinc(distances / _OVERSAMPLING))
    moved = weights * phasors(cycles_per_sample * step * distances)
    rows = np.stack([moved, 1j * moved], axis=1).astype(np.complex64)
    return rows.view(np.float32).reshape(-1, 2 * step)
