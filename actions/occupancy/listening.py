"""Go round the hops in many short turns, and tally what each one hears."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from actions import dsp
from actions.dsp.arrays import Complex, Values, frames
from actions.dsp.windows import enbw_bins
from actions.measuring import hopping
from actions.measuring.receiver import Tuning
from actions.occupancy.layout import WINDOW, WITNESS_EVERY, Layout, Stop
from actions.recording.model import Capture

# A file is heard without a break, and is sampled this often for the uncertainty.
FILE_REVISITS = 500

_Visit = tuple["dsp.tally.Tally", NDArray[np.bool_]]


@dataclass
class Listened:
    """All the visits to one tuning."""

    stop: Stop
    tuning: Tuning
    capture: Capture
    tally: "dsp.tally.Tally"
    cancelled: NDArray[np.bool_]

    def heard(self, layout: Layout, bins: "dsp.trace.Grid") -> "dsp.band.Heard":
        tally, tuning = self.tally, self.tuning
        readings = np.array([tally.spectrum_total / tally.looks, tally.spectrum_peak])
        averages = tally.looks * layout.averages, layout.averages
        hop = hopping.as_hop(tuning, self.capture, readings, self.cancelled, averages, bins)
        middles = layout.start + layout.width * (np.array(self.stop.channels) + 0.5)
        scales = np.full(len(middles), tuning.levels.power_scale)
        bin_scales = np.full(layout.fft_size, tuning.levels.power_scale)
        if tuning.receiver_cal:
            offsets = tuning.sample_rate * dsp.spurious.offsets(layout.fft_size)
            bin_scales /= tuning.receiver_cal.response(offsets)
            across = layout.width * np.linspace(-0.45, 0.45, 10)
            offsets = np.add.outer(middles - tuning.settings.frequency, across)
            scales /= tuning.receiver_cal.response(offsets).mean(axis=1)
        if tuning.slope:
            offsets = tuning.sample_rate * dsp.spurious.offsets(layout.fft_size)
            bin_scales /= tuning.slope.response(tuning.settings.frequency + offsets)
            scales /= tuning.slope.response(middles)
        return dsp.band.Heard(hop, tally, self.stop.channels, scales, bin_scales)


def listen(layout: Layout, hopper: hopping.Hopper, cancels_mirrors: bool) -> list[Listened]:
    """By rising frequency. A tuning that lost every visit is left out."""

    def visits() -> Iterator[tuple[int, Tuning, Capture, Callable[[], _Visit]]]:
        # In a new order each turn, so that no periodic signal keeps step with the round.
        chance, order = random.Random(0), list(range(len(layout.stops)))
        for turn in range(layout.turns):
            for index in order:
                stop = layout.stops[index]
                if stop.channels or turn % WITNESS_EVERY == 0:
                    tally = partial(_tally, layout, stop, cancels_mirrors)
                    if visit := hopper.visit(stop.step, layout.samples(stop), tally):
                        yield index, *visit
            chance.shuffle(order)

    def gather(
        arriving: Iterator[tuple[int, Tuning, Capture, Callable[[], _Visit]]],
    ) -> list[Listened]:
        listened: dict[int, Listened] = {}
        for index, tuning, capture, worked_out in arriving:
            stop, (tally, cancelled) = layout.stops[index], worked_out()
            if index not in listened:
                empty = _new_tally(layout, stop, tuning)
                listened[index] = Listened(stop, tuning, capture, empty, cancelled)
            listened[index].tally.absorb(tally, capture.time.timestamp())
            listened[index].cancelled |= cancelled
        return [listened[index] for index in sorted(listened)]

    with hopper.receiver.hopping():
        return hopping.work_beside(visits(), gather)


def _new_tally(layout: Layout, stop: Stop, tuning: Tuning) -> "dsp.tally.Tally":
    size, channels = layout.fft_size, stop.channels
    edges: Values = layout.start + layout.width * np.arange(channels.start, channels.stop + 1.0)
    places = (edges - tuning.settings.frequency) / tuning.sample_rate * size + size // 2 + 0.5
    return dsp.tally.Tally(places, size, enbw_bins(WINDOW, size))


def _tally(
    layout: Layout, stop: Stop, cancels_mirrors: bool, tuning: Tuning, blocks: Iterable[Complex]
) -> _Visit:
    size = layout.fft_size
    spectra = frames(dsp.spectrum.transforms(blocks, size, WINDOW), layout.looks)
    batches = (dsp.spectrum.without_dc(batch, WINDOW) for some in spectra for batch in some)
    canceller = dsp.mirrors.MirrorCanceller(size)
    powers = canceller.powers(batches) if cancels_mirrors else map(dsp.statistics.power_of, batches)
    looks = frames(dsp.spectrum.averaged(powers, layout.averages), layout.looks)
    tally = _new_tally(layout, stop, tuning)
    look_s = size * layout.averages / tuning.sample_rate
    in_visit = layout.looks * layout.batches
    every = in_visit if layout.is_tunable else max(in_visit // FILE_REVISITS, 1)
    for batch in (batch for some in looks for batch in some):
        before, judged = tally.looks, tally.add(batch)
        for look in range((every // 2 - before) % every, len(batch), every):
            tally.revisits.append(judged[look * len(judged) // len(batch)].copy())
            tally.times.append((before + look) * look_s)
    return tally, canceller.touched
