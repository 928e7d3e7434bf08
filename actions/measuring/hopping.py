"""Visit a span's tunings, and keep the record of how it went."""

import itertools
import logging
import queue
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from actions import dsp
from actions.dsp.arrays import Complex, Values, skip
from actions.measuring.levels import Levels
from actions.measuring.parameters import Step
from actions.measuring.receiver import ATTEMPTS, Receiver, Tuning
from actions.recording.caveats import name_frequencies
from actions.recording.model import Capture, Caveat, GainChange, Hops
from hardware.errors import SamplesLostError, SettingRefusedError
from hardware.radios.interface import Range

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")
# A radio that loses this many hops before it has delivered one is not going to keep up.
HOPELESS = 3
MAX_LISTED_RANGES = 1000
HELD_SAMPLES = 2**20
# A sag of the hops' edges that is worth a warning.
DROOP_DB = 0.5


class Hopper:
    """A hop that is refused or keeps losing samples is passed over, so that the rest are kept."""

    def __init__(self, receiver: Receiver, visits: int) -> None:
        self._hopeless = min(visits, HOPELESS)
        self.receiver = receiver
        self.captures: list[Capture] = []
        self._lost: list[tuple[float, SamplesLostError | SettingRefusedError]] = []

    def visit(
        self, step: Step, count: int, consume: Callable[[Tuning, Iterable[Complex]], Result]
    ) -> tuple[Tuning, Capture, Callable[[], Result]] | None:
        """`consume` gets `count` samples that come after any filter's transient.

        If they are few, it is put off until its result is asked for, so the radio can move on.
        """
        try:
            tuning = self.receiver.tune(step)
            result, capture = self._capture(tuning, count, consume)
        except (SamplesLostError, SettingRefusedError) as error:
            is_own_fault = isinstance(error, SamplesLostError) or error.setting == "frequency"
            self._lost.append((step.settings.frequency, error))
            if not is_own_fault or (len(self._lost) == self._hopeless and not self.captures):
                raise
            log.warning("A hop is missing: %s", error)
            return None
        self.captures.append(capture)
        return tuning, capture, result

    def _capture(
        self, tuning: Tuning, count: int, consume: Callable[[Tuning, Iterable[Complex]], Result]
    ) -> tuple[Callable[[], Result], Capture]:
        settling = tuning.settling_samples

        def take(blocks: Iterable[Complex]) -> Callable[[], Result]:
            if count <= HELD_SAMPLES:
                return partial(consume, tuning, list(skip(blocks, settling)))
            consumed = consume(tuning, skip(blocks, settling))
            return lambda: consumed

        return self.receiver.capture(tuning, settling + count, take)

    def as_one_capture(self, span: Range) -> Capture:
        """Centred on the span, with the settings and calibration of the hop nearest to that."""
        hops, centre = self.captures, {"frequency": (span.low + span.high) / 2}
        middle = min(hops, key=lambda hop: abs(hop.settings.frequency - centre["frequency"]))
        one_path = len({hop.rf_path for hop in hops}) == 1
        expired = {"expired": any(hop.calibration and hop.calibration.expired for hop in hops)}
        gaps = sum(isinstance(error, SamplesLostError) for _, error in self._lost)
        doubted = (hop.readback for hop in hops if hop.readback and hop.readback.doubts)
        return middle.model_copy(
            update={
                "time": hops[0].time,
                "duration_s": (hops[-1].end - hops[0].time).total_seconds(),
                "settings": middle.settings.model_copy(update=centre),
                "requested": middle.requested.model_copy(update=centre),
                "readback": next(doubted, middle.readback),
                "overload": any(hop.overload for hop in hops),
                "clipped_samples": sum(hop.clipped_samples for hop in hops),
                "overflows": sum(hop.overflows for hop in hops) + ATTEMPTS * gaps,
                "calibration": middle.calibration and middle.calibration.model_copy(update=expired),
                "rf_path": middle.rf_path if one_path else None,
                "rf_path_index": middle.rf_path_index if one_path else None,
            }
        )

    def describe(self) -> Hops:
        """Each tuning once, however often it was visited."""
        by_frequency = {hop.settings.frequency: hop for hop in self.captures}
        visited = {hop.requested.frequency for hop in self.captures}
        hops = [by_frequency[frequency] for frequency in sorted(by_frequency)]
        paths = tuple(hop.rf_path for hop in hops)
        return Hops(
            rf_paths=paths if any(paths) else (),
            frequencies=tuple(hop.settings.frequency for hop in hops),
            gains=tuple(round(hop.calibration.sensor.gain, 3) for hop in hops if hop.calibration),
            overloaded=tuple(sorted({h.settings.frequency for h in self.captures if h.overload})),
            missing=tuple(sorted({hertz for hertz, _ in self._lost} - visited)),
            gain_settings=tuple(
                GainChange(
                    frequency=first.settings.frequency,
                    gain=None if isinstance(first.settings.gain, dict) else first.settings.gain,
                    true_gain=first.readback and first.readback.true_gain,
                    stages=first.gain_stages,
                )
                for first, *_ in (group for _, group in itertools.groupby(hops, key=gain_in_force))
            ),
        )

    def caveats(self, unheard: int, what: str) -> Iterator[Caveat]:
        """`unheard` is how many of the result's points or channels have no value."""
        hops = self.describe()
        if hops.missing:
            outcome = (
                f"{unheard} {what} have no value" if unheard else "the hops beside them stood in"
            )
            yield Caveat(
                kind="missing_hops",
                text=f"nothing could be had at {name_frequencies(hops.missing)}, and {outcome}: "
                f"{self._lost[-1][1]}",
            )
        if len(hops.gain_settings) > 1 and not hops.gains:
            changes = name_frequencies(each.frequency for each in hops.gain_settings[1:])
            yield Caveat(
                kind="gain_changed",
                text=f"the radio's gain differs from the hop at {changes} on, and levels with it",
            )


def gain_in_force(capture: Capture) -> object:
    return capture.settings.gain, capture.gain_stages


def as_hop(
    tuning: Tuning,
    capture: Capture,
    readings: Values,
    cancelled: NDArray[np.bool_],
    averages: tuple[float, float],
    bins: "dsp.trace.Grid",
) -> "dsp.spurious.Hop":
    """A tuning's spectrum with its own gain, passband and spurs taken out. Overwrites it."""
    size = readings.shape[1]
    lowest = -(size // 2) * bins.step
    blanked = np.zeros(size, np.bool_)
    if corrections := tuning.corrections:
        blanked = corrections.apply(readings, lowest, bins.step)
    if tuning.slope:
        offsets = lowest + bins.step * np.arange(size)
        readings /= tuning.slope.response(tuning.settings.frequency + offsets)
    return dsp.spurious.Hop(
        first=int(bins.nearest(tuning.settings.frequency + lowest)),
        readings=readings * tuning.levels.power_scale,
        averages=averages[0],
        averages_per_look=averages[1],
        full_scale=tuning.levels.power_scale,
        cancelled=cancelled,
        blanked=blanked,
        scale=None if capture.calibration else gain_in_force(capture),
    )


def without_gain(levels: Levels) -> Levels:
    """For powers from which each hop's own gain has already been taken out."""
    return replace(levels, gain_db=0)


def flagged_ranges(flagged: NDArray[np.bool_], places: "dsp.trace.Grid") -> tuple[Range, ...]:
    """The first and the last frequency of each run. Of very many, the last holds all the rest."""
    runs = dsp.trace.runs(flagged)
    if len(runs) > MAX_LISTED_RANGES:
        runs[MAX_LISTED_RANGES - 1 :] = [(runs[MAX_LISTED_RANGES - 1][0], runs[-1][1])]
    return tuple(Range(float(places.at(first)), float(places.at(end - 1))) for first, end in runs)


def flagged_caveats(ranges: Sequence[Range]) -> Iterator[Caveat]:
    if ranges:
        where = name_frequencies((low + high) / 2 for low, high in ranges)
        text = f"at {where}, a signal cannot be told from a mirror, alias or spur of the receiver"
        yield Caveat(kind="flagged_points", text=text)


def droop_caveats(sags: Sequence[float]) -> Iterator[Caveat]:
    """Only if nearly every hop sags, which no arrangement of signals would bring about."""
    few, usual = np.quantile(sags, [0.2, 0.5])
    if len(sags) >= 4 and usual > DROOP_DB and few > DROOP_DB / 2:
        yield Caveat(
            kind="uneven_passband",
            text=f"the radio's passband sags by {usual:.1f} dB or more towards "
            "its edges, so equal signals read unequal; run receiver_cal at this sample rate",
        )


def work_beside(items: Iterable[Item], consume: Callable[[Iterator[Item]], Result]) -> Result:
    """Make the items here, and consume them in a thread, so that the radio need not wait."""
    waiting: queue.Queue[Item | None] = queue.Queue(2)
    arriving = iter(waiting.get, None)
    failed = []

    def work() -> Result:
        try:
            return consume(arriving)
        except BaseException as error:
            failed.append(error)
            raise
        finally:
            # So that this side never waits for room in vain.
            for _ in arriving:
                pass

    with ThreadPoolExecutor(1, "hop worker") as pool:
        result = pool.submit(work)
        try:
            for item in itertools.takewhile(lambda _: not failed, items):
                waiting.put(item)
        finally:
            waiting.put(None)
        return result.result()
