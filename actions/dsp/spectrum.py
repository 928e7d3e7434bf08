"""Amplitude-corrected spectra, X[k] = Σ w[n] x[n] exp(-2πikn/N) / Σw, from low to high frequency.

A tone of amplitude A at the centre of a bin reads A there, whatever the window.
"""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.fft

from actions.dsp.arrays import Complex, Power, frames, sliding
from actions.dsp.fourier import powers
from actions.dsp.statistics import power_of
from actions.dsp.windows import Window, window

# How many bins to either side a window of five cosine terms spreads a constant over.
_DC_SPREAD = 4


@functools.lru_cache(maxsize=8)
def _weights(name: Window, length: int) -> Complex:
    """Corrected for amplitude, and modulated so that the transform needs no fftshift."""
    weights = window(name, length)
    turns = np.arange(length) * (length // 2) % length / length
    return np.asarray(weights / weights.sum() * np.exp(2j * np.pi * turns), np.complex64)


def transform(rows: Complex, name: Window) -> Complex:
    """Bin k of N lies (k - N // 2) × rate / N from the centre frequency."""
    spectra: Complex = scipy.fft.fft(rows * _weights(name, rows.shape[1]), overwrite_x=True)
    return spectra


def row_powers(rows: Complex, name: Window, bins: range | None = None) -> Power:
    """|X|² of `transform`, to within rounding and in about half the time."""
    if plan := powers.plan(name, rows.shape[1]):
        return plan.powers(rows, bins)
    power = power_of(transform(rows, name))
    return power if bins is None else np.ascontiguousarray(power[:, bins.start : bins.stop])


def transforms(
    blocks: Iterable[Complex], length: int, name: Window, stride: int | None = None
) -> Iterator[Complex]:
    """One to a row, beginning every `stride` samples. With no stride they do not overlap."""
    overlapping = stride is not None and stride < length
    for rows in (
        sliding(blocks, length, stride or length) if overlapping else frames(blocks, length)
    ):
        yield transform(rows, name)


def power_spectra(
    blocks: Iterable[Complex], length: int, name: Window, stride: int | None = None
) -> Iterator[Power]:
    """|X|² of `transforms`."""
    if stride is not None and stride < length:
        return (row_powers(rows, name) for rows in sliding(blocks, length, stride))
    return map(power_of, transforms(blocks, length, name))


def averaged(batches: Iterable[Power], count: int) -> Iterator[Power]:
    """The mean of each `count` consecutive rows."""
    if count == 1:
        yield from batches
        return
    total: np.ndarray | float = 0.0
    held = 0
    for rows in batches:
        head, rows = np.split(rows, [count - held])
        total, held = total + head.sum(axis=0, dtype=np.float64), held + len(head)
        if held == count:
            groups, held = divmod(len(rows), count)
            whole, rest = np.split(rows, [groups * count])
            means = whole.reshape(groups, count, rows.shape[1]).mean(axis=1)
            yield np.vstack([total / count, means], dtype=np.float32)
            total = rest.sum(axis=0, dtype=np.float64)


def without_dc(spectra: Complex, name: Window) -> Complex:
    """Less the DC offset: the median of their centre bin, which no burst moves. Overwrites them."""
    length = spectra.shape[1]
    near = slice(length // 2 - _DC_SPREAD, length // 2 + _DC_SPREAD + 1)
    centre = spectra[:, length // 2]
    offset = complex(np.median(centre.real), np.median(centre.imag))
    spectra[:, near] -= offset * _dc_spectrum(name, length)[near]
    return spectra


@functools.lru_cache(maxsize=2)
def _dc_spectrum(name: Window, length: int) -> Complex:
    return transform(np.ones((1, length), np.complex64), name).reshape(-1)
