"""How much of the time each channel of a band is in use, after ITU-R SM.1880 and SM.2256."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.arrays import Complex, Values, frames, skip
from actions.dsp.windows import Window, enbw_bins, fast_length
from actions.measuring import limits, spans
from actions.measuring.fields import Duration
from actions.measuring.levels import Levels
from actions.measuring.parameters import Plan, Step
from actions.measuring.receiver import Receiver, Tuning
from actions.measuring.thresholds import ThresholdParameters
from actions.recording.model import Axis, Capture, Content, Dft, Emission, Graph, Occupancy, Sweep
from actions.recording.writer import Recorder
from hardware.documents.quantities import Count, PositiveHertz, format_hertz
from hardware.errors import InvalidInputError
from hardware.radios.interface import Range, nearest_in
from hardware.sensor import Profile, Sensor

# Its sidelobes, at -92 dB, keep a strong carrier out of the other channels.
WINDOW: Window = "blackman-harris"
BINS_PER_CHANNEL = 16
MIN_FFT_SIZE = 256
MAX_CHANNELS = 20_000
DEFAULT_CHANNELS = 50
# The longest stay at one hop before the others get their turn.
VISIT_S = 1.0
MAX_EMISSIONS = 100
# Below this share of the revisits, a channel is no emission: noise alone can reach it.
EMISSION_SHARE = 0.001
# Where in a channel the radio is tuned: off its centre and edges, where carriers gather.
TUNING_OFFSET = 0.2371


@dataclass(frozen=True)
class Layout:
    start: float
    width: float
    fft_size: int
    averages: int
    # Each hop is visited `passes` times, and looks at its channels `looks` times a visit.
    passes: int
    looks: int
    hops: list[tuple[Step, range]]

    @property
    def channels(self) -> int:
        return self.hops[-1][1].stop

    @property
    def samples(self) -> int:
        return self.fft_size * self.averages * self.looks

    def edge(self, channel: int) -> float:
        return self.start + channel * self.width


class OccupancyParameters(ThresholdParameters, spans.SpanParameters):
    channel_width: PositiveHertz | None = Field(
        None, description="The first channel begins at frequency_start. 1/50 of the span."
    )
    duration_ms: Duration = Field(2000, description="Time spent listening, over all hops.")
    nffts: Annotated[Count, Field(ge=1, le=10_000)] = Field(
        1, description="Transforms averaged in one revisit. More blurs short bursts."
    )

    def layout(self, profile: Profile) -> Layout:
        rate, (start, stop) = self.rate(profile), self.span(profile)
        reach = self.reach(profile)
        width = self.channel_width or min((stop - start) / DEFAULT_CHANNELS, reach)
        allowed = Range(
            max((stop - start) / MAX_CHANNELS, BINS_PER_CHANNEL * rate / limits.MAX_FFT_SIZE),
            min(stop - start, 2 * reach),
        )
        if not allowed.holds(width):
            cause = "must be {} to {} for this span and rate".format(*map(format_hertz, allowed))
            raise InvalidInputError.about("channel_width", cause)
        fft_size = fast_length(max(BINS_PER_CHANNEL * rate / width, MIN_FFT_SIZE))
        hops = self._hops(profile, start, width, math.floor((stop - start) / width + 1e-6))
        listening_s = self.duration_ms / 1000 / len(hops)
        passes = math.ceil(listening_s / VISIT_S)
        looks = max(round(listening_s / passes * rate / fft_size / self.nffts), 1)
        return Layout(start, width, fft_size, self.nffts, passes, looks, hops)

    def _hops(
        self, profile: Profile, start: float, width: float, channels: int
    ) -> list[tuple[Step, range]]:
        """Each hop takes whole channels, and as many as the others."""
        reach = self.reach(profile)
        count = math.ceil(channels / max(math.floor(2 * reach / width - 2 * TUNING_OFFSET), 1))
        self.check_hop_count(count)
        hops: list[tuple[Step, range]] = []
        first = 0
        while first < channels:
            wanted = math.ceil((channels - first) / max(count - len(hops), 1))
            low = start + first * width
            centre = min(low + (wanted / 2 + TUNING_OFFSET) * width, low + reach)
            centre = nearest_in(profile.radio.frequency_ranges, math.floor(centre))
            end = min(math.floor((centre + reach - start) / width + 1e-3), channels)
            if centre - reach > low + 1e-3 or end <= first:
                raise self.out_of_reach(profile, low if centre > low else low + width)
            end = end if end == channels else min(end, first + wanted)
            hops.append((self.step(profile, frequency=centre), range(first, end)))
            first = end
        return hops

    def plan(self, profile: Profile) -> Plan:
        layout = self.layout(profile)
        captures = [(step, layout.samples * layout.passes) for step, _ in layout.hops]
        return self.plan_captures(profile, captures, "duration_ms", 12 * layout.channels)


def run(parameters: OccupancyParameters, sensor: Sensor, recorder: Recorder) -> str:
    """Measure how much of the time each channel is in use.

    A channel is in use in a revisit if its power is above the threshold, which is fixed or a
    margin above the noise in the quietest 20 % of the band.
    """
    layout = parameters.layout(sensor.profile)
    parameters = parameters.on_one_scale(sensor.profile, [step for step, _ in layout.hops])
    receiver = Receiver(sensor, parameters)
    # A file cannot be tuned away from a carrier at its centre, so its DC has to count.
    remove_dc = any(low < high for low, high in sensor.radio.info.frequency_ranges)
    tallies = [dsp.occupancy.Tally(len(channels)) for _, channels in layout.hops]
    captures = []
    for _ in range(layout.passes):
        for (step, channels), tally in zip(layout.hops, tallies, strict=True):
            tuning = receiver.tune(step)
            listen = partial(_listen, layout, channels, tuning, remove_dc)
            count = tuning.settling_samples + layout.samples
            visit, capture = receiver.capture(tuning, count, listen)
            tally.absorb(visit)
            captures.append(capture)
    levels = spans.without_gain(tuning.levels)
    resolution = enbw_bins(WINDOW, layout.fft_size) * tuning.sample_rate / layout.fft_size
    bins = dsp.occupancy.all_bins(tallies)
    noise = dsp.noise.noise_level(bins, layout.averages) * layout.width / resolution
    threshold = parameters.threshold_power(levels, noise)
    shares, means, peaks = dsp.occupancy.by_channel(tallies, threshold)
    findings = Occupancy(
        band_occupancy=100 * bins.share_above([threshold * resolution / layout.width])[0, 0],
        noise_level=float(levels.decibels(noise)),
        threshold=float(levels.decibels(threshold)),
        units=levels.decibel_units,
        revisits=layout.passes * layout.looks,
    )
    content = _content(layout, tuning, resolution, captures).model_copy(
        update={"occupancy": findings, "emissions": _emissions(layout, levels, shares, peaks)}
    )
    recorder.add_products(content, 100 * shares, levels.convert([peaks, means]))
    return (
        f"Band occupancy {findings.band_occupancy:.2f} % above "
        f"{findings.threshold:.1f} {findings.units} per channel, in {findings.revisits} revisits"
    )


def _listen(
    layout: Layout, channels: range, tuning: Tuning, remove_dc: bool, blocks: Iterable[Complex]
) -> "dsp.occupancy.Tally":
    size = layout.fft_size
    lowest = layout.edge(channels.start) - tuning.settings.frequency
    offsets = lowest + layout.width * np.arange(len(channels) + 1.0)
    edges = offsets / tuning.sample_rate * size + size // 2
    rows = frames(skip(blocks, tuning.settling_samples), size)
    spectra: Iterable[Complex] = (dsp.spectrum.transform(each, WINDOW) for each in rows)
    if remove_dc:
        spectra = dsp.spectrum.without_dc(spectra, WINDOW)
    tally = dsp.occupancy.Tally(len(channels))
    for power in dsp.spectrum.averaged(map(dsp.statistics.power_of, spectra), layout.averages):
        tally.add(power * tuning.levels.power_scale, edges, enbw_bins(WINDOW, size))
    return tally


def _emissions(
    layout: Layout, levels: Levels, shares: Values, peaks: Values
) -> tuple[Emission, ...]:
    """The strongest of them, with edges at those of whole channels."""
    found = [
        Emission(
            sample_start=first,
            sample_count=end - first,
            label="emission",
            frequency_low=layout.edge(first),
            frequency_high=layout.edge(end),
            peak_power=float(levels.decibels(peaks[first:end].max())),
            units=levels.decibel_units,
        )
        for first, end in dsp.occupancy.find_emissions(shares > EMISSION_SHARE, peaks)
    ]
    return tuple(sorted(found, key=lambda each: -each.peak_power)[:MAX_EMISSIONS])


def _content(layout: Layout, tuning: Tuning, resolution: float, captures: list[Capture]) -> Content:
    centres = Axis(start=layout.start + layout.width / 2, step=layout.width)
    transforms = layout.averages * layout.looks * layout.passes
    share = Graph(
        name="Channel Occupancy",
        series=("occupancy",),
        length=layout.channels,
        x_units="Hz",
        x=centres,
        y_units="percent",
        description="The share of revisits in which each channel's power was above the threshold.",
        dft=Dft(
            id="fft_1",
            samples=layout.fft_size,
            dfts=transforms,
            window=WINDOW,
            equivalent_noise_bandwidth=resolution,
        ),
    )
    power = {
        "name": "Channel Power",
        "series": ("maximum", "mean"),
        "y_units": tuning.levels.units,
        "reference": tuning.levels.reference,
        "description": "The power in each whole channel, over the revisits.",
        "detector": "fft_mean_power",
    }
    band = Range(layout.start, layout.edge(layout.channels))
    return Content(
        captures=(spans.as_one_capture(captures, band),),
        filters=tuning.recorded_filters,
        graphs=(share, share.model_copy(update=power)),
        sweep=Sweep(
            frequency_start=centres.start,
            frequency_stop=band.high - layout.width / 2,
            frequency_step=layout.width,
            dwell_time=transforms * layout.fft_size / tuning.sample_rate,
            resolution_bandwidth=layout.width,
            video_bandwidth=layout.width / layout.averages,
            hops=spans.describe_hops(captures),
        ),
    )


ACTION_TYPE = ActionType("occupancy", OccupancyParameters, run)
