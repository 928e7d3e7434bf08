"""What a sweep and an occupancy measurement share: a span, and the tunings that cover it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

from pydantic import Field, model_validator

from actions.dsp.sweeping import hops
from actions.measuring import limits
from actions.measuring.fields import HopShare
from actions.measuring.parameters import Plan, ReceiverParameters, Step
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Flag, Hertz, format_hertz
from hardware.calibration.applying import Calibration
from hardware.definition.paths import Route
from hardware.radios.interface import Range, Settings, describe_hertz, nearest_in
from hardware.sensor import Profile


class SpanParameters(ReceiverParameters):
    frequency_start: Hertz | None = Field(
        None, description="With no span, the radio's bandwidth around its default frequency."
    )
    frequency_stop: Hertz | None = Field(None, description="The upper end of the span.")
    hop_share: HopShare | None = Field(
        None, description="The share of the sample rate that a hop uses. 0.8 on most radios."
    )
    reject_spurious: Flag = Field(
        True, description="Hear each frequency from two tunings, to leave out mirrors and spurs."
    )

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        start, stop = self.frequency_start, self.frequency_stop
        if (start is None) != (stop is None):
            raise ValueError("frequency_start and frequency_stop go together")
        if start is not None and stop is not None and stop <= start:
            raise ValueError("frequency_stop must be above frequency_start")
        if listed := [name for name, values in self._lists().items() if len(values) > 1]:
            raise ValueError(f"{listed[0]} is one value for the whole span, not a list")
        return self

    def rate(self, profile: Profile) -> float:
        return self.sample_rate[0] if self.sample_rate else profile.radio.defaults.sample_rate

    def reach(self, profile: Profile) -> float:
        """How far from the tuned frequency a hop is used."""
        rate = self.rate(profile)
        width = rate * self.hop_share if self.hop_share else profile.radio.usable_width(rate)
        edges = [each.passband_edge for each in self.filter or () if each.passband_edge]
        return min([width / 2, *edges])

    def span(self, profile: Profile) -> Range:
        if self.frequency_start is not None and self.frequency_stop is not None:
            return Range(self.frequency_start, self.frequency_stop)
        centre, reach = profile.radio.defaults.frequency, self.reach(profile)
        return Range(centre - reach, centre + reach)

    def centres(
        self, profile: Profile, covered: Range, dc_guard: float, grid: float, margin: float = 0
    ) -> list[float]:
        """Tunings that hear all that they can of `covered`, and `margin` around each place."""
        # Counted as if heard once, so that rejection refuses no span that is possible without it.
        self.check_hop_count((covered.high - covered.low) / (1.5 * self.reach(profile)))
        reach, dc_guard = self.reach(profile) - margin, dc_guard + margin
        plan: Callable[..., list[float]]
        plan = hops.hear_twice if self.reject_spurious else hops.hear_once
        tunable = partial(nearest_in, profile.radio.frequency_ranges)
        centres = plan(covered, reach, dc_guard, grid, tunable)
        # Where the radio's range ends, a tuning has moved, and its centre needs another to fill it.
        ends = [end for each in profile.radio.frequency_ranges for end in each if end in centres]
        fillers = (
            tunable(round(end + side * (reach - dc_guard))) for end in ends for side in (-1, 1)
        )
        return sorted({*centres, *fillers})

    def check_heard(self, profile: Profile, span: Range, centres: Sequence[float]) -> None:
        try:
            hops.check_heard(span, centres, self.reach(profile))
        except hops.OutOfReachError as error:
            raise self.out_of_reach(profile, error.frequency) from None

    def hops(self, profile: Profile, centres: Sequence[float]) -> list[Step]:
        """A tuning beyond the span listens through the preselector's path for the span's end."""
        span, path = self.span(profile), self.rf_path[0] if self.rf_path else None
        first = self.step(
            profile, frequency=nearest_in(profile.radio.frequency_ranges, span.nearest(centres[0]))
        )

        def at(frequency: float, settings: Settings) -> Settings:
            return settings.model_copy(update={"frequency": float(frequency)})

        return [
            replace(
                first,
                settings=at(centre, first.settings),
                requested=at(centre, first.requested),
                route=profile.route(at(span.nearest(centre), first.settings), path),
            )
            for centre in centres
        ]

    def calibration(self, profile: Profile, settings: Settings, route: Route) -> Calibration | None:
        """A table may end with the span, so a hop near an end can borrow from further in."""
        if profile.calibrations.in_use is None:
            return super().calibration(profile, settings, route)
        (low, high), reach = self.span(profile), self.reach(profile)
        inner = Range(*sorted((min(low + reach, high), max(high - reach, low))))
        own = settings.frequency
        *first, last = dict.fromkeys((own, Range(low, high).nearest(own), inner.nearest(own)))
        for frequency in first:
            try:
                if found := self._calibration_at(profile, settings, route, frequency):
                    return found
            except InvalidInputError:
                continue
        return self._calibration_at(profile, settings, route, last)

    def _calibration_at(
        self, profile: Profile, settings: Settings, route: Route, frequency: float
    ) -> Calibration | None:
        moved = settings.model_copy(update={"frequency": frequency})
        return super().calibration(profile, moved, route)

    def plan_captures(
        self, profile: Profile, captures: Sequence[tuple[Step, int]], field: str, size: int
    ) -> Plan:
        plan, step = super().plan_captures(profile, captures, field, size), captures[0][0]
        calibration = self.calibration(profile, step.settings, step.route)
        if slope := self.slope(profile, calibration, step.settings.frequency):
            for end, hertz in zip(
                ("frequency_start", "frequency_stop"), self.span(profile), strict=True
            ):
                if gap := slope.gap(hertz):
                    raise InvalidInputError.about(end, gap)
        return plan

    def out_of_reach(self, profile: Profile, frequency: float) -> InvalidInputError:
        field = "frequency_start" if frequency <= self.span(profile).low else "frequency_stop"
        return InvalidInputError.about(
            field,
            f"{format_hertz(frequency)} is out of reach: the radio tunes to "
            f"{describe_hertz(profile.radio.frequency_ranges)} and hears "
            f"{format_hertz(self.reach(profile))} to either side",
        )

    def check_hop_count(self, count: float) -> None:
        if count > limits.MAX_HOPS:
            cause = f"needs {count:.0f} hops, over the limit of {limits.MAX_HOPS}; raise the rate"
            raise InvalidInputError.about("frequency_stop", cause)

    def on_one_scale(self, profile: Profile, steps: Sequence[Step]) -> Self:
        """One trace has one unit and one plane, so it is calibrated at every hop or at none."""
        found = [self.calibration(profile, step.settings, step.route) for step in steps]
        if found[0] is None or None in found:
            return self.model_copy(update={"calibration_adjust": False})
        return self.model_copy(update={"reference": found[0].sensor.reference})
