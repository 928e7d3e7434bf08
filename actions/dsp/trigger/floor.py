"""The noise under a band that may always be full, from the rest of the spectrum."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import POWER_FLOOR, Complex, Values
from actions.dsp.spectrum import power_spectra
from actions.dsp.trigger.band import Band
from actions.dsp.windows import enbw_bins

# Of the sample rate, to either side of the centre. Radios roll off beyond it.
_FLAT_TO = 0.375
_FLOOR_POINTS = 64
_STEEPEST_DB = 20
# The floor's line has this share of the points below it, so that a notch does not drag it down.
_BELOW_FLOOR = 0.05
# Droop and ripple put noise up to this far above the line.
ON_FLOOR_DB = 5
_FEWEST_TRANSFORMS, _MOST_VALUES = 24, 2**19
_SIZES = 256, 2**18


def spectrum_size(band: Band, passed_share: float, count: int) -> int:
    """Enough for 64 bins in the band, and 128 in the share of the rate that the filters pass.

    It fits in `count` samples at least twice.
    """
    low, high = band.edges
    wanted = min(max(64 / (high - low), 128 / passed_share), count / 4)
    return int(np.clip(2 ** math.ceil(math.log2(wanted)), *_SIZES))


@dataclass(frozen=True)
class Floor:
    """Spectra of the power in each bin's own width, so that a band's power is their sum."""

    # What is there for most of the time: the noise, and steady signals.
    steady: Values
    # The noise alone.
    noise: Values
    # The same, raised wherever the spectrum shows it to be a little higher.
    highest_noise: Values
    # The noise's density at the middle of the band, ahead of the filters, for a rate of 1.
    density: float
    # False if signals seem to cover the spectrum, so that `noise` may be one of them.
    seen: bool

    def at_density(self, density: float) -> "Floor":
        noise = self.noise * (density / self.density)
        return replace(self, noise=noise, highest_noise=noise, density=density)


def find_floor(blocks: Iterable[Complex], band: Band, response: Values) -> Floor:
    """`response` is the filters' |H|² in each bin of the spectrum to be used.

    The floor is the straight line, in decibels, that lies under the spectrum and is highest at
    the band. So it follows a slope, and passes under a signal as a ruler would.
    """
    size = len(response)
    rows = _first_spectra(map(band.centred, blocks), size)
    frequencies = (np.arange(size) - size // 2) / size
    passed = response >= response.max() / 2
    usable = np.flatnonzero(passed & (np.abs(frequencies) <= _FLAT_TO))
    usable = usable if len(usable) else np.flatnonzero(passed)
    groups = np.array_split(usable, min(_FLOOR_POINTS, len(usable)))
    places = np.array([frequencies[group].mean() for group in groups])
    levels = np.array([_decibels(_typical(rows[:, group] / response[group])) for group in groups])
    centre = float(np.clip(np.mean(band.edges), places[0], places[-1]))
    # Under the whole band a line's slope makes no difference, and a level one is the safest.
    steepest = 0 if band.bins is None else _STEEPEST_DB / max(np.ptp(places), 1 / size)
    slopes = np.linspace(-steepest, steepest, 41)
    heights = np.quantile(levels - np.outer(slopes, places - centre), _BELOW_FLOOR, axis=1)
    height, slope = heights.max(), slopes[heights.argmax()]
    line = height + slope * (np.clip(frequencies, places[0], places[-1]) - centre)
    steady, noise = np.median(rows, axis=0) / math.log(2), 10 ** (line / 10) * response
    above = levels - height - slope * (places - centre)
    on_floor = above < ON_FLOOR_DB
    ripple = np.interp(frequencies, places, np.where(on_floor, np.maximum(above, 0), 0))
    flicker = _flicker(steady - noise)
    # A plateau that ends before the spectrum does is more like a signal than like noise.
    beyond = passed & (np.abs(frequencies) > _FLAT_TO)
    plateau = beyond.any() and np.quantile(steady[beyond] / noise[beyond], 0.25) < 0.01
    return Floor(
        steady=steady,
        noise=noise + flicker,
        highest_noise=noise * 10 ** (ripple / 10) + flicker,
        density=float(10 ** (height / 10) * size),
        seen=bool(on_floor.mean() >= 0.15 and not plateau),
    )


def _first_spectra(blocks: Iterable[Complex], size: int) -> NDArray[np.float32]:
    batches = power_spectra(blocks, size, "blackman-harris", size // 2)
    count = max(_MOST_VALUES // size, _FEWEST_TRANSFORMS)
    rows = np.array(list(itertools.islice(itertools.chain.from_iterable(batches), count)))
    return np.asarray(rows / enbw_bins("blackman-harris", size), np.float32)


def _typical(powers: Values) -> float:
    """The mean of noise, from its median, which bursts hardly move."""
    return float(np.median(powers)) / math.log(2)


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, POWER_FLOOR))


def _flicker(excess: Values) -> Values:
    """The receiver's 1/f noise, if the spectrum above the floor has that shape around DC.

    It has if excess × |f| is the same, within 5 dB, over four octaves. For a signal that is flat
    across them it grows by 9 dB, and for one that is narrower it collapses.
    """
    distance = np.abs(np.arange(len(excess)) - len(excess) // 2)
    weighted = excess * distance
    octaves = [np.median(weighted[(distance >= n) & (distance < 2 * n)]) for n in (2, 4, 8, 16)]
    if not 0 < max(octaves) < 3.2 * min(octaves):
        return np.zeros(len(excess))
    # The centre bin gathers all the octaves below its own width.
    return np.asarray(np.median(octaves) / np.maximum(distance, 0.2))
