"""The seven windows of the SCOS specifications, in their periodic form."""

import functools
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

Window = Literal[
    "blackman-harris", "flattop", "gaussian_a3.5", "gauss top", "hamming", "hanning", "rectangular"
]
WINDOWS: tuple[Window, ...] = get_args(Window)

_COSINE_TERMS = {
    "rectangular": (1.0,),
    "hanning": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
    "flattop": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
}
# Gauss top's coefficients are unpublished. This Kaiser window has its noise bandwidth.
_GAUSS_TOP_BETA = 14.748


def window(name: Window, length: int) -> NDArray[np.float64]:
    position = 2 * np.arange(length) / length - 1
    if name == "gaussian_a3.5":
        return np.exp(-0.5 * (3.5 * position) ** 2)
    if name == "gauss top":
        return np.kaiser(length + 1, _GAUSS_TOP_BETA)[:-1].astype(np.float64)
    terms = _COSINE_TERMS[name]
    return np.asarray(sum(a * np.cos(np.pi * k * position) for k, a in enumerate(terms)))


@functools.lru_cache(maxsize=64)
def enbw_bins(name: Window, length: int) -> float:
    """The equivalent noise bandwidth, N Σw² / (Σw)²."""
    weights = window(name, length)
    return float(length * np.sum(weights**2) / np.sum(weights) ** 2)


@functools.lru_cache(maxsize=64)
def shortest_burst(name: Window, length: int, stride: int) -> int:
    """The fewest samples for which a burst reads within 1 dB of its level, whenever it comes.

    A burst's amplitude reads as the share of the window's weights that it covers. At worst it
    falls midway between two transforms, `stride` / 2 from the centre of each.
    """
    weights = window(name, length)
    covered = np.insert(np.cumsum(weights), 0, 0) / weights.sum()
    bursts = np.arange(1, length + stride + 1)
    first, end = (np.clip((length + stride + side * bursts) // 2, 0, length) for side in (-1, 1))
    # A little inside 1 dB, since even a flat-top window ripples by 0.01 dB between bins.
    too_low = covered[end] - covered[first] < 10 ** (-0.98 / 20)
    return int(bursts[too_low].max(initial=0)) + 1


@functools.lru_cache(maxsize=64)
def independent_share(name: Window, length: int, stride: int) -> float:
    """How many independent noise powers each further transform adds to an average (Welch).

    It is 1 / (1 + 2 Σ r(j × stride)²), where r is the window's normalised autocorrelation.
    """
    weights = window(name, length)
    shared = [weights[lag:] @ weights[:-lag] for lag in range(stride, length, stride)]
    return float(1 / (1 + 2 * np.sum(np.square(shared)) / (weights @ weights) ** 2))


def fast_length(wanted: float) -> int:
    """The even length nearest to `wanted` that has no prime factor above 11."""

    def is_smooth(length: int) -> bool:
        for prime in (2, 3, 5, 7, 11):
            while length % prime == 0:
                length //= prime
        return length == 1

    below = above = max(2 * round(wanted / 2), 2)
    while not is_smooth(below):
        below -= 2
    while not is_smooth(above):
        above += 2
    return min(below, above, key=lambda length: abs(length - wanted))
