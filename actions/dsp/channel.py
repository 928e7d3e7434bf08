"""The four views of one channel: by frequency, by time, by place in a frame and by amplitude."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from actions.dsp.arrays import Complex, Framer, Values
from actions.dsp.histogram import Histogram
from actions.dsp.spectrum import transform
from actions.dsp.statistics import Extremes, Statistics, detect_along_rows, power_of

_AMPLITUDE_BITS = 10


@dataclass(frozen=True)
class ChannelStatistics:
    # Of each bin's power over the transforms.
    spectrum: Statistics
    # The maximum, then the mean, of each time bin.
    over_time: Values
    # Of each sample's power over the frames.
    over_frames: Extremes
    # Of every sample's power.
    amplitudes: Histogram
    mean_power: float


def analyse(
    blocks: Iterable[Complex], fft_size: int, nffts: int, time_bin: int, frame: int
) -> ChannelStatistics:
    """One pass. A time bin or a frame that the end of the capture cuts short is left out."""
    spectrum = Statistics(fft_size, nffts, ranked=True)
    over_frames, overall = Extremes(frame), Extremes(1)
    amplitudes = Histogram(1, _AMPLITUDE_BITS)
    over_time: list[Values] = []
    transforms, time_bins, frames = Framer(fft_size), Framer(time_bin), Framer(frame)
    for block in blocks:
        for samples in transforms.push(block):
            if len(wanted := samples[: nffts - spectrum.rows]):
                spectrum.add(power_of(transform(wanted, "flattop")))
        power = power_of(block)
        over_time += [
            detect_along_rows(rows, ("maximum", "mean")) for rows in time_bins.push(power)
        ]
        for rows in frames.push(power):
            over_frames.add(rows)
        overall.add(power[:, np.newaxis])
        amplitudes.add(power[:, np.newaxis], overall.minimum[0], overall.maximum[0])
    return ChannelStatistics(
        spectrum, np.hstack(over_time), over_frames, amplitudes, float(overall.mean[0])
    )


def periodic_frame_power(over_frames: Extremes, points: int) -> Values:
    """Of the mean and then of the maximum over the frames: each point's minimum, maximum, mean."""
    edges = np.arange(points + 1) * len(over_frames.maximum) // points
    return np.array(
        [
            series
            for profile in (over_frames.mean, over_frames.maximum.astype(np.float64))
            for series in (
                np.minimum.reduceat(profile, edges[:-1]),
                np.maximum.reduceat(profile, edges[:-1]),
                np.add.reduceat(profile, edges[:-1]) / np.diff(edges),
            )
        ]
    )
