"""Tune to a step and capture from it, with the facts that its recording needs."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from actions import dsp
from actions.dsp.arrays import Complex, Values
from actions.measuring.antenna import Slope
from actions.measuring.corrections import Corrections
from actions.measuring.levels import Levels
from actions.measuring.parameters import ReceiverParameters, Step
from actions.recording.model import Capture, Caveat, DigitalFilter
from hardware.calibration.applying import Calibration
from hardware.calibration.receiver import ReceiverCalibration, choose
from hardware.errors import SamplesLostError
from hardware.physics import BOLTZMANN, REFERENCE_KELVIN, WATTS_PER_VOLT_SQUARED, from_db
from hardware.radios.interface import Readback, Settings
from hardware.radios.stream import Stream
from hardware.sensor import Sensor

log = logging.getLogger(__name__)

ATTEMPTS = 3
Result = TypeVar("Result")


@dataclass(frozen=True)
class Tuning:
    step: Step
    # What the radio really did. Compute with these, not with the step's.
    settings: Settings
    calibration: Calibration | None
    levels: Levels
    filters: "tuple[dsp.filters.Filter, ...]"
    readback: Readback | None = None
    receiver_cal: ReceiverCalibration | None = None
    slope: Slope | None = None

    @property
    def sample_rate(self) -> float:
        return self.settings.sample_rate

    @property
    def settling_samples(self) -> int:
        """The filters' transient, which would bias a short average. A second at most."""
        return min(sum(each.settling_samples for each in self.filters), int(self.sample_rate))

    @property
    def _growth(self) -> float | None:
        true_gain = self.readback.true_gain if self.readback else None
        return self.receiver_cal.growth(self.settings, true_gain) if self.receiver_cal else None

    @property
    def corrections(self) -> Corrections | None:
        made = self.receiver_cal
        return Corrections(made, self.settings.frequency, self._growth or 1) if made else None

    def level(self, readings: Values, lowest: float, spacing: float) -> tuple[Caveat, ...]:
        """Take out of rows of powers all that differs between bins. `lowest` is from the centre."""
        caveats: tuple[Caveat, ...] = ()
        if corrections := self.corrections:
            blanked = corrections.apply(readings, lowest, spacing)
            caveats += corrections.caveats(blanked, lowest, spacing)
        if self.slope:
            offsets = lowest + spacing * np.arange(readings.shape[1], dtype=float)
            caveats += self.slope.apply(readings, self.settings.frequency + offsets)
        return caveats

    @property
    def expected_noise(self) -> float | None:
        """The most noise that the receiver itself makes in a hertz, relative to full scale."""
        known = []
        if self.calibration and (noise_figure := self.calibration.sensor.noise_db) is not None:
            watts = (
                BOLTZMANN * REFERENCE_KELVIN * from_db(noise_figure + self.calibration.sensor.gain)
            )
            known.append(watts / WATTS_PER_VOLT_SQUARED)
        if self.receiver_cal and self._growth:
            known.append(self.receiver_cal.noise_density(self.settings.frequency) * self._growth)
        return max(known, default=None)

    @property
    def recorded_filters(self) -> tuple[DigitalFilter, ...]:
        return tuple(
            spec.describe(designed, number)
            for number, spec, designed in zip(itertools.count(1), self.step.filters, self.filters)
        )


class Receiver:
    """The radio and the preselector, for the length of one task."""

    def __init__(self, sensor: Sensor, parameters: ReceiverParameters) -> None:
        self._sensor = sensor
        self._parameters = parameters
        self._state: str | None = None

    def switch(self, state: str | None) -> None:
        if self._sensor.preselector and state not in (None, self._state):
            self._state = None
            self._sensor.preselector.select(str(state))
            self._state = state

    @contextmanager
    def hopping(self) -> Iterator[None]:
        """Around captures that follow one another closely."""
        self._sensor.radio.expect_hops(True)
        try:
            yield
        finally:
            self._sensor.radio.expect_hops(False)

    def tune(self, step: Step) -> Tuning:
        self.switch(step.route.state)
        actual = self._sensor.radio.tune(step.settings)
        profile = self._sensor.profile
        calibration = self._parameters.calibration(profile, actual, step.route)
        measured = profile.receiver_calibrations if self._parameters.use_receiver_cal else ()
        receiver_cal = choose(measured, profile.radio, actual)
        return Tuning(
            step=step,
            settings=actual,
            calibration=calibration,
            levels=Levels.of(calibration, self._parameters.units, actual.frequency),
            filters=tuple(spec.design(actual.sample_rate) for spec in step.filters),
            readback=self._sensor.radio.readback(),
            receiver_cal=receiver_cal,
            slope=self._parameters.slope(profile, calibration, actual.frequency),
        )

    def capture(
        self, tuning: Tuning, count: int, consume: Callable[[Iterable[Complex]], Result]
    ) -> tuple[Result, Capture]:
        """Hand `consume` the filtered blocks of `count` unbroken samples.

        After a gap it is called afresh with a new capture, so it must keep no state of its own.
        """
        for overflows in itertools.count():
            stream = Stream(self._sensor.radio, tuning.sample_rate, count, tuning.step.skip)
            try:
                with stream:
                    blocks: Iterable[Complex] = stream
                    for each in tuning.filters:
                        blocks = each.apply(blocks)
                    result = consume(blocks)
                break
            except SamplesLostError as error:
                if overflows + 1 == ATTEMPTS:
                    raise SamplesLostError(
                        f"samples were lost in each of {ATTEMPTS} attempts ({error}); "
                        "try a lower sample rate"
                    ) from error
                log.warning("Capturing again: %s", error)
        self._sensor.radio.advance()
        return result, self._describe(tuning, stream, overflows)

    def _describe(self, tuning: Tuning, stream: Stream, overflows: int) -> Capture:
        sensor, route = self._sensor, tuning.step.route
        definition = sensor.profile.definition
        compression = tuning.calibration.compression_dbfs if tuning.calibration else None
        compressed = compression is not None and stream.mean_power > from_db(compression)
        path, readback = route.state, tuning.readback
        if readback and readback.reference_locked:
            # A reference can be lost at any time.
            readback = sensor.radio.readback()
        if route.unreachable is not None:
            readback = _doubting_path(readback or Readback(), route.unreachable)
        if definition.preselector and route.index is not None:
            path = definition.preselector.rf_paths[route.index].label
        return Capture(
            time=stream.first_sample_at,
            duration_s=stream.delivered / tuning.sample_rate,
            settings=tuning.settings,
            requested=tuning.step.requested,
            readback=readback,
            overload=stream.clipped > 0 or compressed,
            clipped_samples=stream.clipped,
            overflows=overflows,
            calibration=tuning.calibration,
            rf_path_index=route.index,
            rf_path=path,
            position=sensor.gps.current() if sensor.gps and definition.is_mobile else None,
        )


def _doubting_path(readback: Readback, label: str) -> Readback:
    text = (
        f"nothing can switch to the RF path {label!r}, so it is not recorded, "
        "and no gain that is stated for it is applied"
    )
    return readback.model_copy(update={"doubts": readback.doubts | {"unreachable_path": text}})
