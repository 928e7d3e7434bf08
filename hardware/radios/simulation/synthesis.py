"""Make the samples of a scene, cheaply enough to keep up with tens of MS/s."""

import cmath
import functools
import math
import random
from collections.abc import Iterator

import numpy as np

from hardware.radios.interface import Samples, Settings
from hardware.radios.scene import Emitter

# The most samples that one call can make.
MAX_RUN = 2**16
_NOISE_LENGTH = 2**20


@functools.cache
def _white_noise() -> Samples:
    """Gaussian noise of unit power with an exactly flat spectrum, so that long averages agree."""
    phases = np.random.default_rng(0).random(_NOISE_LENGTH, np.float32)
    spectrum = np.exp(np.complex64(2j * np.pi) * phases)
    noise = np.fft.ifft(spectrum, norm="ortho").astype(np.complex64, copy=False)
    return np.concatenate([noise, noise[:MAX_RUN]])


def fill_with_noise(out: Samples, power: float, chance: random.Random) -> None:
    """Two stretches of one table, each placed and turned at random, so that none repeats."""

    def stretch() -> tuple[Samples, complex]:
        start = chance.randrange(_NOISE_LENGTH)
        turn = cmath.rect(math.sqrt(power / 2), chance.uniform(0, math.tau))
        return _white_noise()[start : start + len(out)], turn

    np.multiply(*stretch(), out=out)
    out += np.multiply(*stretch())


def is_audible(emitter: Emitter, settings: Settings) -> bool:
    offset = abs(emitter.frequency - settings.frequency)
    return offset - emitter.bandwidth / 2 < settings.sample_rate / 2


class Signal:
    """One emitter at baseband."""

    def __init__(self, emitter: Emitter, settings: Settings, power: float) -> None:
        self._emitter = emitter
        self._rate = settings.sample_rate
        offset = emitter.frequency - settings.frequency
        self._cycles_per_sample = offset / self._rate
        self._is_carrier = emitter.bandwidth < 2 * self._rate / MAX_RUN
        if self._is_carrier:
            wave = np.exp(2j * np.pi * self._cycles_per_sample * np.arange(MAX_RUN))
        else:
            wave = np.tile(_noise_band(offset, emitter.bandwidth, self._rate), 2)
        self._wave = (wave * math.sqrt(power)).astype(np.complex64)

    def add_to(self, out: Samples, position: int, started: float) -> None:
        """Add the samples from `position` of a stream that began at Unix time `started`."""
        for first, end in self._bursts(position, position + len(out), started):
            part = out[first - position : end - position]
            if self._is_carrier:
                turn = cmath.rect(1, math.tau * (self._cycles_per_sample * first % 1))
                part += self._wave[: len(part)] * turn
            else:
                part += self._wave[first % MAX_RUN :][: len(part)]

    def _bursts(self, first: int, end: int, started: float) -> Iterator[tuple[int, int]]:
        """Periods count from the Unix epoch, so that simulated sensors hear the same bursts."""
        emitter = self._emitter
        if emitter.on_ms is None or emitter.period_ms is None:
            yield first, end
            return
        period = emitter.period_ms / 1000 * self._rate
        length = max(round(emitter.on_ms / 1000 * self._rate), 1)
        elapsed, phase = divmod(started * 1000 / emitter.period_ms, 1)
        for index in range(int(first / period + phase), int(end / period + phase) + 1):
            rise = round((index - phase) * period)
            low, high = max(rise, first), min(rise + length, end)
            if low < high and self._is_sent(int(elapsed) + index):
                yield low, high

    def _is_sent(self, period: int) -> bool:
        if self._emitter.probability == 1:
            return True
        draw = random.Random(f"{self._emitter.frequency} {period}").random()
        return draw < self._emitter.probability


def _noise_band(offset: float, bandwidth: float, rate: float) -> np.ndarray:
    """One period of flat noise whose power is 1, less whatever falls outside the sample rate."""
    spacing = rate / MAX_RUN
    low = math.ceil((offset - bandwidth / 2) / spacing)
    high = math.floor((offset + bandwidth / 2) / spacing)
    lines = np.arange(max(low, -MAX_RUN // 2), min(high + 1, MAX_RUN // 2))
    spectrum = np.zeros(MAX_RUN, np.complex64)
    spectrum[lines] = np.exp(2j * np.pi * np.random.default_rng(abs(low)).random(len(lines)))
    return np.fft.ifft(spectrum, norm="forward") / math.sqrt(high - low + 1)
