"""Amplitude-corrected spectra, X[k] = Σ w[n] x[n] exp(-2πikn/N) / Σw, from low to high frequency.

A tone of amplitude A at the centre of a bin reads A there, whatever the window.
"""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.fft

from actions.dsp.arrays import Complex, Power, frames
from actions.dsp.statistics import power_of
from actions.dsp.windows import Window, window


@functools.lru_cache(maxsize=8)
def _weights(name: Window, length: int) -> Complex:
    """Corrected for amplitude, and modulated so that the transform needs no fftshift."""
    weights = window(name, length)
    turns = np.arange(length) * (length // 2) % length / length
    return (weights / weights.sum() * np.exp(2j * np.pi * turns)).astype(np.complex64)


def transform(rows: Complex, name: Window) -> Complex:
    """Bin k of N lies (k - N // 2) × rate / N from the centre frequency."""
    spectra: Complex = scipy.fft.fft(rows * _weights(name, rows.shape[1]), overwrite_x=True)
    return spectra


def power_spectra(blocks: Iterable[Complex], length: int, name: Window) -> Iterator[Power]:
    """|X|² of consecutive transforms that do not overlap, one to a row."""
    for rows in frames(blocks, length):
        yield power_of(transform(rows, name))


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


def without_dc(batches: Iterable[Complex], name: Window) -> Iterator[Complex]:
    """Less the mean of all rows so far, taken through the window so that no signal leaks in."""
    total, count = 0j, 0
    for rows in batches:
        weights = np.abs(_weights(name, rows.shape[1]))
        total += complex(np.dot(rows.sum(axis=0), weights) / weights.sum())
        count += len(rows)
        yield rows - np.complex64(total / count)
