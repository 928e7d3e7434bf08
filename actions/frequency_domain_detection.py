"""Detect a spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Complex, Values, frames
from actions.dsp.windows import enbw_bins, shortest_burst
from actions.measuring.detectors import AnyWindow, FrequencyDetector, series_of
from actions.measuring.fields import FftSize, OneOrMany, Overlap, Quantity
from actions.measuring.parameters import Plan, Step, SteppedParameters, check_points, check_ranked
from actions.measuring.receiver import Receiver, Tuning
from actions.measuring.settling import SettlingParameters
from actions.recording.model import Axis, Caveat, Content, Dft, Graph, ReceiverCalUsed
from actions.recording.writer import Recorder
from hardware.physics import FIELD_STRENGTH
from hardware.sensor import Profile, Sensor


@dataclass(frozen=True)
class Transforms:
    count: int
    # In samples: the length of each, and from the start of one to the start of the next.
    size: int
    stride: int

    @property
    def samples(self) -> int:
        return self.size + (self.count - 1) * self.stride


class FrequencyDomainParameters(SettlingParameters, SteppedParameters):
    per_step = (*SteppedParameters.per_step, "fft_size", "nffts")

    detector: FrequencyDetector = Field("fft_m4s_power", description="Works on linear power.")
    fft_size: OneOrMany[FftSize] = Field((1024,), description="Points in each transform.")
    nffts: OneOrMany[Quantity] = Field((300,), description="Transforms to detect over.")
    window: AnyWindow = Field("flattop", description="Flat-top reads a carrier's level best.")
    overlap: Overlap = Field(
        0, description="The share of each transform that the next repeats. 0.9 misses no burst."
    )

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        if self.is_complex and self.units == FIELD_STRENGTH:
            raise ValueError(f"units: a complex spectrum is in volts, not {FIELD_STRENGTH}")
        return self

    @property
    def is_complex(self) -> bool:
        return self.detector == "fft_sample_iq"

    def transforms(self, step: Step) -> Transforms:
        size = step.pick(self.fft_size)
        if self.is_complex:
            return Transforms(1, size, size)
        # Rounded down, so that the overlap is no less than was asked for.
        stride = max(int(size * (1 - self.overlap) + 1e-6), 1)
        return Transforms(step.pick(self.nffts), size, stride)

    def plan(self, profile: Profile) -> Plan:
        series = series_of(self.detector)
        captures, points = [], 0
        for step in self.steps(profile):
            transforms = self.transforms(step)
            if "median" in series:
                check_ranked("nffts", transforms.size, transforms.count)
            captures.append((step, transforms.samples))
            points += len(series) * transforms.size
        return self.plan_captures(profile, captures, "nffts", check_points("fft_size", points))


def run(parameters: FrequencyDomainParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Detect a spectrum, by default with M4S (minimum, maximum, mean, median and a sample).

    The detector runs over `nffts` transforms. A carrier reads its own power, and noise reads
    its power in the window's equivalent noise bandwidth.
    """
    receiver = Receiver(sensor, parameters)
    for step in parameters.steps(sensor.profile):
        tuning = receiver.tune(step)
        transforms = parameters.transforms(step)
        detect = partial(_detect, parameters, transforms)
        values, capture = parameters.capture(receiver, tuning, transforms.samples, detect)
        values, used, blanks = _in_units(values, parameters, tuning)
        burst = shortest_burst(parameters.window, transforms.size, transforms.stride)
        content = Content(
            captures=(capture,),
            filters=tuning.recorded_filters,
            graphs=(_graph(parameters, tuning),),
            shortest_burst=burst / tuning.sample_rate,
            receiver_cal=used,
            caveats=(*parameters.settling_caveats(tuning), *blanks),
        )
        recorder.add_products(content, values)


def _detect(
    parameters: FrequencyDomainParameters,
    transforms: Transforms,
    blocks: Iterable[Complex],
) -> Values:
    if parameters.is_complex:
        (rows,) = frames(blocks, transforms.size)
        spectrum = dsp.spectrum.transform(rows, parameters.window)
        return np.vstack([spectrum.real, spectrum.imag])
    spectra = dsp.spectrum.power_spectra(
        blocks, transforms.size, parameters.window, transforms.stride
    )
    shape, series = (transforms.count, transforms.size), series_of(parameters.detector)
    return dsp.statistics.detect_over_rows(spectra, shape, series)


def _in_units(
    values: Values, parameters: FrequencyDomainParameters, tuning: Tuning
) -> tuple[Values, ReceiverCalUsed | None, tuple[Caveat, ...]]:
    """A complex spectrum is left as the radio gave it, since the passband's phase is not known."""
    if parameters.is_complex:
        return values * tuning.levels.amplitude_scale, None, ()
    spacing = tuning.sample_rate / values.shape[1]
    lowest = -(values.shape[1] // 2) * spacing
    caveats = tuning.level(values, lowest, spacing)
    used = tuning.corrections.used if tuning.corrections else None
    return tuning.levels.convert(values), used, caveats


def _graph(parameters: FrequencyDomainParameters, tuning: Tuning) -> Graph:
    transforms = parameters.transforms(tuning.step)
    nffts, fft_size = transforms.count, transforms.size
    spacing, levels = tuning.sample_rate / fft_size, tuning.levels
    return Graph(
        name="M4S Detector Result" if parameters.detector == "fft_m4s_power" else "Spectrum",
        series=series_of(parameters.detector),
        length=fft_size,
        x_units="Hz",
        x=Axis(start=-(fft_size // 2) * spacing, step=spacing, from_centre=True),
        y_units=levels.amplitude_units if parameters.is_complex else levels.units,
        reference=levels.reference,
        description=f"The {parameters.detector} detector over {nffts} transforms.",
        detector=parameters.detector,
        dft=Dft(
            id="fft_1",
            samples=fft_size,
            dfts=nffts,
            window=parameters.window,
            equivalent_noise_bandwidth=enbw_bins(parameters.window, fft_size) * spacing,
            overlap=1 - transforms.stride / fft_size,
        ),
    )


ACTION_TYPE = ActionType(
    "frequency_domain_detection",
    FrequencyDomainParameters,
    run,
    aliases=("single_frequency_fft",),
    title="Spectrum",
)
