"""Tally one tuning's channels, so that a threshold can be chosen after the band has been heard."""

import numpy as np

from actions.dsp.arrays import Power, Values
from actions.dsp.histogram import Histogram
from actions.dsp.sweeping.trace import sum_between

# Levels of 0.13 dB, and of 0.5 dB, keep thousands of channels small. Shares are interpolated.
_CHANNEL_BITS, _BIN_BITS = 5, 3
# One bin in so many stands for the rest in the band's occupancy. No signal is narrower.
_SAMPLED_EVERY, _FEWEST_SAMPLED = 4, 8
# How far the window spreads a signal.
_SPREAD_BINS = 4
# Of a 95 % interval.
_Z = 1.96


class Tally:
    """`edges` bound its channels, in bins from the lower edge of the lowest one."""

    def __init__(self, edges: Values, bins: int, enbw_bins: float) -> None:
        self._edges, self._enbw_bins = edges, enbw_bins
        count = len(edges) - 1
        self.channels = Histogram(count, _CHANNEL_BITS)
        self.bins = Histogram(count, _BIN_BITS)
        self.peak, self.total = np.zeros(count), np.zeros(count)
        self.spectrum_total, self.spectrum_peak = np.zeros(bins), np.zeros(bins)
        self.looks = 0
        # Each channel's power at each revisit, and when that was, in seconds.
        self.revisits: list[Power] = []
        self.times: list[float] = []

    def add(self, spectra: Power) -> Power:
        """Count consecutive looks, and return their channels' powers as they were judged."""
        self.spectrum_total += spectra.sum(axis=0)
        np.maximum(self.spectrum_peak, spectra.max(axis=0), out=self.spectrum_peak)
        self.looks += len(spectra)
        if len(self._edges) < 2:
            return np.empty((len(spectra), 0), np.float32)
        power = channel_powers(spectra, self._edges) / np.float32(self._enbw_bins)
        np.maximum(self.peak, power.max(axis=0), out=self.peak)
        self.total += power.sum(axis=0)
        judged = without_edges(power)
        self.channels.add(np.ascontiguousarray(judged))
        sampled = spectra[:, self.sampled_bins()]
        self.bins.add(np.ascontiguousarray(sampled.reshape(-1, power.shape[1])))
        return judged

    def sampled_bins(self) -> np.ndarray:
        """Those that `bins` counts, with a column for each channel."""
        count = max(round((self._edges[1] - self._edges[0]) / _SAMPLED_EVERY), _FEWEST_SAMPLED)
        within = (np.arange(count)[:, np.newaxis] + 0.5) / count
        sampled = (self._edges[:-1] + within * np.diff(self._edges)).astype(int)
        return np.asarray(np.clip(sampled, 0, len(self.spectrum_total) - 1))

    def absorb(self, other: "Tally", began: float) -> None:
        """A later visit, whose times count from `began`."""
        if len(self._edges) > 1:
            self.channels.absorb(other.channels)
            self.bins.absorb(other.bins)
        np.maximum(self.peak, other.peak, out=self.peak)
        np.maximum(self.spectrum_peak, other.spectrum_peak, out=self.spectrum_peak)
        self.total += other.total
        self.spectrum_total += other.spectrum_total
        self.looks += other.looks
        self.revisits += other.revisits
        self.times += [began + each for each in other.times]


def channel_powers(spectra: Power, edges: Values) -> Power:
    """The sum of each channel's bins, less what the window has spread into it from next door.

    Beside a stronger neighbour, the bins at a channel's edge count for little more than those in
    its middle. Otherwise they count in full, so a signal at the very edge is not missed.
    """
    width = edges[1] - edges[0]
    lows = np.concatenate([[edges[0] - width], edges])
    places = np.add.outer(lows, [0, _SPREAD_BINS, width - _SPREAD_BINS]).reshape(-1)
    sums = sum_between(spectra, np.append(places, edges[-1] + width))
    zones = sums.reshape(len(spectra), -1, 3)
    whole = zones.sum(axis=2)
    lower, middle, upper = np.moveaxis(zones[:, 1:-1], 2, 0)
    most = 3 * middle * np.float32(_SPREAD_BINS / (width - 2 * _SPREAD_BINS))
    lower = np.where(whole[:, :-2] > 2 * lower, np.minimum(lower, most), lower)
    upper = np.where(whole[:, 2:] > 2 * upper, np.minimum(upper, most), upper)
    return np.asarray(lower + middle + upper, np.float32)


def without_edges(power: Power) -> Power:
    """Rows of consecutive looks, with those at the edges of bursts put right.

    A look that catches less than half of a strong burst would lengthen it, and the click of its
    keying would count in other channels. Both take the level of the look beside them. The first
    and the last look have nothing beside them, and are dropped.
    """
    if len(power) < 5:
        return power
    before, now, after = power[:-2], power[1:-1], power[2:]
    quieter, louder = np.minimum(before, after), np.maximum(before, after)
    is_partial = (2 * now < louder) & (now > quieter)
    step = (louder - quieter).max(axis=1, keepdims=True)
    is_click = (now > 4 * louder) & (4 * now < step)
    return np.where(is_partial, quieter, np.where(is_click, louder, now))


def uncertainty(share: float, in_use: np.ndarray) -> float:
    """How far the true share can be from `share`, with 95 % confidence, by Wilson's interval.

    `in_use` has the channel's state at each revisit. Those that find the same transmission tell
    no more than one does. For two states with a correlation r from each revisit to the next, n
    revisits are worth n (1 - r) / (1 + r) independent ones, and r shows in the changes of state.
    """
    count, seen = float(len(in_use)), float(in_use.mean())
    if 0 < seen < 1:
        changes = np.count_nonzero(np.diff(in_use))
        correlation = max(1 - changes / (2 * count * seen * (1 - seen)), 0)
        count = max(count * (1 - correlation) / (1 + correlation), 1)
    centre = (share + _Z**2 / (2 * count)) / (1 + _Z**2 / count)
    half = _Z * np.sqrt(share * (1 - share) / count + (_Z / (2 * count)) ** 2) / (1 + _Z**2 / count)
    return float(abs(centre - share) + half)
