"""What a watched band holds apart from events: the receiver's DC, and noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from actions.dsp.arrays import Complex, frames
from actions.dsp.histogram import Histogram
from actions.dsp.noise import noise_level
from actions.dsp.trigger.band import Band
from actions.dsp.trigger.extent import STRONGEST_MIRROR, mirrored
from actions.dsp.trigger.floor import ON_FLOOR_DB, Floor
from actions.dsp.trigger.tape import Tape
from actions.dsp.windows import window

# Ratios to the receiver's own noise. An antenna seldom adds more than the first, and a floor above
# the second is taken for a signal.
_NOISY_SITE, _FULL_BAND = 10, 100

Doubt = Literal["unseen", "high", "full", "mirror"]


def dc_offset(blocks: Iterable[Complex], length: int) -> complex:
    """The median of the means of `length` samples, which a burst does not move.

    A carrier exactly at the tuning that is on for most of the time would move it. The means then
    fall into two tight groups, and the offset is the one that is nearer to zero.
    """

    def middle(values: Complex) -> complex:
        return complex(np.median(values.real), np.median(values.imag))

    # Tapered, so that a strong carrier elsewhere stays out.
    weights = window("hanning", length)
    weights = (weights / weights.sum()).astype(np.complex64)
    means = np.concatenate([np.einsum("rn,n->r", rows, weights) for rows in frames(blocks, length)])
    smallest = means[np.argsort(np.abs(means))[: len(means) // 5 + 2]]
    apart = abs(middle(means) - middle(smallest))
    two_groups = apart > 10 * np.median(np.abs(smallest - middle(smallest)))
    return middle(smallest if two_groups else means)


def quiet_level(tape: Tape, band: Band, count: int) -> float:
    """The band's power in the quietest of its first `count` samples, as if that were noise."""
    histogram = Histogram(1, 10)
    for _, powers in band.looks(tape, max(count - band.length, 1)):
        histogram.add(powers.astype(np.float32)[:, np.newaxis])
    return noise_level(histogram, band.averages)


@dataclass(frozen=True)
class Background:
    # The power in the band: of its noise, and at its quietest, which counts steady signals too.
    noise: float
    quiet: float
    floor: Floor
    doubt: Doubt | None


def judge(quiet: float, floor: Floor, band: Band, own_density: float | None) -> Background:
    """The noise is the band's `quiet` level, unless that stands clear of the floor around it.

    The `quiet` level comes from the quietest 20 % of the time. The floor is a straight line under
    the spectrum, which may slope by 20 dB, plus any 1/f noise around the centre.
    `own_density` is the receiver's known noise, in the units of the floor's density.
    """
    held, allowed = band.holds(len(floor.noise)), 10 ** (ON_FLOOR_DB / 10)
    # Then a long burst covered the floor, and the band has shown its noise since.
    if quiet * allowed < floor.noise[held].sum():
        floor = floor.at_density(floor.density * quiet / floor.noise[held].sum())
    floor, doubt = _checked(floor, own_density)
    around, steady = float(floor.noise[held].sum()), floor.steady[held].sum()
    # A band that is empty in the finer spectrum is raised only by a neighbour's leakage.
    if min(quiet, steady) <= allowed * around:
        return Background(quiet, quiet, floor, doubt)
    if steady - STRONGEST_MIRROR * mirrored(floor.steady)[held].sum() <= allowed * around:
        return Background(quiet, quiet, floor, "mirror")
    return Background(around, quiet, floor, doubt)


def _checked(floor: Floor, own_density: float | None) -> tuple[Floor, Doubt | None]:
    if own_density is None:
        return floor, None if floor.seen else "unseen"
    if floor.density > _FULL_BAND * own_density:
        return floor.at_density(own_density), "full"
    if floor.density < own_density / 2:
        # The line lies on the skirts of an analogue filter that is narrower than the rate.
        return floor.at_density(own_density), None
    return floor, "high" if floor.density > _NOISY_SITE * own_density else None
