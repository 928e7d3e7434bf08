"""Put the tunings' tallies together, judging each channel from those that hear it cleanly."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special

from actions.dsp.arrays import POWER_FLOOR, Values
from actions.dsp.occupancy.floor import follow_floor
from actions.dsp.occupancy.tally import Tally, uncertainty
from actions.dsp.sweeping.spurious import Hop, Judged, Mask, Rules, judge, offsets
from actions.dsp.sweeping.stitching import joined, stitch
from actions.dsp.sweeping.trace import sum_between

_SERIES = ("mean", "maximum")
_FEWEST_CELLS, _WIDEST_CELL, _FEWEST_CELL_BINS = 64, 2e6, 8
# Independent noise powers. The floor keeps to the lowest cells, so it reads low if they scatter.
_FEWEST_IN_CELL = 400
# Neighbouring Blackman-Harris bins are correlated: so many amount to one independent power.
_CORRELATED_BINS = 2.76
# The quiet share of the time from which a busy channel's noise is judged.
_QUIET = 0.2
# Of a channel's noise: too little for a fault of the receiver to make it seem in use.
_HARMLESS = 0.05
# The share by which a spur's power wavers, as it beats with the noise.
_BEAT = 0.1
# Flagged bins that hold this share of a channel's peak power cast doubt on it.
_DECISIVE = 0.1
# Peaks this far above their mean are too rare to keep a channel in use.
_CLICK_CREST = 50


@dataclass(frozen=True)
class Heard:
    """All that one tuning heard."""

    hop: Hop
    tally: Tally
    channels: range
    # What was taken out of its channels' and its bins' powers, in `hop`, but not in `tally`.
    scales: Values
    bin_scales: Values


class Band:
    """`edges` bound the channels, on the hops' grid, where bin k lies from k to k + 1."""

    def __init__(self, heard: Sequence[Heard], edges: Values, rules: Rules) -> None:
        self._heard, self._enbw_bins = heard, rules.enbw_bins
        judged = list(judge((each.hop for each in heard), rules))
        self.first, end = math.floor(edges[0]), math.ceil(edges[-1])
        (stretch,) = joined(stitch(judged, _SERIES, rules), self.first, end, end - self.first + 1)
        self.spectrum, self.spectrum_peak = stretch.readings
        self._flagged_bins, self.unsure_bins = stretch.flagged, stretch.unsure
        self.edges = edges - self.first
        self._count = len(edges) - 1
        self._width_bins = float(edges[1] - edges[0])
        self._left_out = {id(each.hop): ~each.used | each.hop.blanked for each in judged}
        self._weights, self._errors = self._choose(judged, rules)
        # The independent powers in each bin, from all the tunings that it was taken from.
        self._bin_averages = np.zeros(len(self.spectrum))
        for each in judged:
            places = each.hop.first - self.first + np.flatnonzero(each.used)
            places = places[(places >= 0) & (places < len(self.spectrum))]
            self._bin_averages[places] += each.hop.averages
        self.averages = float(np.median([each.hop.averages for each in heard if each.channels]))

    def _departure(self, heard: Heard) -> Values:
        """How far its bins that were left out lie above the spectrum, in its tally's units.

        From the tally, which still holds the known spurs that were blanked in the hop.
        """
        hop, tally = heard.hop, heard.tally
        places = np.clip(hop.first - self.first + np.arange(hop.size), 0, len(self.spectrum) - 1)
        above = tally.spectrum_total / tally.looks - self.spectrum[places] / heard.bin_scales
        return np.asarray(np.nan_to_num(above) * self._left_out[id(hop)])

    def _choose(self, judged: Sequence[Judged], rules: Rules) -> tuple[list[Values], list[Values]]:
        """Each tuning's weight in each of its channels, and what the receiver added there."""
        errors: list[Values] = []
        lost, holds_dc = [], []
        for each in self._heard:
            hop = each.hop
            difference = self._departure(each) / self._enbw_bins
            edges = (
                self.edges[each.channels.start : each.channels.stop + 1] + self.first - hop.first
            )
            near_dc = (np.abs(offsets(hop.size)) < rules.dc_guard).astype(float)
            errors.append(each.scales * sum_between(np.maximum(difference, 0), edges))
            lost.append(each.scales * sum_between(np.maximum(-difference, 0), edges))
            holds_dc.append(sum_between(near_dc, edges) > 0)
        everywhere_dc = self._least(holds_dc) > 0
        faults = [
            np.where(dc & ~everywhere_dc[each.channels], np.inf, added + removed)
            for each, added, removed, dc in zip(self._heard, errors, lost, holds_dc, strict=True)
        ]
        least, weights = self._least(faults), []
        for each, verdict, fault in zip(self._heard, judged, faults, strict=True):
            harmless = _HARMLESS * verdict.noise * self._width_bins / self._enbw_bins
            is_fit = fault <= np.maximum(harmless, 2 * least[each.channels])
            weights.append(is_fit * float(each.tally.looks))
        return weights, errors

    def _least(self, by_tuning: Sequence[np.ndarray]) -> Values:
        least = np.full(self._count, np.inf)
        for each, values in zip(self._heard, by_tuning, strict=True):
            least[each.channels] = np.minimum(least[each.channels], values)
        return least

    def _average(self, of: Callable[[Heard, Values], Values]) -> Values:
        """Over the tunings that each channel is judged from. NaN if there is none.

        `of` is also given what the receiver added, which a wide channel may have in every tuning.
        """
        total, weight = np.zeros((2, self._count))
        for each, weights, added in zip(self._heard, self._weights, self._errors, strict=True):
            if each.channels:
                total[each.channels] += weights * of(each, added)
                weight[each.channels] += weights
        return np.asarray(total / np.where(weight > 0, weight, np.nan))

    def mean(self) -> Values:
        def own(each: Heard, added: Values) -> Values:
            mean = each.scales * each.tally.total / each.tally.looks
            return np.where(added < mean, mean - added, mean)

        return self._average(own)

    def peak(self) -> Values:
        peak = np.full(self._count, np.nan)
        for each, weights, added in zip(self._heard, self._weights, self._errors, strict=True):
            own = np.where(weights > 0, each.scales * each.tally.peak - added, np.nan)
            peak[each.channels] = np.fmax(peak[each.channels], own)
        return np.asarray(np.fmax(peak, self.mean()))

    def share_above(self, thresholds: Values) -> Values:
        return self._average(
            lambda each, added: each.tally.channels.shares_above(_in_tally(thresholds, each, added))
        )

    def share_of_bins_above(self, thresholds: Values) -> Values:
        """With each threshold scaled from a channel's width to a bin's."""
        per_bin = thresholds * self._enbw_bins / self._width_bins

        def own(each: Heard, _: Values) -> Values:
            limits = per_bin[each.channels] / each.scales
            # A wide channel holds the receiver's products in every tuning.
            sampled = each.tally.sampled_bins()
            added = self._departure(each)[sampled]
            rest = each.tally.spectrum_total[sampled] / each.tally.looks - added
            spoilt = (added > limits) & (rest < limits)
            shares = each.tally.bins.shares_above(limits) - spoilt.mean(axis=0)
            return np.asarray(np.maximum(shares, 0))

        return self._average(own)

    def flagged(self, thresholds: Values, in_use: Mask) -> Mask:
        """Where a signal cannot be told from the receiver's products, or they would hide one."""

        def power(spectrum: Values) -> Values:
            return sum_between(np.nan_to_num(spectrum), self.edges) / self._enbw_bins

        mean, peak = (power(self._flagged_bins * s) for s in (self.spectrum, self.spectrum_peak))
        # The clicks on a burst's skirts are often flagged, and decide nothing.
        is_lasting = (mean > thresholds / 2) & (peak < _CLICK_CREST * mean)
        matters = is_lasting | (peak > _DECISIVE * power(self.spectrum_peak))
        added = self._average(lambda _, added: added)
        blanked = (mean > 0) & (added > thresholds)
        hidden = _BEAT * added > np.fmax(thresholds, self.mean())
        return np.asarray((matters & in_use) | blanked | hidden)

    def revisits(self, thresholds: Values, shares: Values) -> tuple[Values, Values]:
        """How many times each channel was returned to, and the uncertainty of its share."""
        series: list[list[tuple[list[float], np.ndarray]]] = [[] for _ in range(self._count)]
        for each, weights, added in zip(self._heard, self._weights, self._errors, strict=True):
            in_use = np.array(each.tally.revisits) > _in_tally(thresholds, each, added)
            for own in np.flatnonzero(weights):
                series[each.channels[own]].append((each.tally.times, in_use[:, own]))
        counts, uncertainties = np.zeros(self._count), np.ones(self._count)
        for channel, parts in enumerate(series):
            if parts:
                times, in_use = (np.concatenate(each) for each in zip(*parts, strict=True))
                counts[channel] = len(times)
                uncertainties[channel] = uncertainty(shares[channel], in_use[np.argsort(times)])
        return counts, uncertainties

    def noise(self, bin_width: float, averages_per_look: float) -> Values:
        """The floor in each channel's width, from between the signals or between their bursts."""
        size = len(self.spectrum)
        averages = max(float(np.median(self._bin_averages)), self.averages)
        fewest_bins = max(_FEWEST_CELL_BINS, _FEWEST_IN_CELL * _CORRELATED_BINS / averages)
        count = max(min(max(_FEWEST_CELLS, size * bin_width / _WIDEST_CELL), size / fewest_bins), 1)
        cells = np.array_split(np.arange(size), int(count))
        centres = np.array([cell.mean() + 0.5 for cell in cells])
        between_signals = np.array([_lower_quartile(self.spectrum[cell]) for cell in cells])
        between_signals *= averages / scipy.special.gammaincinv(averages, 0.25)
        between_signals *= self._width_bins / self._enbw_bins
        averages = averages_per_look * self._width_bins / _CORRELATED_BINS
        quiet = self._average(
            lambda each, _: each.scales * each.tally.channels.quantiles([_QUIET])[0]
        )
        quiet *= averages / scipy.special.gammaincinv(averages, _QUIET)
        channels = np.clip(np.searchsorted(self.edges, centres) - 1, 0, self._count - 1)
        # The mean is the finer measure, so it gives way only where bursts have clearly raised it.
        levels = np.where(2 * quiet[channels] < between_signals, quiet[channels], between_signals)
        floor = follow_floor(10 * np.log10(levels + POWER_FLOOR), size * bin_width / len(cells))
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return np.asarray(10 ** (np.interp(middles, centres, floor) / 10))

    def in_bins(self, by_channel: Values) -> Values:
        """A power in each channel's width, as what one bin reads of it."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        spread = np.interp(np.arange(len(self.spectrum)) + 0.5, middles, by_channel)
        return np.asarray(spread * self._enbw_bins / self._width_bins)


def _in_tally(thresholds: Values, heard: Heard, added: Values) -> Values:
    return (thresholds[heard.channels] + (1 + _BEAT) * added) / heard.scales


def _lower_quartile(values: Values) -> float:
    heard = values[np.isfinite(values)]
    return float(np.quantile(heard, 0.25)) if len(heard) else math.nan
