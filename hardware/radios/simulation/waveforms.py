"""What each modulation sends, as the Fourier series of a long message that repeats.

A series has no seam and no sample rate, so every tuning hears the same signal.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hardware.radios.interface import Samples

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# More lines make a longer message, and a dearer retune.
_MIN_LINES, _MAX_LINES = 2**14, 2**16
_WANTED_SPACING = 250.0
# The share of the power that may be cut from each end of a spectrum.
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Series:
    """s(t) = sum of amplitudes[i] exp(2πj (first + i) spacing t), with a mean power of 1."""

    spacing: float
    first: int
    amplitudes: Samples

    @property
    def occupied_bandwidth(self) -> float:
        """With 0.5 % of the power below it, and as much above."""
        below = np.cumsum(np.abs(self.amplitudes) ** 2, dtype=float)
        low, high = np.searchsorted(below, [0.005, 0.995])
        return float(high - low) * self.spacing


class Waveform(ABC):
    @property
    @abstractmethod
    def reach(self) -> float:
        """Nothing is sent further than this from the carrier."""

    @abstractmethod
    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        """The spacing and the amplitudes of up to `most` lines, with the carrier in the middle."""


@functools.lru_cache(maxsize=256)
def series_of(waveform: Waveform, seed: int) -> Series:
    wanted = max(2 * waveform.reach / _WANTED_SPACING, _MIN_LINES)
    most = min(2 ** math.ceil(math.log2(wanted)), _MAX_LINES)
    spacing, lines = waveform.spectrum(most, np.random.default_rng(seed))
    below = np.cumsum(np.abs(lines) ** 2)
    low, high = np.searchsorted(below / below[-1], [_NEGLIGIBLE, 1 - _NEGLIGIBLE])
    amplitudes = lines[low : high + 1] / math.sqrt(below[-1])
    return Series(spacing, int(low) - len(lines) // 2, amplitudes.astype(np.complex64))


@dataclass(frozen=True)
class Carrier(Waveform):
    @property
    def reach(self) -> float:
        return 0.0

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        return 1.0, np.ones(1, complex)


@dataclass(frozen=True)
class Noise(Waveform):
    bandwidth: float

    @property
    def reach(self) -> float:
        return self.bandwidth / 2

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        return self.bandwidth / (most - 1), np.exp(2j * np.pi * chance.random(most - 1))


@dataclass(frozen=True)
class Audio:
    """A tone at `highest`, or a sound like a voice that reaches up to it."""

    highest: float
    is_tone: bool

    def message(self, count: int, cycles: int, chance: Generator) -> Reals:
        """`count` samples over `cycles` of the highest frequency, with a peak of 1 and no mean."""
        if self.is_tone:
            return np.cos(2 * np.pi * cycles * np.arange(count) / count)
        pitch = np.arange(count // 2 + 1) / cycles
        band = (pitch >= 0.1) & (pitch <= 1)
        sound = _coloured(band / np.hypot(1, 4 * pitch), chance)
        syllables = _coloured(np.arange(len(pitch)) <= 6, chance)
        # Transmitters compress speech, and then filter what that spreads.
        compressed = np.tanh(sound * np.abs(syllables))
        voice = np.fft.rfft(compressed) * band
        # The peak may lie between two samples.
        peak = 4 * float(np.abs(np.fft.irfft(voice, 4 * count)).max())
        return np.fft.irfft(voice) / peak


@dataclass(frozen=True)
class Am(Waveform):
    audio: Audio
    depth: float

    @property
    def reach(self) -> float:
        return self.audio.highest

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        cycles = most // 4
        envelope = 1 + self.depth * self.audio.message(most, cycles, chance)
        return self.audio.highest / cycles, _lines(envelope)


@dataclass(frozen=True)
class Fm(Waveform):
    audio: Audio
    deviation: float

    @property
    def reach(self) -> float:
        return 2 * self.deviation + 6 * self.audio.highest

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        cycles = math.ceil(most * self.audio.highest / (2 * self.reach))
        spacing = self.audio.highest / cycles
        swing = np.fft.rfft(self.deviation * self.audio.message(most, cycles, chance))
        # Integrated line by line, which a running sum would only approximate.
        swing[1:] /= 1j * spacing * np.arange(1, len(swing))
        return spacing, _lines(np.exp(1j * np.fft.irfft(swing)))


@dataclass(frozen=True)
class Fsk(Waveform):
    symbol_rate: float
    deviation: float

    @property
    def reach(self) -> float:
        return 4 * self.deviation + 8 * self.symbol_rate

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        per_symbol = int(2 * self.reach / self.symbol_rate)
        # As many ones as zeros, so that the phase ends where it began.
        bits = _balanced_bits(most // per_symbol, chance)
        # Sampled finely and then cut, so that the skirts do not fold back.
        fine = 4 * per_symbol
        steps = np.repeat(2 * bits - 1, fine) * self.deviation / (self.symbol_rate * fine)
        lines = _lines(np.exp(2j * np.pi * (np.cumsum(steps) - steps)))
        cut = 3 * len(lines) // 8
        return self.symbol_rate / len(bits), lines[cut:-cut]


@dataclass(frozen=True)
class Ook(Waveform):
    symbol_rate: float

    @property
    def reach(self) -> float:
        return 4 * self.symbol_rate

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        bits = _balanced_bits(most // 8, chance)
        lines, in_symbol_rates = _impulses(bits, most)
        # Square pulses through a Gaussian filter that is 3 dB down at the symbol rate.
        pulse = np.sinc(in_symbol_rates) * 2 ** (-(in_symbol_rates**2) / 2)
        return self.symbol_rate / len(bits), lines * pulse


@dataclass(frozen=True)
class Qpsk(Waveform):
    symbol_rate: float
    roll_off: float
    # Whether each symbol is turned 45° from the last, as in π/4-DQPSK.
    turning: bool

    @property
    def reach(self) -> float:
        return self.symbol_rate * (1 + self.roll_off) / 2

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        # A multiple of 8, so that the turning ends where it began.
        count = most // 2
        eighths = 2 * chance.integers(4, size=count) + (np.arange(count) if self.turning else 1)
        lines, in_symbol_rates = _impulses(np.exp(0.25j * np.pi * eighths), most)
        into_skirt = (np.abs(in_symbol_rates) - 0.5) / self.roll_off + 0.5
        root_raised_cosine = np.cos(np.pi / 2 * np.clip(into_skirt, 0, 1))
        return self.symbol_rate / count, lines * root_raised_cosine


@dataclass(frozen=True)
class Ofdm(Waveform):
    """121 QPSK subcarriers with a cyclic prefix of an eighth, filtered to the bandwidth."""

    bandwidth: float

    @property
    def reach(self) -> float:
        return self.bandwidth / 2

    def spectrum(self, most: int, chance: Generator) -> tuple[float, Complexes]:
        size, used, prefix = 128, 121, 16
        grid = np.zeros((most // (size + prefix), size), complex)
        grid[:, np.arange(used) - used // 2] = 1j ** chance.integers(4, size=(len(grid), used))
        symbols = np.fft.ifft(grid)
        lines = _lines(np.hstack([symbols[:, -prefix:], symbols]).ravel())
        spacing = self.bandwidth * size / used / len(lines)
        lines[np.abs(np.arange(len(lines)) - len(lines) // 2) * spacing > self.reach] = 0
        return spacing, lines


def _lines(period: Reals | Complexes) -> Complexes:
    return np.fft.fftshift(np.fft.fft(period))


def _impulses(symbols: Reals | Complexes, count: int) -> tuple[Complexes, Reals]:
    """`count` lines of an impulse for each symbol, and their frequencies in symbol rates."""
    numbers = np.arange(count) - count // 2
    return np.fft.fft(symbols)[numbers % len(symbols)], numbers / len(symbols)


def _balanced_bits(most: int, chance: Generator) -> Reals:
    return chance.permutation(np.repeat([0.0, 1.0], most // 2))


def _coloured(shape: NDArray[np.float64 | np.bool_], chance: Generator) -> Reals:
    """Real noise of unit power whose spectrum has these amplitudes."""
    noise = np.fft.irfft(shape * np.exp(2j * np.pi * chance.random(len(shape))))
    return noise / float(noise.std())
