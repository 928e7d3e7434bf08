"""Learn a receiver's passband and spurs from its noise at many tunings, and blank those spurs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from actions.dsp.arrays import POWER_FLOOR, Complex, Values
from actions.dsp.spectrum import power_spectra
from actions.dsp.sweeping.spurious import offsets
from actions.dsp.sweeping.trace import runs
from actions.dsp.windows import Window, enbw_bins

SEGMENTS = 64
# No more than this is made up for, since noise and aliases would be raised with the signals.
DEEPEST_DB = -10
# Over the noise around it: 3 dB.
_SPUR_RATIO = 2
# A reading no more than 6 dB above a spur and the noise together may be nothing else.
_SPUR_MARGIN = 4
_SPUR_SURROUNDINGS = 65
_DC_BINS = 6
# A tuning's noise is judged from this many around it, since some hold signals.
_NEIGHBOURS = 7


class Peak(NamedTuple):
    # In bins.
    place: float
    width: int
    power: float


def common_spectrum(spectra: Values, reach: float) -> tuple[Values, Values]:
    """What the tunings share, and each one's noise level in units of that.

    `spectra` has a row for each tuning, by rising frequency. Signals come and go with the tuning,
    so the median over the rows is the receiver's own. It is taken over those likeliest to be plain
    noise: the quiet and the smooth. `reach` is the flat share of the rate, to each side.
    """
    usable = np.abs(offsets(spectra.shape[1])) <= reach
    levels = np.median(spectra[:, usable], axis=1)
    quiet = levels <= _SPUR_RATIO * lower_envelope(levels)
    common = np.median(spectra[quiet] / levels[quiet, np.newaxis], axis=0)
    ratios = (spectra / common)[:, usable]
    levels = np.median(ratios, axis=1)
    roughness = np.abs(np.log(ratios / levels[:, np.newaxis])).mean(axis=1)
    plain = quiet & (roughness <= 1.25 * np.quantile(roughness[quiet], 0.3))
    return np.median(spectra[plain] / levels[plain, np.newaxis], axis=0), levels


def find_peaks(spectrum: Values) -> list[Peak]:
    """Those that are narrow. Their power is what they add to the noise."""
    around = scipy.ndimage.median_filter(spectrum, _SPUR_SURROUNDINGS, mode="nearest")
    excess = spectrum - around
    peaks = []
    for first, end in runs(spectrum > _SPUR_RATIO * around):
        part = excess[first:end]
        (top,) = np.nonzero(part >= part.max() / 2)
        peaks.append(Peak(first + (top[0] + top[-1]) / 2, top[-1] - top[0], float(part.max())))
    return peaks


def fit_passband(noise: Values, reach: float) -> tuple[Values, float]:
    """The response in dB at SEGMENTS + 1 even steps across the rate, and the noise at its centre.

    White noise that has passed the receiver has its shape. But flicker noise adds a / |f|, with
    a tail that reaches the edges. So a quartic and that term are fitted to the
    middle of the band, and the term is taken out of the whole.
    """
    size = len(noise)
    place = offsets(size)
    sound = np.abs(place) * size > _DC_BINS
    around = scipy.ndimage.median_filter(noise, _SPUR_SURROUNDINGS, mode="nearest")
    sound &= ~scipy.ndimage.binary_dilation(sound & (noise > 1.3 * around), iterations=4)
    flicker = 1 / np.maximum(np.abs(place), 1 / size)
    middle = sound & (np.abs(place) <= 0.8 * reach)
    weights = 1 / around[middle, np.newaxis]
    # It arises between the analogue filters and the digital ones, so it gets half of the sag.
    flicker *= np.sqrt(np.minimum(around / np.median(around[middle]), 1))
    terms = np.column_stack([*(place**power for power in range(5)), flicker])
    fitted = np.linalg.lstsq(terms[middle] * weights, noise[middle] * weights[:, 0])[0]
    shaped, centre = noise - fitted[-1] * flicker, float(fitted[0])
    steps = np.linspace(-0.5, 0.5, SEGMENTS + 1)
    response = np.polynomial.polynomial.polyval(steps, fitted[:-1])
    for index, step in enumerate(steps):
        near = sound & (np.abs(place - step) <= 0.75 / SEGMENTS)
        if abs(step) > 0.8 * reach and near.any():
            response[index] = shaped[near].mean()
    return 10 * np.log10(np.maximum(response / centre, 10 ** (DEEPEST_DB / 10))), centre


def lower_envelope(levels: Values) -> Values:
    """The second lowest around each, which signals do not raise nor one stray reading lower."""
    return np.asarray(scipy.ndimage.rank_filter(levels, 1, _NEIGHBOURS, mode="mirror"))


def noise_per_bin(blocks: Iterable[Complex], size: int, name: Window, reach: float) -> float:
    """A rough level of the noise in a width of one bin, from the quieter part of one spectrum."""
    mean = np.vstack(list(power_spectra(blocks, size, name))).mean(axis=0)
    return float(np.quantile(mean[np.abs(offsets(size)) <= reach], 0.3)) / enbw_bins(name, size)


def sag_db(spectrum: Values, reach: float) -> float:
    """How far the outer fifth of the usable band lies below the part clear of DC further in."""
    place = np.abs(offsets(len(spectrum))) / reach
    inner, outer = spectrum[(place > 0.25) & (place < 0.55)], spectrum[(place > 0.8) & (place <= 1)]
    return float(10 * np.log10((np.median(inner) + POWER_FLOOR) / (np.median(outer) + POWER_FLOOR)))


def blank_spurs(readings: Values, spurs: Iterable[Peak], lobe_bins: float) -> NDArray[np.bool_]:
    """Replace each spur by the readings beside it, in the rows where no stronger signal covers it.

    `lobe_bins` is how far the window spreads a tone to each side. Returns the bins that changed.
    """
    size = readings.shape[1]
    blanked = np.zeros(size, np.bool_)
    for place, width, power in spurs:
        half = lobe_bins + width / 2
        first, end = max(round(place - half), 0), min(round(place + half) + 1, size)
        margin = max(end - first, 8)
        beside = np.hstack(
            [readings[:, max(first - margin, 0) : first], readings[:, end:][:, :margin]]
        )
        if first >= end or not beside.size:
            continue
        floor = np.median(beside, axis=1)
        highest = readings[:, first:end].max(axis=1)
        # One that is lost in the noise of this resolution bandwidth can be left alone.
        only_spur = (highest <= _SPUR_MARGIN * (power + floor)) & (power > floor / 4)
        readings[only_spur, first:end] = floor[only_spur, np.newaxis]
        blanked[first:end] |= only_spur.any()
    return blanked
