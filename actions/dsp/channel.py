"""The four views of one channel: by frequency, by time, by place in a frame and by amplitude."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from actions.dsp import kernels
from actions.dsp.arrays import Complex, Framer, Power, Values
from actions.dsp.histogram import Histogram
from actions.dsp.second_core import SecondCore
from actions.dsp.spectrum import row_powers
from actions.dsp.statistics import Statistics, power_of

_AMPLITUDE_BITS = 10


@dataclass(frozen=True)
class ChannelStatistics:
    # Of each bin's power over the transforms.
    spectrum: Statistics
    # The maximum, then the mean, of each time bin.
    over_time: Values
    # The mean, then the maximum, over the frames of each place in a frame.
    over_frames: Values
    # Of every sample's power.
    amplitudes: Histogram
    peak_power: float
    mean_power: float


def analyse(
    blocks: Iterable[Complex],
    *,
    count: int,
    fft_size: int,
    nffts: int,
    bins: range,
    time_bin: int,
    frame: int,
    sample_rate: float,
) -> ChannelStatistics:
    """One pass over `count` samples. A last time bin or frame that is cut short is left out."""
    spectrum = Statistics(nffts, len(bins), ranked=True)
    amplitudes = Histogram(1, _AMPLITUDE_BITS)
    runs, frames = count // time_bin, count // frame
    run_maximum, run_total = np.zeros(runs + 1, np.float32), np.zeros(runs + 1)
    frame_maximum, frame_total = np.zeros(frame, np.float32), np.zeros(frame)
    transforms, position = Framer(fft_size), 0

    def distribute(block: Complex, power: Power) -> None:
        """About half of the work, if the filters ahead of it are counted."""
        amplitudes.add(power[:, np.newaxis])
        for samples in transforms.push(block):
            if len(wanted := samples[: nffts - spectrum.added]):
                spectrum.add(row_powers(wanted, "flattop", bins))

    with SecondCore(sample_rate) as second_core:
        for block in blocks:
            power = power_of(block)
            second_core.run(partial(distribute, block, power), position)
            kernels.fold_runs(power, position, time_bin, run_maximum, run_total)
            in_whole_frames = power[: max(frames * frame - position, 0)]
            kernels.fold_frames(in_whole_frames, position, frame_maximum, frame_total)
            position += len(block)
    return ChannelStatistics(
        spectrum=spectrum,
        over_time=np.vstack([run_maximum, run_total / time_bin])[:, :runs],
        over_frames=np.vstack([frame_total / frames, frame_maximum]),
        amplitudes=amplitudes,
        peak_power=float(run_maximum.max()),
        mean_power=float(run_total.sum() / count),
    )


def periodic_frame_power(over_frames: Values, points: int) -> Values:
    """For each row of `over_frames`: the minimum, maximum and mean within each point."""
    edges = np.arange(points + 1) * over_frames.shape[1] // points
    return np.array(
        [
            series
            for profile in over_frames
            for series in (
                np.minimum.reduceat(profile, edges[:-1]),
                np.maximum.reduceat(profile, edges[:-1]),
                np.add.reduceat(profile, edges[:-1]) / np.diff(edges),
            )
        ]
    )
