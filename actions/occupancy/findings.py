"""What a band's tallies come to: its channels' shares, their uncertainty, and its emissions."""

import numpy as np

from actions import dsp
from actions.dsp.arrays import POWER_FLOOR, Values
from actions.dsp.windows import enbw_bins
from actions.measuring.levels import Levels
from actions.occupancy.layout import WINDOW, Layout, OccupancyParameters
from actions.recording.model import Emission, Occupancy

MAX_EMISSIONS = 100
# Below this share of the time a channel is not in use: noise alone can reach it.
IN_USE_SHARE = 0.001
MOST_FLOOR_POINTS = 33
# An emission's duty cycle is the share of looks in which it is this far above the noise.
_ON_RATIO = 2.5


def summarise(
    band: "dsp.band.Band",
    layout: Layout,
    levels: Levels,
    noise: Values,
    thresholds: Values,
    shares: Values,
    elapsed_s: float,
) -> Occupancy:
    counts, uncertainties = band.revisits(thresholds, shares)
    revisits = int(counts[counts > 0].min())
    shown = np.unique(np.linspace(0, layout.channels - 1, MOST_FLOOR_POINTS).round().astype(int))
    floor = zip(
        layout.start + layout.width * (shown + 0.5), levels.decibels(noise[shown]), strict=True
    )
    return Occupancy(
        band_occupancy=100 * np.nanmean(band.share_of_bins_above(thresholds)),
        noise_level=float(levels.decibels(np.median(noise))),
        threshold=float(levels.decibels(np.median(thresholds))),
        units=levels.decibel_units,
        revisits=revisits,
        revisit_interval=elapsed_s / revisits,
        uncertainty=round(100 * float(uncertainties[counts > 0].max()), 1),
        uncertainties=tuple(np.round(100 * uncertainties, 1).tolist()),
        noise_floor=tuple((float(hertz), round(float(level), 2)) for hertz, level in floor),
    )


def list_emissions(
    band: "dsp.band.Band",
    parameters: OccupancyParameters,
    layout: Layout,
    levels: Levels,
    bins: "dsp.trace.Grid",
    noise: Values,
    shares: Values,
) -> tuple[Emission, ...]:
    """The strongest of them. With a fixed threshold, only those that pass it."""
    floor = np.maximum(band.in_bins(noise), POWER_FLOOR)
    mean, peak = (
        np.nan_to_num(each / floor, nan=1) for each in (band.spectrum, band.spectrum_peak)
    )
    extents = dsp.emissions.find_emissions(
        mean,
        peak,
        (band.averages, layout.averages),
        layout.width / bins.step,
        WINDOW,
        parameters.x_db,
    )
    means, peaks, duties = band.mean(), band.peak(), _duty_cycles(band, noise)
    found = []
    for extent in extents:
        part = slice(extent.first, extent.end)
        low, high = bins.at(band.first + np.array([extent.low, extent.high])).tolist()
        first, last = (
            min(max(int((edge - layout.start) // layout.width), 0), layout.channels - 1)
            for edge in (low, high)
        )
        own = slice(first, last + 1)
        passes = parameters.threshold is None or np.any(shares[own] > IN_USE_SHARE)
        is_unsure = np.average(band.unsure_bins[part], weights=np.abs(mean[part] - 1) + 1e-9) > 0.25
        if is_unsure or not passes or np.isnan(means[own]).all():
            continue
        power = float(np.sum((mean[part] - 1) * floor[part])) / enbw_bins(WINDOW, layout.fft_size)
        duty = duties[first + np.nanargmax(means[own])]
        found.append(
            Emission(
                sample_start=first,
                sample_count=last + 1 - first,
                label="emission",
                frequency_low=low,
                frequency_high=high,
                peak_power=float(levels.decibels(np.nanmax(peaks[own]))),
                units=levels.decibel_units,
                centre=(low + high) / 2,
                occupied_bandwidth=high - low,
                x_db_bandwidth=extent.x_db_width and extent.x_db_width * bins.step,
                x_db=extent.x_db_width and parameters.x_db,
                power=float(levels.decibels(power / duty)) if power > 0 else None,
                duty_cycle=100 * duty,
            )
        )
    return tuple(sorted(found, key=lambda each: -each.peak_power)[:MAX_EMISSIONS])


def _duty_cycles(band: "dsp.band.Band", noise: Values) -> Values:
    """Whatever the user's threshold. A signal too near the noise to be timed counts as steady."""
    gate = np.fmax(_ON_RATIO * noise, band.mean() / 30)
    on, well_on = band.share_above(gate), band.share_above(2 * gate)
    return np.where(well_on > on / 2, on, 1)
