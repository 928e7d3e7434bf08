"""What can be said of a filter without designing it, and so without SciPy."""

import math
from collections.abc import Sequence

import numpy as np


def _agm(a: float, b: float) -> float:
    for _ in range(30):
        a, b = (a + b) / 2, math.sqrt(a * b)
    return a


def _nome_exponent(modulus: float) -> float:
    """K'(k) / K(k), since K(k) = π / (2 agm(1, k'))."""
    return _agm(1, math.sqrt(1 - modulus**2)) / _agm(1, modulus)


def elliptic_order(passband: float, stopband: float, ripple_db: float, stop_db: float) -> int:
    """From the degree equation. Edges are shares of the sample rate."""
    selectivity = math.tan(math.pi * passband) / math.tan(math.pi * stopband)
    discrimination = math.sqrt((10 ** (ripple_db / 10) - 1) / (10 ** (stop_db / 10) - 1))
    return math.ceil(_nome_exponent(discrimination) / max(_nome_exponent(selectivity), 1e-9))


def kaiser_attenuation(ripple_db: float, stop_db: float) -> float:
    """A Kaiser design deviates equally in both bands, so the stricter demand sets it."""
    deviation = math.tanh(ripple_db * math.log(10) / 40)
    return max(stop_db, -20 * math.log10(deviation), 21)


def kaiser_length(transition: float, attenuation_db: float) -> int:
    """Kaiser's estimate, made odd so that the delay is a whole number of samples."""
    return math.ceil((attenuation_db - 7.95) / (2.285 * math.tau * transition) + 1) | 1


def pole_radius(feedback: Sequence[float]) -> float:
    """Of the outermost pole. The filter is stable if this is below 1."""
    return float(np.abs(np.roots(feedback)).max(initial=0))
