"""Fit a trace to a screen, and its levels into few bits, without losing a peak."""

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import Values

UNHEARD = -(2**15)
# What stands this far above the median is a signal, whose level somebody may read off.
_SIGNAL_DB = 6


def keep_peaks(levels: Values, group: int) -> Values:
    """The highest of each `group` neighbours along the last axis. NaN only if all of them are."""
    return np.asarray(np.fmax.reduceat(levels, np.arange(0, levels.shape[-1], group), axis=-1))


def in_tenths(levels: Values, noise_grain: int) -> NDArray[np.int16]:
    """Tenths of a decibel. Noise is rounded to `noise_grain` of them, since it packs poorly."""
    heard = np.isfinite(levels)
    tenths = np.full(len(levels), UNHEARD, np.int16)
    if len(known := levels[heard]):
        is_signal = known >= min(np.median(known) + _SIGNAL_DB, known.max())
        grain = np.where(is_signal, 1, noise_grain)
        tenths[heard] = np.round(10 * known / grain) * grain
    return tenths
