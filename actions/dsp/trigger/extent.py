"""The frequencies that an event's signal takes up, as ITU-R SM.443 measures them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.special
from numpy.typing import NDArray

from actions.dsp.arrays import Complex, Values
from actions.dsp.spectrum import power_spectra
from actions.dsp.windows import enbw_bins

OCCUPIED_SHARE = 0.99
# Of its signal's power: an image rejection of 30 dB, with 6 dB to spare.
STRONGEST_MIRROR = 10**-2.4
# Noise alone passes the limit for "holds the signal" in this share of all spectra.
_FALSE_ALARM = 1e-3
# The floor is seldom known better than this, as a ratio.
_FLOOR_ERROR = 1.6
_STRIDES = 4
_SIZES = 64, 2**16


@dataclass(frozen=True)
class Spectrum:
    """The mean power in each bin's own width."""

    power: Values
    # How many independent transforms it amounts to.
    averages: float


def mean_spectrum(stretches: Iterable[Complex], size: int) -> Spectrum:
    """Welch's average, in which every sample counts alike but for those at a stretch's ends.

    Squared Hann windows a quarter of their length apart add up to a constant.
    """
    total, count = np.zeros(size), 0
    for samples in stretches:
        # One that is too short lies in the middle of a single transform.
        missing = max(size - len(samples), 0)
        padded = np.pad(samples, (missing // 2, missing - missing // 2))
        for rows in power_spectra([padded], size, "hanning", size // _STRIDES):
            total += rows.sum(axis=0, dtype=np.float64)
            count += len(rows)
    return Spectrum(total / count / enbw_bins("hanning", size), max(count / 2, 1))


def resolution(length: int) -> int:
    """The size of transform for a signal of `length` samples: 8 to 16 fit, if they can."""
    return int(np.clip(2 ** math.floor(math.log2(length / 8)), *_SIZES))


def resampled(spectrum: Values, size: int) -> Values:
    """The same power in `size` bins."""
    reached = np.insert(np.cumsum(spectrum, dtype=np.float64), 0, 0)
    edges = (np.arange(size + 1) - 0.5) * len(spectrum) / size + 0.5
    return np.diff(np.interp(edges, np.arange(len(reached)), reached))


@dataclass(frozen=True)
class Extent:
    # As shares of the sample rate, from the centre. Between them is 99 % of the power.
    low: float
    high: float
    # Whether the same frequencies on the other side of the centre are strong enough to cause it.
    may_be_mirror: bool


def find_extent(during: Spectrum, background: Values, watched: NDArray[np.bool_]) -> Extent | None:
    """Of what stands out from the `background`, and reaches into the `watched` bins.

    A signal is followed beyond them for as long as it is above the background.
    """
    size = len(during.power)
    limit = scipy.special.gammainccinv(during.averages, _FALSE_ALARM / size) / during.averages
    raised = during.power > _FLOOR_ERROR * background
    runs = np.cumsum(~raised)
    certain = watched & (during.power > max(limit, _FLOOR_ERROR) * background)
    signal = np.where(raised & np.isin(runs, runs[certain]), during.power - background, 0)
    if not signal.any():
        return None
    reached = np.insert(np.cumsum(signal), 0, 0) / signal.sum()
    tail = (1 - OCCUPIED_SHARE) / 2
    low, high = np.interp([tail, 1 - tail], reached, np.arange(size + 1))
    opposite = mirrored(during.power)[math.floor(low) : math.ceil(high)].sum()
    return Extent(
        low=max(float(low - 0.5) / size - 0.5, -0.5),
        high=float(high - 0.5) / size - 0.5,
        may_be_mirror=bool(signal.sum() < STRONGEST_MIRROR * opposite),
    )


def mirrored(spectrum: Values) -> Values:
    """About the centre bin of a spectrum of even size."""
    return np.roll(spectrum[::-1], 1)
