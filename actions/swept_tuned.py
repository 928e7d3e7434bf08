"""One trace over a span wider than the radio's bandwidth."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Complex, Values, skip
from actions.dsp.hops import Hop, OutOfReachError, Trace, plan_hops, spans_bins
from actions.dsp.windows import Window, enbw_bins, fast_length
from actions.measuring import limits, spans
from actions.measuring.detectors import SpectrumDetector, series_of
from actions.measuring.parameters import Plan, Step, check_points, check_ranked
from actions.measuring.receiver import Receiver, Tuning
from actions.recording.model import Axis, Capture, Content, Dft, Graph, Sweep
from actions.recording.writer import Recorder
from hardware.documents.quantities import PositiveHertz, Seconds, format_hertz
from hardware.errors import InvalidInputError
from hardware.radios.interface import Range, nearest_in
from hardware.sensor import Profile, Sensor

# Flat, so that a carrier reads its power wherever it falls between two bins.
WINDOW: Window = "flattop"
WINDOW_BINS = enbw_bins(WINDOW, 64)
MIN_FFT_SIZE = 64
DEFAULT_POINTS = 1000
DEFAULT_TRANSFORMS = 16
# The window spreads DC over four bins to either side, and flicker noise lies around it.
DC_GUARD_BINS = 6
DC_GUARD_SHARE = 0.005


@dataclass(frozen=True)
class Layout:
    start: float
    step: float
    points: int
    fft_size: int
    # The video filter averages `smoothing` transforms into each look that the detector sees.
    smoothing: int
    # The looks at each hop, as `Trace` divides them.
    halves: tuple[int, ...]
    hops: list[tuple[Step, Hop]]

    @property
    def looks(self) -> int:
        return sum(self.halves)

    @property
    def span(self) -> Range:
        return Range(self.start, self.start + (self.points - 1) * self.step)

    @property
    def samples(self) -> int:
        return self.fft_size * self.smoothing * self.looks


class SweepParameters(spans.SpanParameters):
    frequency_step: PositiveHertz | None = Field(
        None, description="Between points. The resolution bandwidth, or 1/1000 of the span."
    )
    resolution_bandwidth: PositiveHertz | None = Field(
        None, description="As an equivalent noise bandwidth. The step, if omitted."
    )
    video_bandwidth: PositiveHertz | None = Field(
        None, description="Smooths power ahead of the detector. No smoothing if omitted."
    )
    dwell_time: Annotated[Seconds, Field(gt=0, le=limits.MAX_CAPTURE_S)] | None = Field(
        None, description="How long each point is observed. 16 transforms, or two video periods."
    )
    detector: SpectrumDetector = Field("fft_mean_power", description="Over the dwell time.")

    def layout(self, profile: Profile) -> Layout:
        rate, (start, stop) = self.rate(profile), self.span(profile)
        step = self.frequency_step or self.resolution_bandwidth or (stop - start) / DEFAULT_POINTS
        points = math.floor((stop - start) / step + 1e-6) + 1
        if points < 2:
            cause = f"must be at most the span, {format_hertz(stop - start)}"
            raise InvalidInputError.about("frequency_step", cause)
        check_points("frequency_step", points * len(series_of(self.detector)))
        fft_size = self._fft_size(profile, step)
        resolution = WINDOW_BINS * rate / fft_size
        smoothing = max(round(resolution / (self.video_bandwidth or resolution)), 1)
        halves = self._halves(step, rate / fft_size, smoothing)
        hops = self._hops(profile, Range(start, start + (points - 1) * step), fft_size)
        return Layout(start, step, points, fft_size, smoothing, halves, hops)

    def _halves(self, step: float, spacing: float, smoothing: int) -> tuple[int, ...]:
        if self.dwell_time:
            looks = max(round(self.dwell_time * spacing / smoothing), 1)
        else:
            looks = max(round(DEFAULT_TRANSFORMS / smoothing), 2)
        # Halves give only an estimate of a median, so it is kept whole where no bin is chosen.
        if looks == 1 or ("median" in series_of(self.detector) and not spans_bins(step, spacing)):
            return (looks,)
        return looks - looks // 2, looks // 2

    def _fft_size(self, profile: Profile, step: float) -> int:
        rate = self.rate(profile)
        # Filters leave less of each hop, which still has to be well clear of DC.
        fewest = MIN_FFT_SIZE * max(0.4 * rate / self.reach(profile), 1)
        allowed = Range(
            math.ceil(WINDOW_BINS * rate / limits.MAX_FFT_SIZE),
            math.floor(WINDOW_BINS * rate / fewest),
        )
        wanted = self.resolution_bandwidth or allowed.nearest(step)
        if not allowed.holds(wanted):
            cause = "must be {} to {} at this sample rate".format(*map(format_hertz, allowed))
            raise InvalidInputError.about("resolution_bandwidth", cause)
        return fast_length(WINDOW_BINS * rate / wanted)

    def _hops(self, profile: Profile, span: Range, fft_size: int) -> list[tuple[Step, Hop]]:
        rate, reach = self.rate(profile), self.reach(profile)
        guard = min(rate * max(DC_GUARD_BINS / fft_size, DC_GUARD_SHARE), reach / 4)
        self.check_hop_count((span.high - span.low) / (1.5 * reach - guard / 2))
        tunable = partial(nearest_in, profile.radio.frequency_ranges)
        try:
            hops = list(plan_hops(span, reach, guard, tunable))
        except OutOfReachError as error:
            raise self.out_of_reach(profile, error.frequency) from None
        return [(self.step(profile, frequency=hop.centre), hop) for hop in hops]

    def plan(self, profile: Profile) -> Plan:
        layout, series = self.layout(profile), series_of(self.detector)
        if "median" in series:
            check_ranked("dwell_time", layout.fft_size, layout.looks)
        captures = [(step, layout.samples) for step, _ in layout.hops]
        return self.plan_captures(profile, captures, "dwell_time", 4 * layout.points * len(series))


def run(parameters: SweepParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Sweep a span, like a spectrum analyzer.

    The radio hops across it. The hops are cropped and stitched into one trace, with no DC spike
    and no gap.
    """
    layout, series = parameters.layout(sensor.profile), series_of(parameters.detector)
    parameters = parameters.on_one_scale(sensor.profile, [step for step, _ in layout.hops])
    receiver = Receiver(sensor, parameters)
    trace = Trace(series, layout.halves, layout.start, layout.step, layout.points)
    captures = []
    for step, hop in layout.hops:
        tuning = receiver.tune(step)
        settling = tuning.settling_samples
        detect = partial(_detect, layout, series, settling)
        power, capture = receiver.capture(tuning, settling + layout.samples, detect)
        power = power * tuning.levels.power_scale
        trace.merge(power, tuning.settings.frequency, tuning.sample_rate, hop.spans)
        captures.append(capture)
    content = _content(parameters, layout, tuning, captures)
    recorder.add_products(content, spans.without_gain(tuning.levels).convert(trace.values()))


def _detect(
    layout: Layout, series: tuple[str, ...], settling: int, blocks: Iterable[Complex]
) -> Values:
    spectra = dsp.spectrum.power_spectra(skip(blocks, settling), layout.fft_size, WINDOW)
    smoothed = dsp.spectrum.averaged(spectra, layout.smoothing)
    return dsp.statistics.detect_in_turns(smoothed, layout.halves, layout.fft_size, series)


def _content(
    parameters: SweepParameters, layout: Layout, tuning: Tuning, captures: list[Capture]
) -> Content:
    resolution = WINDOW_BINS * tuning.sample_rate / layout.fft_size
    graph = Graph(
        name="Swept Spectrum",
        series=series_of(parameters.detector),
        length=layout.points,
        x_units="Hz",
        x=Axis(start=layout.start, step=layout.step),
        y_units=tuning.levels.units,
        reference=tuning.levels.reference,
        description=f"The {parameters.detector} detector, stitched from {len(captures)} hops. "
        "Each point reads the strongest bin within half a step of it.",
        detector=parameters.detector,
        dft=Dft(
            id="fft_1",
            samples=layout.fft_size,
            dfts=layout.smoothing * layout.looks,
            window=WINDOW,
            equivalent_noise_bandwidth=resolution,
        ),
    )
    return Content(
        captures=(spans.as_one_capture(captures, layout.span),),
        filters=tuning.recorded_filters,
        graphs=(graph,),
        sweep=Sweep(
            frequency_start=layout.span.low,
            frequency_stop=layout.span.high,
            frequency_step=layout.step,
            dwell_time=layout.samples / tuning.sample_rate,
            resolution_bandwidth=resolution,
            video_bandwidth=resolution / layout.smoothing,
            hops=spans.describe_hops(captures),
        ),
    )


ACTION_TYPE = ActionType("swept_tuned", SweepParameters, run)
