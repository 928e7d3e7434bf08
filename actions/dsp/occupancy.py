"""Tally a band's powers, so that a threshold can be chosen after the band has been heard."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import Power, Values
from actions.dsp.histogram import Histogram

# Levels of 0.13 dB keep thousands of channels small. Shares are interpolated within a level.
_CHANNEL_BITS = 5
_BIN_BITS = 7
# 26 dB and 10 dB.
_EDGE_RATIO, _VALLEY_RATIO = 400, 10


class Tally:
    """The distribution of each channel's power, and that of all the channels' bins together."""

    def __init__(self, channels: int) -> None:
        self.channels = Histogram(channels, _CHANNEL_BITS)
        self.bins = Histogram(1, _BIN_BITS)
        self.peak = np.zeros(channels)
        self.total = np.zeros(channels)
        self.revisits = 0

    def add(self, spectra: Power, edges: Values, enbw_bins: float) -> None:
        """`edges` bound the channels, in bins. A bin on an edge is shared in proportion."""
        cut_bins = np.clip(np.floor(edges + 0.5).astype(int), 0, spectra.shape[1] - 1)
        below_edge = np.clip(edges + 0.5 - cut_bins, 0, 1).astype(np.float32)
        inside = np.ascontiguousarray(spectra[:, cut_bins[0] : cut_bins[-1]])
        power = np.add.reduceat(inside, cut_bins[:-1] - cut_bins[0], axis=1)
        power += np.diff(spectra[:, cut_bins] * below_edge)
        power /= enbw_bins
        self.channels.add(power)
        self.bins.add(inside.reshape(-1, 1))
        np.maximum(self.peak, power.max(axis=0), out=self.peak)
        self.total += power.sum(axis=0)
        self.revisits += len(power)

    def absorb(self, other: "Tally") -> None:
        self.channels.absorb(other.channels)
        self.bins.absorb(other.bins)
        np.maximum(self.peak, other.peak, out=self.peak)
        self.total += other.total
        self.revisits += other.revisits


def all_bins(tallies: Sequence[Tally]) -> Histogram:
    bins = Histogram(1, _BIN_BITS)
    for tally in tallies:
        bins.absorb(tally.bins)
    return bins


def by_channel(tallies: Sequence[Tally], threshold: float) -> tuple[Values, Values, Values]:
    """The share of revisits above `threshold`, the mean power and the peak power."""
    return (
        np.concatenate([each.channels.share_above([threshold])[:, 0] for each in tallies]),
        np.concatenate([each.total / each.revisits for each in tallies]),
        np.concatenate([each.peak for each in tallies]),
    )


def find_emissions(in_use: NDArray[np.bool_], peaks: Values) -> Iterator[tuple[int, int]]:
    """The first and the end channel of each, out to 26 dB below its peak.

    Bursts splash into their neighbours, so a run of channels in use is parted at each deep valley.
    """
    runs = np.flatnonzero(np.diff(in_use, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs.tolist():
        for first, end in pairwise([start, *_valleys(peaks, start, stop), stop]):
            strong = np.flatnonzero(peaks[first:end] >= peaks[first:end].max() / _EDGE_RATIO)
            yield first + int(strong[0]), first + int(strong[-1]) + 1


def _valleys(peaks: Values, start: int, stop: int) -> Iterator[int]:
    top = bottom = start
    for channel in range(start, stop):
        if min(peaks[top], peaks[channel]) > _VALLEY_RATIO * peaks[bottom]:
            yield bottom
            top = bottom = channel
        elif peaks[channel] > peaks[top]:
            top = bottom = channel
        elif peaks[channel] < peaks[bottom]:
            bottom = channel
