"""The noise floor: white, or shaped by the front end's faults."""

import cmath
import functools
import math
import random

import numpy as np
from numpy.typing import NDArray

from hardware.radios.interface import Samples, Settings
from hardware.radios.simulation.fourier import as_grid, from_grid
from hardware.radios.simulation.receiver import SimulatedReceiver
from hardware.radios.simulation.sources import MAX_RUN
from hardware.radios.simulation.waveforms import Reals

_NOISE_LENGTH = 2**20
# Shaped noise is made in bins about this wide, and flicker noise levels off within one.
_WANTED_SPACING = 200.0
_MIN_FRAME = 2**12


@functools.cache
def _white_noise() -> Samples:
    """Gaussian noise of unit power with an exactly flat spectrum, so that long averages agree."""
    phases = np.random.default_rng(0).random(_NOISE_LENGTH, np.float32)
    spectrum = np.exp(np.complex64(2j * np.pi) * phases)
    noise = np.fft.ifft(spectrum, norm="ortho").astype(np.complex64, copy=False)
    return np.concatenate([noise, noise[:MAX_RUN]])


class WhiteNoise:
    def __init__(self, power: float, chance: random.Random) -> None:
        self._amplitude = math.sqrt(power / 2)
        self._chance = chance

    def fill(self, out: Samples) -> None:
        """Two stretches of one table, each placed and turned at random, so that none repeats."""
        np.multiply(*self._stretch(len(out)), out=out)
        out += np.multiply(*self._stretch(len(out)))

    def _stretch(self, count: int) -> tuple[Samples, complex]:
        start = self._chance.randrange(_NOISE_LENGTH)
        turn = cmath.rect(self._amplitude, self._chance.uniform(0, math.tau))
        return _white_noise()[start : start + count], turn


class ShapedNoise:
    """Independent frames that overlap by half, under a window whose squares add up to 1."""

    def __init__(self, density: Reals, chance: random.Random) -> None:
        self._amplitudes = as_grid(np.sqrt(density, dtype=np.float32))
        self._white = WhiteNoise(1, chance)
        self._half = len(density) // 2
        self._fading = self._frame()[self._half :]
        self._ready = self._fading[:0]

    def fill(self, out: Samples) -> None:
        while len(out):
            if not len(self._ready):
                frame = self._frame()
                self._ready, self._fading = self._fading + frame[: self._half], frame[self._half :]
            count = min(len(out), len(self._ready))
            out[:count] = self._ready[:count]
            out, self._ready = out[count:], self._ready[count:]

    def _frame(self) -> Samples:
        grid = np.empty_like(self._amplitudes)
        self._white.fill(grid.ravel())
        grid *= self._amplitudes
        frame = from_grid(grid)
        frame *= _sine_window(len(frame))
        return frame


@functools.cache
def _sine_window(length: int) -> NDArray[np.float32]:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)


def noise_of(
    receiver: SimulatedReceiver,
    settings: Settings,
    chance: random.Random,
    *,
    power: float,
    floor: float,
    on_antenna: bool,
) -> WhiteNoise | ShapedNoise:
    """`power` is the thermal noise of the present input, and `floor` that of a quiet antenna."""
    # The noise figure counts the noise of the image, which is added later.
    power, floor = (each / (1 + receiver.image_ratio) for each in (power, floor))
    slope = receiver.floor_slope if on_antenna else None
    if receiver.is_flat and not (slope or receiver.flicker_corner):
        return WhiteNoise(power, chance)
    rate = settings.sample_rate
    size = min(max(2 ** math.ceil(math.log2(rate / _WANTED_SPACING)), _MIN_FRAME), MAX_RUN)
    edge = int(receiver.reach * size)
    numbers = np.arange(-edge, edge)
    offsets = numbers * (rate / size)
    density = np.full(len(numbers), power)
    if slope:
        density *= slope.rise(settings.frequency + offsets)
    if receiver.flicker_corner:
        density += floor * receiver.flicker_corner / np.maximum(np.abs(offsets), rate / size)
    folded = np.bincount(numbers % size, density * receiver.response(numbers / size))
    return ShapedNoise(folded.astype(float, copy=False), chance)
