"""Fast arithmetic on phases, and long transforms as many short ones.

NumPy vectorises only across transforms, so the four-step method is over twice as fast as its own.
Lengths are powers of 2. Both transforms keep the energy, and overwrite what they are given.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware.radios.interface import Samples
from hardware.radios.simulation.waveforms import Reals

# NumPy's annotations allow only double precision for `out`.
_Grid = NDArray[Any]


def phasors(cycles: Reals) -> Samples:
    """exp(2πj cycles). Single precision is much faster, and enough once whole turns are off."""
    angles = (math.tau * (cycles - np.rint(cycles))).astype(np.float32)
    out = np.empty(cycles.shape, np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def ramp(phase: float, per_step: float, count: int) -> Samples:
    """exp(2πj (phase + per_step n)) for n up to `count`, as a product of two short tables."""
    side = math.isqrt(count) + 1
    steps = per_step * np.arange(side, dtype=float)
    return np.outer(phasors(phase + steps * side), phasors(steps)).ravel()[:count]


def to_grid(samples: Samples) -> Samples:
    """The spectrum, in the layout of `as_grid`."""
    twiddles = _twiddles(len(samples))
    grid: _Grid = samples.reshape(twiddles.shape)
    np.fft.fft(grid, axis=0, norm="ortho", out=grid)
    grid *= twiddles.conj()
    np.fft.fft(grid, axis=1, norm="ortho", out=grid)
    return grid


def from_grid(grid: _Grid) -> Samples:
    np.fft.ifft(grid, axis=1, norm="ortho", out=grid)
    grid *= _twiddles(grid.size)
    np.fft.ifft(grid, axis=0, norm="ortho", out=grid)
    return grid.ravel()


def as_grid(spectrum: NDArray[np.inexact]) -> Samples:
    """A spectrum in NumPy's order, laid out to run down each column in turn."""
    rows = len(_twiddles(len(spectrum)))
    return np.ascontiguousarray(spectrum.reshape(-1, rows).T, np.complex64)


@functools.cache
def _twiddles(size: int) -> Samples:
    rows = 2 ** (size.bit_length() // 2)
    return phasors(np.outer(np.arange(rows), np.arange(size // rows) / size))
