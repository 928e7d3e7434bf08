"""Low-pass filters, designed with SciPy and run over blocks from a state of rest.

Edges are shares of the sample rate.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

# It loads scipy.signal on first use, which spares 40 MB until a filter is designed.
import scipy
from numpy.typing import NDArray

from actions.dsp.arrays import Complex
from actions.dsp.filtering import biquads, orders

_SILENT_BLOCK = 2**14


@dataclass(frozen=True)
class Filter:
    feedforward: NDArray[np.float64]
    feedback: NDArray[np.float64] | None = None
    # The same filter as biquads, which stay accurate at orders where the polynomials do not.
    sections: NDArray[np.float64] | None = None

    def apply(self, blocks: Iterable[Complex]) -> Iterable[Complex]:
        """May overwrite the blocks."""
        if self.sections is not None:
            return biquads.cascade(blocks, self.sections)
        if self.feedback is not None:
            return _difference_equation(blocks, self.feedforward, self.feedback)
        return _convolution(blocks, self.feedforward.astype(np.float32))

    @functools.cached_property
    def settling_samples(self) -> int:
        """Until the transient from starting at rest has fallen by 80 dB."""
        if self.feedback is None:
            return len(self.feedforward) - 1
        polynomials = [self.feedback] if self.sections is None else self.sections[:, 3:]
        radius = max(orders.pole_radius(list(each)) for each in polynomials)
        return len(self.feedforward) + math.ceil(math.log(1e-4) / math.log(max(radius, 1e-3)))


@functools.lru_cache(maxsize=32)
def elliptic(passband: float, stopband: float, ripple_db: float, stop_db: float) -> Filter:
    order = orders.elliptic_order(passband, stopband, ripple_db, stop_db)
    sections = scipy.signal.ellip(order, ripple_db, stop_db, passband, fs=1, output="sos")
    feedforward, feedback = scipy.signal.sos2tf(sections)
    return Filter(feedforward[: order + 1], feedback[: order + 1], sections)


@functools.lru_cache(maxsize=32)
def kaiser(passband: float, stopband: float, ripple_db: float, stop_db: float) -> Filter:
    """Kaiser's formulas are empirical, so the demand is raised until the response meets it."""
    attenuation_db = orders.kaiser_attenuation(ripple_db, stop_db)
    while True:
        window = ("kaiser", scipy.signal.kaiser_beta(attenuation_db))
        length = orders.kaiser_length(stopband - passband, attenuation_db)
        taps = scipy.signal.firwin(length, (passband + stopband) / 2, window=window, fs=1)
        if _meets_mask(taps, passband, stopband, ripple_db, stop_db):
            return Filter(taps)
        attenuation_db += 1


def _meets_mask(
    taps: NDArray[np.float64], passband: float, stopband: float, ripple_db: float, stop_db: float
) -> bool:
    def gains(low: float, high: float) -> NDArray[np.float64]:
        response = scipy.signal.zoom_fft(taps, [low, high], 16 * len(taps), fs=1, endpoint=True)
        return np.asarray(np.abs(response))

    passed, stopped = gains(0, passband), gains(stopband, 0.5)
    # With a little to spare, for a peak that lies between two of the frequencies tried.
    return bool(
        passed.max() <= passed.min() * 10 ** (0.98 * ripple_db / 20)
        and stopped.max() <= 0.98 * 10 ** (-stop_db / 20)
    )


def from_coefficients(feedforward: Sequence[float], feedback: Sequence[float] | None) -> Filter:
    if feedback is None or len(feedback) == 1:
        return Filter(np.array(feedforward) / (feedback[0] if feedback else 1))
    return Filter(np.array(feedforward), np.array(feedback))


def noise_bandwidth(filters: Sequence[Filter]) -> float:
    """∫|H|² df of the cascade, as a share of the sample rate. By Parseval, that is Σh²."""
    length = sum(each.settling_samples for each in filters)
    silence = (np.zeros(_SILENT_BLOCK, np.complex64) for _ in range(0, length, _SILENT_BLOCK))
    response: Iterable[Complex] = itertools.chain([np.ones(1, np.complex64)], silence)
    for each in filters:
        response = each.apply(response)
    return sum(float(np.square(block.real, dtype=np.float64).sum()) for block in response)


def power_response(filters: Sequence[Filter], size: int) -> NDArray[np.float64]:
    """|H|² of the cascade, at the bins of a spectrum from low to high frequency."""
    frequencies, response = (np.arange(size) - size // 2) / size, np.ones(size)
    for each in filters:
        if each.sections is not None:
            gains = scipy.signal.sosfreqz(each.sections, frequencies, fs=1)[1]
        else:
            feedback = 1 if each.feedback is None else each.feedback
            # By transform, since a long filter at each of many frequencies would take seconds.
            whole = size * math.ceil(len(each.feedforward) / size)
            around = scipy.signal.freqz(each.feedforward, feedback, whole, whole=True)[1]
            gains = np.fft.fftshift(around[:: whole // size])
        response *= np.abs(gains) ** 2
    return response


def _difference_equation(
    blocks: Iterable[Complex], feedforward: NDArray[np.float64], feedback: NDArray[np.float64]
) -> Iterator[Complex]:
    state = np.zeros(max(len(feedforward), len(feedback)) - 1, np.complex128)
    for block in blocks:
        filtered, state = scipy.signal.lfilter(feedforward, feedback, block, zi=state)
        yield filtered.astype(np.complex64)


def _convolution(blocks: Iterable[Complex], taps: NDArray[np.float32]) -> Iterator[Complex]:
    history = np.zeros(len(taps) - 1, np.complex64)
    for block in blocks:
        extended = np.concatenate([history, block])
        history = extended[len(block) :]
        yield np.ascontiguousarray(scipy.signal.oaconvolve(extended, taps, "valid"), np.complex64)
