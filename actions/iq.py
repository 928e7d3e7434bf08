"""Record IQ samples."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from actions.action_type import ActionType
from actions.dsp.arrays import Complex
from actions.measuring.fields import Duration, OneOrMany
from actions.measuring.levels import Levels
from actions.measuring.parameters import Plan, SteppedParameters, sample_count
from actions.measuring.receiver import Receiver
from actions.recording.model import BYTES_PER_SAMPLE, Capture, Content, Iq
from actions.recording.writer import DataFile, Recorder
from bandwatch.documents.model import any_case
from hardware.physics import FIELD_STRENGTH
from hardware.sensor import Profile, Sensor

_INT16_FULL_SCALE = 2**15
_DATATYPES = any_case(("cf32_le", "ci16_le"), {"cf32": "cf32_le", "ci16": "ci16_le"})


class IqParameters(SteppedParameters):
    per_step = (*SteppedParameters.per_step, "duration_ms")
    gives_samples = True

    duration_ms: OneOrMany[Duration] = Field((100,), description="The length of each capture.")
    datatype: Annotated[Literal["cf32_le", "ci16_le"], _DATATYPES] = Field(
        "cf32_le", description="ci16_le takes half the space."
    )

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        if self.units in ("dBm", "watts", FIELD_STRENGTH):
            raise ValueError(f"units: IQ samples are amplitudes, in volts, not {self.units}")
        return self

    def plan(self, profile: Profile) -> Plan:
        captures = [
            (step, sample_count(step.settings.sample_rate, step.pick(self.duration_ms)))
            for step in self.steps(profile)
        ]
        size = sum(count for _, count in captures) * BYTES_PER_SAMPLE[self.datatype]
        return self.plan_captures(profile, captures, "duration_ms", size)


class IqWriter:
    """Floats are stored in volts where calibrated. Integers keep the converter's full scale."""

    def __init__(self, data: DataFile, levels: Levels) -> None:
        self.data = data
        self._levels = levels
        self._saturated = False

    def write(self, block: Complex) -> None:
        """May overwrite `block`."""
        parts = block.view(np.float32)
        if self.data.datatype == "cf32_le":
            if self._levels.calibrated:
                parts *= self._levels.amplitude_scale
            self.data.write(parts)
        elif len(parts):
            # A filter can overshoot full scale even though the converter did not clip.
            self._saturated |= bool(max(parts.max(), -parts.min()) > 1)
            parts *= _INT16_FULL_SCALE
            np.clip(np.rint(parts, out=parts), -_INT16_FULL_SCALE, _INT16_FULL_SCALE - 1, out=parts)
            self.data.write(parts.astype("<i2"))

    def read(self, start: int, end: int) -> Complex:
        """Stored samples, at the scale at which they were given. The file must be closed."""
        floats = self.data.datatype == "cf32_le"
        offset = start * BYTES_PER_SAMPLE[self.data.datatype]
        stored = np.fromfile(
            self.data.path, "<f4" if floats else "<i2", 2 * (end - start), offset=offset
        )
        volts = self._levels.amplitude_scale if self._levels.calibrated else 1
        scale = volts if floats else _INT16_FULL_SCALE
        return np.asarray(stored / scale, np.float32).view(np.complex64)

    def content(self, capture: Capture) -> Content:
        if self._saturated:
            capture = capture.model_copy(update={"overload": True})
        iq = Iq(units=self._levels.amplitude_units)
        if self._levels.calibrated and self.data.datatype == "ci16_le":
            iq = Iq(units="FS", volts_per_full_scale=self._levels.amplitude_scale)
        return Content(captures=(capture,), iq=iq)


def run(parameters: IqParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Record IQ samples.

    Each frequency gets a recording of its own, with no gap in it.
    """

    def write(levels: Levels, blocks: Iterable[Complex]) -> IqWriter:
        with recorder.open_data(parameters.datatype) as data:
            writer = IqWriter(data, levels)
            for block in blocks:
                writer.write(block)
        return writer

    receiver = Receiver(sensor, parameters)
    for step in parameters.steps(sensor.profile):
        tuning = receiver.tune(step)
        count = sample_count(tuning.sample_rate, step.pick(parameters.duration_ms))
        writer, capture = receiver.capture(tuning, max(count, 1), partial(write, tuning.levels))
        content = writer.content(capture).model_copy(update={"filters": tuning.recorded_filters})
        recorder.add_data(writer.data, content)


ACTION_TYPE = ActionType(
    "iq",
    IqParameters,
    run,
    aliases=("single_frequency_time_domain_iq", "stepped_frequency_time_domain_iq"),
    title="IQ recording",
)
