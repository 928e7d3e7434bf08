"""The parameters of an occupancy measurement, and the tunings and turns that follow from them."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

from pydantic import Field

from actions.dsp.windows import Window, fast_length
from actions.measuring import limits, spans
from actions.measuring.fields import Duration
from actions.measuring.parameters import RETUNE_S, Plan, Step
from actions.measuring.thresholds import ThresholdParameters
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Count, Decibels, PositiveHertz, format_hertz
from hardware.radios.interface import Range, nearest_in
from hardware.sensor import Profile

# Its sidelobes, at -92 dB, keep a strong carrier out of the other channels.
WINDOW: Window = "blackman-harris"
BINS_PER_CHANNEL, FEWEST_BINS_PER_CHANNEL = 32, 16
MIN_FFT_SIZE = 512
MAX_CHANNELS = 20_000
DEFAULT_CHANNELS = 50
DC_GUARD_BINS = 6
DC_GUARD_SHARE = 0.005
# Each hop gets this many turns, unless that would make a visit too short or too long.
TURNS = 25
FEWEST_LOOKS = 12
SHORTEST_VISIT_S, LONGEST_VISIT_S = 0.01, 0.25
MOST_VISITS = 10_000
# The most samples whose looks are judged together.
BATCH_SAMPLES = 2**18
# A tuning that only watches for the sources of aliases and spurs is visited once in so many turns.
WITNESS_EVERY = 8


class Stop(NamedTuple):
    step: Step
    # Those that it hears whole. A witness has none.
    channels: range


@dataclass(frozen=True)
class Layout:
    start: float
    width: float
    channels: int
    fft_size: int
    # Transforms in a look, looks in a batch, batches in a visit, and visits to each hop.
    averages: int
    looks: int
    batches: int
    turns: int
    # As shares of the sample rate.
    reach: float
    dc_guard: float
    stops: list[Stop]
    # A file is heard in one go, since it begins again at each visit.
    is_tunable: bool

    @property
    def band(self) -> Range:
        return Range(self.start, self.start + self.channels * self.width)

    def samples(self, stop: Stop) -> int:
        """In one visit."""
        return self.fft_size * self.averages * self.looks * (self.batches if stop.channels else 1)

    def visits(self, stop: Stop) -> int:
        return self.turns if stop.channels else math.ceil(self.turns / WITNESS_EVERY)


class OccupancyParameters(ThresholdParameters, spans.SpanParameters):
    channel_width: PositiveHertz | None = Field(
        None, description="The first channel begins at frequency_start. 1/50 of the span."
    )
    duration_ms: Duration = Field(2000, description="Time spent listening, over all hops.")
    nffts: Annotated[Count, Field(ge=1, le=10_000)] = Field(
        1, description="Transforms averaged in one look. More blurs short bursts."
    )
    x_db: Annotated[Decibels, Field(ge=3, le=80)] = Field(
        26, description="How far below its peak an emission's x dB bandwidth is taken."
    )

    def layout(self, profile: Profile) -> Layout:
        rate, (start, stop) = self.rate(profile), self.span(profile)
        reach = self.reach(profile)
        width = self.channel_width or min((stop - start) / DEFAULT_CHANNELS, reach)
        allowed = Range(
            max(
                (stop - start) / MAX_CHANNELS, FEWEST_BINS_PER_CHANNEL * rate / limits.MAX_FFT_SIZE
            ),
            min(stop - start, 2 * reach),
        )
        if not allowed.holds(width):
            cause = "must be {} to {} for this span and rate".format(*map(format_hertz, allowed))
            raise InvalidInputError.about("channel_width", cause)
        channels = math.floor((stop - start) / width + 1e-6)
        # Filters leave less of each hop, which still has to be well clear of DC.
        fewest = MIN_FFT_SIZE * max(0.4 * rate / reach, 1)
        size = fast_length(min(max(BINS_PER_CHANNEL * rate / width, fewest), limits.MAX_FFT_SIZE))
        guard = min(rate * max(DC_GUARD_BINS / size, DC_GUARD_SHARE), reach / 8)
        stops = self._stops(profile, start, width, channels, guard, rate / size)
        is_tunable = any(low < high for low, high in profile.radio.frequency_ranges)
        timing = self._timing(rate, size, sum(bool(each.channels) for each in stops), is_tunable)
        shares = reach / rate, guard / rate
        return Layout(start, width, channels, size, self.nffts, *timing, *shares, stops, is_tunable)

    def _timing(self, rate: float, size: int, hops: int, is_tunable: bool) -> tuple[int, int, int]:
        """The looks in a batch, the batches in a visit, and the turns."""
        look_s, duration_s = size * self.nffts / rate, self.duration_ms / 1000
        total = max(round(duration_s / hops / look_s), 1)
        shortest = max(SHORTEST_VISIT_S / look_s, FEWEST_LOOKS)
        longest = max(LONGEST_VISIT_S, duration_s / MOST_VISITS) / look_s
        visit = max(min(total / TURNS, longest), shortest) if is_tunable else total
        turns = max(round(total / visit), 1)
        batches = math.ceil(total / turns / max(BATCH_SAMPLES // size, 2 * FEWEST_LOOKS))
        return max(round(total / turns / batches), 1), batches, turns

    def _stops(
        self, profile: Profile, start: float, width: float, count: int, guard: float, grid: float
    ) -> list[Stop]:
        band, reach = Range(start, start + count * width), self.reach(profile)

        def within(centre: float, distance: float) -> range:
            first = math.ceil((centre - distance - start) / width - 1e-3)
            return range(
                max(first, 0), min(math.floor((centre + distance - start) / width + 1e-3), count)
            )

        if width <= reach / 4:
            centres = self.centres(profile, band, guard, grid, margin=width / 2)
            heard = {centre: within(centre, reach) for centre in centres}
            if self.reject_spurious and len(centres) > 3:
                # The outermost are witnesses, unless the radio's range has pushed them inwards.
                beyond = reach - 2 * (width + guard)
                outside = (c for c in centres if abs(band.nearest(c) - c) >= beyond)
                heard |= dict.fromkeys(outside, range(0))
        else:
            witnesses = self.centres(profile, band, guard, grid) if self.reject_spurious else ()
            heard = dict.fromkeys(witnesses, range(0))
            heard |= {
                centre: within(centre, reach + 2 * guard)
                for centre in self._around_groups(profile, band, width, guard)
            }
        self.check_heard(profile, band, sorted(heard))
        if unheard := set(range(count)).difference(*heard.values()):
            raise self.out_of_reach(profile, start + (min(unheard) + bool(min(unheard))) * width)
        steps = self.hops(profile, sorted(heard))
        return [Stop(step, heard[step.settings.frequency] or range(0)) for step in steps]

    def _around_groups(
        self, profile: Profile, band: Range, width: float, guard: float
    ) -> list[float]:
        """Wide channels cannot all be clear of DC, so each group has two tunings, a bit apart."""
        group = width * max(math.floor(2 * (self.reach(profile) - guard) / width), 1)
        count = math.ceil((band.high - band.low) / group - 1e-6)
        self.check_hop_count(count)
        lows = [band.low + index * group for index in range(count)]
        return [
            nearest_in(profile.radio.frequency_ranges, round(centre + side * guard))
            for centre in ((low + min(low + group, band.high)) / 2 for low in lows)
            for side in (-1.13, 1.37)
        ]

    def plan(self, profile: Profile) -> Plan:
        layout = self.layout(profile)
        captures = [
            (each.step, layout.samples(each) * layout.visits(each)) for each in layout.stops
        ]
        # Rounding to whole looks must not carry the longest duration over the limit for a capture.
        longest = round(limits.MAX_CAPTURE_S * self.rate(profile))
        captures = [(step, min(count, longest)) for step, count in captures]
        plan = self.plan_captures(profile, captures, "duration_ms", 12 * layout.channels)
        returns = sum(layout.visits(each) - 1 for each in layout.stops)
        return replace(plan, seconds=plan.seconds + returns * RETUNE_S)
