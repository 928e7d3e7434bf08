"""NTIA's field product: four statistical views of each channel, in one pass."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Values
from actions.dsp.windows import enbw_bins, shortest_burst
from actions.measuring import limits
from actions.measuring.fields import Duration, FftSize, OneOrMany, Quantity
from actions.measuring.filtering import FilterSpec, ScosFilterKeys
from actions.measuring.levels import Levels
from actions.measuring.parameters import (
    Plan,
    Step,
    SteppedParameters,
    check_points,
    check_ranked,
)
from actions.measuring.receiver import Receiver, Tuning
from actions.measuring.settling import SettlingParameters
from actions.recording.model import Axis, Caveat, ChannelPowers, Content, Dft, Graph
from actions.recording.writer import Recorder
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Dbm, Decibels, Number
from hardware.physics import FIELD_STRENGTH
from hardware.sensor import Profile, Sensor

FRAME_POINTS_PER_MS = 56
MAX_FRAME_SAMPLES = 2**23
FINEST_APD_BIN_DB = 0.01
# The APD's range where the parameters give none.
APD_RANGE = {"dBm": (-180.0, -30.0), "dBFS": (-150.0, 0.0), FIELD_STRENGTH: (-40.0, 130.0)}
FRAME_SERIES = tuple(
    f"{over_frames}_{within_point}"
    for over_frames in ("mean", "max")
    for within_point in ("minimum", "maximum", "mean")
)
Percentile = Annotated[Number, Field(gt=0, lt=100)]


@dataclass(frozen=True)
class Sizes:
    """In samples, but for `nffts` and `frame_points`."""

    capture: int
    nffts: int
    time_bin: int
    frame: int
    frame_points: int


class ChannelParameters(SettlingParameters, ScosFilterKeys, SteppedParameters):
    per_step = (*SteppedParameters.per_step, "duration_ms")

    duration_ms: OneOrMany[Duration] = Field((1000,), description="The length of each capture.")
    fft_size: FftSize = Field(175, description="The PSD keeps the middle 5/7 of these bins.")
    nffts: Quantity | None = Field(None, description="As many as the capture holds, if omitted.")
    percentiles: Annotated[tuple[Percentile, ...], Field(max_length=32)] = Field(
        (25, 75, 90, 95, 99, 99.9, 99.99), description="Of the PSD, besides the median."
    )
    td_bin_size_ms: Duration = Field(10, description="Of power against time.")
    pfp_frame_period_ms: Duration = Field(10, description="The frame has 56 points to the ms.")
    apd_bin_size_dB: Decibels = Field(1, description="Zero or less means 0.01 dB.")  # noqa: N815
    apd_min_bin_dBm: Dbm | None = Field(None, description="In dBFS if uncalibrated.")  # noqa: N815
    apd_max_bin_dBm: Dbm | None = Field(None, description="In dBFS if uncalibrated.")  # noqa: N815

    @property
    def psd_bins(self) -> range:
        return range(self.fft_size // 7, self.fft_size - self.fft_size // 7)

    def filters_at(self, sample_rate: float) -> tuple[FilterSpec, ...]:
        """`filter` takes the place of the default channel filter, but not of one asked for."""
        is_asked_for = self.iir_apply or self.shapes_channel_filter
        if self.iir_apply is False or (self.filter and not is_asked_for):
            return self.filter or ()
        return (self.channel_filter(sample_rate), *(self.filter or ()))

    def sizes(self, step: Step, rate: float) -> Sizes:
        # To the nearest sample, so that a rate a hair below nominal loses no frame.
        capture, time_bin, frame = (
            round(rate * ms / 1000)
            for ms in (step.pick(self.duration_ms), self.td_bin_size_ms, self.pfp_frame_period_ms)
        )
        points = max(round(FRAME_POINTS_PER_MS * self.pfp_frame_period_ms), 1)
        nffts = self.nffts or capture // self.fft_size
        if capture > limits.MAX_COUNT:
            most = f"{math.floor(limits.MAX_COUNT / rate * 1000)} ms"
            raise InvalidInputError.about("duration_ms", f"must be at most {most} at this rate")
        if not 1 <= nffts <= capture // self.fft_size:
            cause = f"the capture holds {capture // self.fft_size} transforms, not {max(nffts, 1)}"
            raise InvalidInputError.about("nffts" if self.nffts else "duration_ms", cause)
        longest = min(capture, MAX_FRAME_SAMPLES)
        for field, size in (("td_bin_size_ms", time_bin), ("pfp_frame_period_ms", frame)):
            if not 1 <= size <= longest:
                cause = f"must be {1000 / rate:g} to {longest / rate * 1000:g} ms"
                raise InvalidInputError.about(field, cause)
        return Sizes(capture, nffts, time_bin, frame, min(points, frame))

    def apd_axis(self, units: str) -> tuple[Axis, int]:
        low, high = APD_RANGE[units]
        low = low if self.apd_min_bin_dBm is None else self.apd_min_bin_dBm
        high = high if self.apd_max_bin_dBm is None else self.apd_max_bin_dBm
        if high <= low:
            raise InvalidInputError.about("apd_max_bin_dBm", f"must be above the minimum, {low:g}")
        step = max(self.apd_bin_size_dB, FINEST_APD_BIN_DB)
        return Axis(start=low, step=step), math.floor((high - low) / step + 1e-6) + 1

    def plan(self, profile: Profile) -> Plan:
        captures, points = [], 0
        for step in self.steps(profile):
            sizes = self.sizes(step, step.settings.sample_rate)
            check_ranked("nffts", self.fft_size, sizes.nffts)
            calibrated = self.calibration(profile, step.settings, step.route)
            points += (3 + len(self.percentiles)) * len(self.psd_bins)
            points += 2 * (sizes.capture // sizes.time_bin) + len(FRAME_SERIES) * sizes.frame_points
            points += self.apd_axis(Levels.of(calibrated, self.units).decibel_units)[1]
            captures.append((step, sizes.capture))
        size = check_points("td_bin_size_ms", points)
        return self.plan_captures(profile, captures, "duration_ms", size)


def run(parameters: ChannelParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Gather the statistics of a channel.

    After a channel filter: power spectral density, power against time, periodic frame power and
    the amplitude probability distribution.
    """
    receiver = Receiver(sensor, parameters)
    for step in parameters.steps(sensor.profile):
        tuning = receiver.tune(step)
        sizes = parameters.sizes(step, tuning.sample_rate)
        analyse = partial(
            dsp.channel.analyse,
            count=sizes.capture,
            fft_size=parameters.fft_size,
            bins=parameters.psd_bins,
            nffts=sizes.nffts,
            time_bin=sizes.time_bin,
            frame=sizes.frame,
            sample_rate=tuning.sample_rate,
        )
        found, capture = parameters.capture(receiver, tuning, sizes.capture, analyse)
        views = _Views(parameters, sizes, found, tuning.levels, tuning.sample_rate)
        graph, density, blanks = views.density(tuning)
        shown = ((graph, density), views.over_time(), views.frame_power(), views.amplitudes())
        burst = shortest_burst("flattop", parameters.fft_size, parameters.fft_size)
        content = Content(
            captures=(capture,),
            filters=tuning.recorded_filters,
            graphs=tuple(graph for graph, _ in shown),
            channel_powers=(views.summaries(),),
            shortest_burst=burst / tuning.sample_rate,
            receiver_cal=tuning.corrections and tuning.corrections.used,
            caveats=(*parameters.settling_caveats(tuning), *blanks),
        )
        recorder.add_products(content, *(values for _, values in shown))


@dataclass(frozen=True)
class _Views:
    """One channel's statistics, as graphs and their values."""

    parameters: ChannelParameters
    sizes: Sizes
    found: "dsp.channel.ChannelStatistics"
    levels: Levels
    sample_rate: float

    def density(self, tuning: Tuning) -> tuple[Graph, Values, tuple[Caveat, ...]]:
        size, percentiles = self.parameters.fft_size, self.parameters.percentiles
        bins, spacing = self.parameters.psd_bins, self.sample_rate / size
        enbw = enbw_bins("flattop", size) * spacing
        quantiles = self.found.spectrum.quantiles([0.5, *(each / 100 for each in percentiles)])
        power = np.vstack([self.found.spectrum.maximum, self.found.spectrum.mean, quantiles])
        lowest = (bins.start - size // 2) * spacing
        blanks = tuning.level(power, lowest, spacing)
        graph = Graph(
            name="Power Spectral Density",
            series=(
                "maximum",
                "mean",
                "median",
                *(f"{each:g}th_percentile" for each in percentiles),
            ),
            length=len(bins),
            x_units="Hz",
            x=Axis(start=lowest, step=spacing),
            y_units=self.levels.density_units,
            reference=self.levels.reference,
            description=f"Statistics of each bin over {self.sizes.nffts} transforms.",
            detector="fft_mean_power",
            dft=Dft(
                id="psd_fft",
                samples=size,
                dfts=self.sizes.nffts,
                window="flattop",
                equivalent_noise_bandwidth=enbw,
                baseband=True,
                description=f"{bins.start} bins at either end are left out.",
            ),
        )
        return graph, self.levels.convert(power / enbw), blanks

    def over_time(self) -> tuple[Graph, Values]:
        graph = Graph(
            name="Power vs. Time",
            series=("maximum", "mean"),
            length=self.found.over_time.shape[1],
            x_units="s",
            x=Axis(start=0, step=self.sizes.time_bin / self.sample_rate),
            y_units=self.levels.units,
            reference=self.levels.reference,
            description=f"The channel's power in each {self.sizes.time_bin} samples.",
            detector="mean_power",
            samples_per_point=self.sizes.time_bin,
        )
        return graph, self.levels.convert(self.found.over_time)

    def frame_power(self) -> tuple[Graph, Values]:
        frames = self.sizes.capture // self.sizes.frame
        graph = Graph(
            name="Periodic Frame Power",
            series=FRAME_SERIES,
            length=self.sizes.frame_points,
            x_units="s",
            x=Axis(start=0, step=self.sizes.frame / self.sizes.frame_points / self.sample_rate),
            y_units=self.levels.units,
            reference=self.levels.reference,
            description=f"The mean and the maximum of each sample over {frames} frames, "
            "then the minimum, maximum and mean of those within each point.",
            detector="mean_power",
            samples_per_point=self.sizes.frame // self.sizes.frame_points * frames,
        )
        power = dsp.channel.periodic_frame_power(self.found.over_frames, self.sizes.frame_points)
        return graph, self.levels.convert(power)

    def amplitudes(self) -> tuple[Graph, Values]:
        axis, length = self.parameters.apd_axis(self.levels.decibel_units)
        graph = Graph(
            name="Amplitude Probability Distribution",
            length=length,
            x_units="percent",
            y_units=self.levels.decibel_units,
            y=axis,
            reference=self.levels.reference,
            description=f"The share of samples above each level, from {axis.start:g} "
            f"{self.levels.decibel_units} in steps of {axis.step:g} dB.",
            samples_per_point=self.sizes.capture,
        )
        thresholds = self.levels.power_at(axis.start + axis.step * np.arange(length))
        return graph, 100 * self.found.amplitudes.share_above(thresholds)

    def summaries(self) -> ChannelPowers:
        powers = {
            "max_of_max": self.found.peak_power,
            "median_of_mean": np.median(self.found.over_time[1]),
            "mean": self.found.mean_power,
            "median": self.found.amplitudes.quantiles([0.5])[0, 0],
        }
        return ChannelPowers(**{name: float(self.levels.decibels(p)) for name, p in powers.items()})


ACTION_TYPE = ActionType(
    "channel_statistics",
    ChannelParameters,
    run,
    aliases=("nasctn_sea_data_product",),
    alias_defaults={"start_from_rest": True},
    title="Channel statistics",
)
