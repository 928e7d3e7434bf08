"""What a trigger heard, as an annotation and the reasons to doubt it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from actions import dsp
from actions.dsp.arrays import Complex
from actions.measuring.receiver import Tuning
from actions.recording.model import Caveat, Emission
from bandwatch.documents.quantities import format_hertz
from hardware.radios.interface import Range

# Takes the first and the end of a run of the stored samples.
Reader = Callable[[int, int], Complex]

# A longer event's spectrum comes from this many stretches, spread evenly over it.
_STRETCHES, _STRETCH_SAMPLES = 16, 2**19
_SET_THRESHOLD = "; set a threshold if that is wrong"
_NOISE_DOUBTS = {
    "unseen": (
        "unseen_floor",
        "signals may cover the whole spectrum, and the receiver's own noise is not known, so the "
        "threshold may be too high; set a threshold, or run receiver_cal",
    ),
    "high": (
        "unseen_floor",
        "the whole spectrum is 10 to 20 dB above the receiver's own noise, which was taken for "
        "noise from the antenna and not for a wide signal" + _SET_THRESHOLD,
    ),
    "full": (
        "unseen_floor",
        "the whole spectrum is over 20 dB above the receiver's own noise, which was taken for "
        "a wide signal and not for noise from the antenna" + _SET_THRESHOLD,
    ),
    "mirror": (
        "mirror",
        "a steady signal in the band was taken for the receiver's mirror image of a stronger one, "
        "and raised the threshold; tune elsewhere to tell",
    ),
}


def survey(
    tape: "dsp.trigger.tape.Tape", count: int, band: "dsp.trigger.band.Band", tuning: Tuning
) -> "tuple[dsp.trigger.band.Band, dsp.trigger.background.Background]":
    """The band with its DC offset, and its background, from the first `count` samples."""
    floor, background = dsp.trigger.floor, dsp.trigger.background
    band = replace(band, offset=background.dc_offset(tape.pieces(0, count), band.length))
    coarse = dsp.filters.power_response(tuning.filters, 4096)
    size = floor.spectrum_size(band, float(np.mean(coarse >= coarse.max() / 2)), count)
    response = dsp.filters.power_response(tuning.filters, size)
    found = floor.find_floor(tape.pieces(0, count), band, response)
    quiet = background.quiet_level(tape, band, count)
    return band, background.judge(quiet, found, band, _own_noise(tuning))


def _own_noise(tuning: Tuning) -> float | None:
    """The receiver's noise over the whole sample rate, where that is known."""
    density = tuning.expected_noise
    return None if density is None else density * tuning.sample_rate


@dataclass(frozen=True)
class Heard:
    tuning: Tuning
    trigger: "dsp.trigger.cutting.Trigger"
    background: "dsp.trigger.background.Background"
    event: "dsp.trigger.cutting.Event | None"

    def level(self, power: float) -> str:
        return f"{self.tuning.levels.decibels(power):.1f} {self.tuning.levels.decibel_units}"

    def noise_caveats(self) -> tuple[Caveat, ...]:
        if self.background.doubt is None:
            return ()
        kind, text = _NOISE_DOUBTS[self.background.doubt]
        return (Caveat(kind=kind, text=text),)

    def offset_caveats(self) -> tuple[Caveat, ...]:
        (low, high), power = self.trigger.band.edges, abs(self.trigger.band.offset) ** 2
        if power <= self.trigger.threshold or not low < 0 < high:
            return ()
        text = f"a steady {self.level(power)} exactly at the tuning was taken for the receiver's DC"
        return (Caveat(kind="dc_offset", text=text),)

    def annotate(
        self, event: "dsp.trigger.cutting.Event", read: Reader, watched: Range
    ) -> tuple[Emission, tuple[Caveat, ...]]:
        # A steady signal close to the threshold crosses it by chance, which is no onset.
        already_on = event.already_on or event.peak_power < 4 * self._steady_power
        extent = self._extent(event, read, already_on)
        centre, rate = self.tuning.settings.frequency, self.tuning.sample_rate
        edges = (
            Range(centre + extent.low * rate, centre + extent.high * rate) if extent else watched
        )
        emission = Emission(
            sample_start=self.trigger.before,
            sample_count=event.length,
            label="trigger",
            frequency_low=edges.low,
            frequency_high=edges.high,
            peak_power=float(self.tuning.levels.decibels(event.peak_power)),
            units=self.tuning.levels.decibel_units,
            centre=(edges.low + edges.high) / 2 if extent else None,
            occupied_bandwidth=edges.high - edges.low if extent else None,
            already_on=already_on,
        )
        return emission, tuple(self._doubts(emission, extent, watched))

    @property
    def _steady_power(self) -> float:
        """Of a signal that was in the band throughout the survey, if there was one."""
        return self.background.quiet if self.background.quiet > self.background.noise else 0

    def _extent(
        self, event: "dsp.trigger.cutting.Event", read: Reader, already_on: bool
    ) -> "dsp.trigger.extent.Extent | None":
        extent, before = dsp.trigger.extent, self.trigger.before
        size = extent.resolution(event.length)
        watched = self.trigger.band.holds(size)
        during = extent.mean_spectrum(self._stretches(read, before, event.length), size)
        background = extent.resampled(self.background.floor.highest_noise, size)
        if not already_on and before >= size:
            # Other signals that were on before the event are no part of it.
            length = min(before, max(event.length, 8 * size), _STRETCH_SAMPLES)
            earlier = extent.mean_spectrum(self._stretches(read, before - length, length), size)
            if earlier.power[watched].sum() < self.trigger.threshold:
                background = np.where(earlier.power > 3 * background, earlier.power, background)
        return extent.find_extent(during, background, watched)

    def _stretches(self, read: Reader, start: int, count: int) -> Iterator[Complex]:
        pieces = -(-count // _STRETCH_SAMPLES)
        length = count // pieces
        for first in np.linspace(start, start + count - length, min(pieces, _STRETCHES), dtype=int):
            yield self.trigger.band.centred(read(first, first + length))

    def _doubts(
        self, emission: Emission, extent: "dsp.trigger.extent.Extent | None", watched: Range
    ) -> Iterator[Caveat]:
        if emission.already_on:
            text = "the signal was on before the trigger was armed, so its onset is not known"
            yield Caveat(kind="already_on", text=text)
        if extent is None or emission.centre is None:
            text = (
                "the event does not stand out in its spectrum, so it has the watched band's edges"
            )
            yield Caveat(kind="unmeasured_edges", text=text)
        elif extent.may_be_mirror:
            source = format_hertz(round(2 * self.tuning.settings.frequency - emission.centre, -2))
            text = (
                f"the event may be the receiver's mirror image of a stronger signal at {source}; "
                "tune elsewhere to tell"
            )
            yield Caveat(kind="mirror", text=text)
        elif not watched.low <= emission.centre <= watched.high:
            text = "the signal is centred outside the watched band, which only its side reaches"
            yield Caveat(kind="outside_band", text=text)
