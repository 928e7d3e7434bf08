"""Detect a spectrum."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Complex, Values, frames
from actions.dsp.windows import enbw_bins
from actions.measuring.detectors import AnyWindow, FrequencyDetector, series_of
from actions.measuring.fields import FftSize, OneOrMany, Quantity
from actions.measuring.levels import Levels
from actions.measuring.parameters import Plan, Step, SteppedParameters, check_points, check_ranked
from actions.measuring.receiver import Receiver, Tuning
from actions.measuring.settling import SettlingParameters
from actions.recording.model import Axis, Content, Dft, Graph
from actions.recording.writer import Recorder
from hardware.sensor import Profile, Sensor


class FrequencyDomainParameters(SettlingParameters, SteppedParameters):
    per_step = (*SteppedParameters.per_step, "fft_size", "nffts")

    detector: FrequencyDetector = Field("fft_m4s_power", description="Works on linear power.")
    fft_size: OneOrMany[FftSize] = Field((1024,), description="Points in each transform.")
    nffts: OneOrMany[Quantity] = Field((300,), description="Transforms to detect over.")
    window: AnyWindow = Field("flattop", description="Flat-top reads a carrier's level best.")

    @property
    def is_complex(self) -> bool:
        return self.detector == "fft_sample_iq"

    def shape(self, step: Step) -> tuple[int, int]:
        """The number of transforms, and their size."""
        return 1 if self.is_complex else step.pick(self.nffts), step.pick(self.fft_size)

    def plan(self, profile: Profile) -> Plan:
        series = series_of(self.detector)
        captures, points = [], 0
        for step in self.steps(profile):
            nffts, fft_size = self.shape(step)
            if "median" in series:
                check_ranked("nffts", fft_size, nffts)
            captures.append((step, nffts * fft_size))
            points += len(series) * fft_size
        return self.plan_captures(profile, captures, "nffts", check_points("fft_size", points))


def run(parameters: FrequencyDomainParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Detect a spectrum, by default with M4S.

    The detector runs over `nffts` transforms. A carrier reads its own power, and noise reads
    its power in the window's equivalent noise bandwidth.
    """
    receiver = Receiver(sensor, parameters)
    for step in parameters.steps(sensor.profile):
        tuning = receiver.tune(step)
        nffts, fft_size = shape = parameters.shape(step)
        detect = partial(_detect, parameters, shape, tuning.levels)
        values, capture = parameters.capture(receiver, tuning, nffts * fft_size, detect)
        graphs = (_graph(parameters, tuning),)
        content = Content(
            captures=(capture,),
            filters=tuning.recorded_filters,
            graphs=graphs,
            caveats=parameters.settling_caveats(tuning),
        )
        recorder.add_products(content, values)


def _detect(
    parameters: FrequencyDomainParameters,
    shape: tuple[int, int],
    levels: Levels,
    blocks: Iterable[Complex],
) -> Values:
    if parameters.is_complex:
        (rows,) = frames(blocks, shape[1])
        spectrum = dsp.spectrum.transform(rows, parameters.window) * levels.amplitude_scale
        return np.vstack([spectrum.real, spectrum.imag])
    spectra = dsp.spectrum.power_spectra(blocks, shape[1], parameters.window)
    series = series_of(parameters.detector)
    return levels.convert(dsp.statistics.detect_over_rows(spectra, shape, series))


def _graph(parameters: FrequencyDomainParameters, tuning: Tuning) -> Graph:
    nffts, fft_size = parameters.shape(tuning.step)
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
        ),
    )


ACTION_TYPE = ActionType(
    "frequency_domain_detection", FrequencyDomainParameters, run, aliases=("single_frequency_fft",)
)
