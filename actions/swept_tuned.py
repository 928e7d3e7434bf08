"""One trace over a span wider than the radio's bandwidth."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Complex, Values
from actions.dsp.windows import Window, enbw_bins, fast_length, independent_share, shortest_burst
from actions.measuring import hopping, limits, spans
from actions.measuring.detectors import SweepDetector, series_of
from actions.measuring.fields import Overlap
from actions.measuring.parameters import Plan, Step, check_points, check_ranked
from actions.measuring.receiver import Receiver, Tuning
from actions.recording.model import Axis, Capture, Caveat, Content, Dft, Graph, Sweep
from actions.recording.writer import Recorder
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import PositiveHertz, Seconds, format_hertz
from hardware.errors import SamplesLostError
from hardware.radios.interface import Range
from hardware.sensor import Profile, Sensor

# Flat, so that a carrier reads its power wherever it falls between two bins.
WINDOW: Window = "flattop"
WINDOW_BINS = enbw_bins(WINDOW, 64)
# Transforms to one transform's length. With six, every sample weighs the same within 0.15 dB.
# With nine, the briefest burst reads within 1.3 dB of its peak wherever it falls.
STEPS_FOR_MEAN, STEPS_FOR_MAXIMUM = 6, 9
MIN_FFT_SIZE = 64
DEFAULT_POINTS = 1000
# In transforms' lengths. Overlapped, they average about 18 independent powers of noise.
DEFAULT_DWELL = 4
# The window spreads DC over four bins to either side, and flicker noise lies around it.
DC_GUARD_BINS = 6
DC_GUARD_SHARE = 0.005
# Cancelling mirrors doubles the work, so in a long dwell it is done only up to this sample rate.
CANCEL_RATE = 5e6

_Detected = tuple[Values, NDArray[np.bool_]]


@dataclass(frozen=True)
class Layout:
    start: float
    step: float
    points: int
    fft_size: int
    # From the start of one transform to that of the next, in samples.
    stride: int
    # The video filter averages `smoothing` transforms into each look that the detector sees.
    smoothing: int
    looks: int
    # As shares of the sample rate.
    reach: float
    dc_guard: float
    hops: list[Step]

    @property
    def span(self) -> Range:
        return Range(self.start, self.start + (self.points - 1) * self.step)

    @property
    def transforms(self) -> int:
        return self.smoothing * self.looks

    @property
    def samples(self) -> int:
        return self.fft_size + (self.transforms - 1) * self.stride

    @property
    def averages(self) -> tuple[float, float]:
        """The independent powers of noise in a hop's mean, and in one look."""
        share = independent_share(WINDOW, self.fft_size, self.stride)
        return 1 + share * (self.transforms - 1), 1 + share * (self.smoothing - 1)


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
        None, description="At each hop. 15 / resolution_bandwidth, or two video periods."
    )
    detector: SweepDetector = Field("fft_mean_power", description="Over the dwell time.")
    overlap: Overlap | None = Field(
        None, description="Of the transforms. Enough to miss no burst, if omitted."
    )

    def layout(self, profile: Profile) -> Layout:
        rate, (start, stop) = self.rate(profile), self.span(profile)
        step = self.frequency_step or self.resolution_bandwidth or (stop - start) / DEFAULT_POINTS
        points = math.floor((stop - start) / step + 1e-6) + 1
        if points < 2:
            cause = f"must be at most the span, {format_hertz(stop - start)}"
            raise InvalidInputError.about("frequency_step", cause)
        check_points("frequency_step", points * len(series_of(self.detector)))
        size, reach = self._fft_size(profile, step), self.reach(profile)
        guard = min(rate * max(DC_GUARD_BINS / size, DC_GUARD_SHARE), reach / 4)
        span = Range(start, start + (points - 1) * step)
        covered = Range(span.low - step / 2, span.high + step / 2)
        centres = self.centres(profile, covered, guard, rate / size)
        self.check_heard(profile, span, centres)
        hops = self.hops(profile, centres)
        timing = self._timing(rate, size)
        return Layout(start, step, points, size, *timing, reach / rate, guard / rate, hops)

    def _timing(self, rate: float, size: int) -> tuple[int, int, int]:
        """The stride, the transforms in a look, and the looks."""
        resolution = WINDOW_BINS * rate / size
        lengths = max(round(resolution / (self.video_bandwidth or resolution)), 1)
        peaks = "maximum" in series_of(self.detector) and lengths == 1
        steps = STEPS_FOR_MAXIMUM if peaks else STEPS_FOR_MEAN
        stride = max(int(size / steps if self.overlap is None else size * (1 - self.overlap)), 1)
        smoothing = 1 if lengths == 1 else round(lengths * size / stride)
        dwell = (
            self.dwell_time * rate if self.dwell_time else size * max(DEFAULT_DWELL, 2 * lengths)
        )
        return stride, smoothing, max(round(dwell / stride / smoothing), 1)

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

    def plan(self, profile: Profile) -> Plan:
        layout, series = self.layout(profile), series_of(self.detector)
        if "median" in series:
            check_ranked("dwell_time", layout.fft_size, layout.looks)
        captures = [(step, layout.samples) for step in layout.hops]
        return self.plan_captures(profile, captures, "dwell_time", 4 * layout.points * len(series))


def run(parameters: SweepParameters, sensor: Sensor, recorder: Recorder) -> None:
    """Sweep a span, like a spectrum analyzer.

    The radio hops across it, and hears each frequency from two tunings. A reading that the
    receiver itself could have made, as a mirror, an alias or a spur, is left out.
    """
    layout = parameters.layout(sensor.profile)
    parameters = parameters.on_one_scale(sensor.profile, layout.hops)
    try:
        content, values = Sweeper(parameters, layout, sensor).sweep()
    except SamplesLostError:
        if parameters.overlap is not None or layout.samples <= hopping.HELD_SAMPLES:
            raise
        parameters = parameters.model_copy(update={"overlap": 0})
        content, values = Sweeper(parameters, parameters.layout(sensor.profile), sensor).sweep()
        text = "the computer could not keep up with overlapped transforms, so bursts may read low"
        caveats = (*content.caveats, Caveat(kind="no_overlap", text=text))
        content = content.model_copy(update={"caveats": caveats})
    recorder.add_products(content, values)


class Sweeper:
    def __init__(
        self,
        parameters: SweepParameters,
        layout: Layout,
        sensor: Sensor,
        wanted: tuple[str, ...] = (),
    ) -> None:
        """`wanted` names the series, if they are not the detector's own."""
        self._parameters, self._layout = parameters, layout
        self._hopper = hopping.Hopper(Receiver(sensor, parameters), len(layout.hops))
        self._wanted = wanted or series_of(parameters.detector)
        # The mean is always needed, to judge the readings by.
        self._series = tuple(
            name
            for name in ("mean", "maximum", "minimum", "median", "sample")
            if name == "mean" or name in self._wanted
        )
        self._rejects = parameters.reject_spurious and len(layout.hops) > 1
        # With one tuning, a real signal that was cancelled would have no second chance.
        self._cancels_mirrors = self._rejects and (
            layout.samples <= hopping.HELD_SAMPLES or parameters.rate(sensor.profile) <= CANCEL_RATE
        )
        self._rules = dsp.spurious.Rules(
            reach=layout.reach,
            dc_guard=layout.dc_guard,
            enbw_bins=WINDOW_BINS,
            has_maximum="maximum" in self._series,
            reject=parameters.reject_spurious,
        )
        self._sags: list[float] = []

    def sweep(self) -> tuple[Content, Values]:
        visit = partial(self._hopper.visit, count=self._layout.samples, consume=self._detect)
        visits = filter(None, map(visit, self._layout.hops))
        with self._hopper.receiver.hopping():
            tuning, _, _ = first = next(visits)
            bins = dsp.trace.Grid(
                tuning.settings.frequency, tuning.sample_rate / self._layout.fft_size
            )
            trace = hopping.work_beside(itertools.chain([first], visits), partial(self._draw, bins))
        values = [trace.values(name) for name in self._wanted]
        content = self._content(tuning, trace)
        return content, hopping.without_gain(tuning.levels).convert(values)

    def _detect(self, tuning: Tuning, blocks: Iterable[Complex]) -> _Detected:
        layout = self._layout
        canceller = dsp.mirrors.MirrorCanceller(layout.fft_size)
        shape = blocks, layout.fft_size, WINDOW, layout.stride
        if self._cancels_mirrors:
            spectra = canceller.powers(dsp.spectrum.transforms(*shape))
        else:
            spectra = dsp.spectrum.power_spectra(*shape)
        looks = dsp.spectrum.averaged(spectra, layout.smoothing)
        size = layout.looks, layout.fft_size
        return dsp.statistics.detect_over_rows(looks, size, self._series), canceller.touched

    def _draw(
        self,
        bins: "dsp.trace.Grid",
        visits: Iterator[tuple[Tuning, Capture, Callable[[], _Detected]]],
    ) -> "dsp.trace.Trace":
        def hops() -> Iterator["dsp.spurious.Hop"]:
            for tuning, capture, detected in visits:
                hop = hopping.as_hop(tuning, capture, *detected(), layout.averages, bins)
                self._sags.append(dsp.passband.sag_db(hop.readings[0], layout.reach))
                yield hop

        layout = self._layout
        points = dsp.trace.Grid(layout.start, layout.step)
        trace = dsp.trace.Trace(self._series, points, layout.points, bins, WINDOW_BINS)
        judged = dsp.spurious.judge(hops(), self._rules)
        trace.draw(dsp.stitching.stitch(judged, self._series, self._rules), layout.averages[0])
        return trace

    def _content(self, tuning: Tuning, trace: "dsp.trace.Trace") -> Content:
        layout, detector, rate = self._layout, self._parameters.detector, tuning.sample_rate
        resolution = WINDOW_BINS * rate / layout.fft_size
        hops = self._hopper.describe()
        flagged = hopping.flagged_ranges(trace.flagged, dsp.trace.Grid(layout.start, layout.step))
        corrections = tuning.corrections
        graph = Graph(
            name="Swept Spectrum",
            series=self._wanted,
            length=layout.points,
            x_units="Hz",
            x=Axis(start=layout.start, step=layout.step),
            y_units=tuning.levels.units,
            reference=tuning.levels.reference,
            description=f"The {detector} detector, stitched from {len(hops.frequencies)} hops. "
            "Each point stands for the step around it.",
            detector=detector,
            dft=Dft(
                id="fft_1",
                samples=layout.fft_size,
                dfts=layout.transforms,
                window=WINDOW,
                equivalent_noise_bandwidth=resolution,
                overlap=1 - layout.stride / layout.fft_size,
            ),
        )
        look = layout.smoothing * layout.stride
        burst = shortest_burst(WINDOW, layout.fft_size, layout.stride)
        return Content(
            captures=(self._hopper.as_one_capture(layout.span),),
            filters=tuning.recorded_filters,
            graphs=(graph,),
            sweep=Sweep(
                frequency_start=layout.span.low,
                frequency_stop=layout.span.high,
                frequency_step=layout.step,
                dwell_time=layout.transforms * layout.stride / rate,
                resolution_bandwidth=resolution,
                video_bandwidth=resolution / max(look / layout.fft_size, 1),
                hops=hops,
                detector=detector,
                hop_share=2 * layout.reach,
                spurious_rejected=self._rejects,
                flagged=flagged,
            ),
            # Looks do not overlap, so it takes two of them to be sure to fill one.
            shortest_burst=(burst if layout.smoothing == 1 else burst + 2 * look) / rate,
            receiver_cal=corrections and corrections.used,
            caveats=(
                *self._hopper.caveats(int(trace.missing.sum()), "points"),
                *hopping.flagged_caveats(flagged),
                *hopping.droop_caveats(self._sags),
            ),
        )


ACTION_TYPE = ActionType("swept_tuned", SweepParameters, run, title="Sweep")
