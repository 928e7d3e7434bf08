"""What the live view looks at, and the measurements that show it."""

import itertools
import math
from typing import Any, Self

from actions.dsp.windows import fast_length
from actions.frequency_domain_detection import FrequencyDomainParameters
from actions.swept_tuned import DEFAULT_DWELL, WINDOW_BINS, SweepParameters
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document, validate
from bandwatch.documents.quantities import Dbm, Decibels, Flag, Hertz, PositiveHertz, format_hertz
from hardware.radios.interface import RadioInfo, Range, Settings, nearest_in
from hardware.sensor import Profile

STEPS = 1000
NARROWEST_SPAN = 10e3
# One frame listens for this long, and to no more samples than a small computer can transform.
DWELL_S, MOST_SAMPLES = 0.032, 2**18
MIN_FFT_SIZE = 64
# As a share of the sample rate: how far a narrow span is kept from the radio's DC spike.
DC_CLEARANCE = 0.02
# A sweep is made in parts, so that it shows as it goes and a task costs it only one of them.
HOPS_IN_A_PART = 10
# A wide sweep's own dwell is microseconds, which is less than any retune and misses most bursts.
LEAST_HOP_S = 0.001


class View(Document):
    """What is left out is the radio's default, and for the span all that one tuning hears."""

    frequency: Hertz | None = None
    span: Hertz | None = None
    sample_rate: PositiveHertz | None = None
    gain: Decibels | None = None
    attenuation: Decibels | None = None
    reference_level: Dbm | None = None
    preamp_enable: Flag | None = None

    def settled(self, radio: RadioInfo) -> Self:
        """With the frequency, span and sample rate filled in, if the radio can show it.

        A span that reaches past what the radio hears is narrowed, so that the frequency holds.
        """
        defaults = radio.defaults.model_dump(include={"frequency", "sample_rate"})
        settings = Settings(**defaults | self.model_dump(exclude={"span"}, exclude_none=True))
        radio.complete(settings)
        centre, width = settings.frequency, radio.usable_width(settings.sample_rate)
        heard = _heard_around(centre, radio, width / 2)
        widest = 2 * min(centre - heard.low, heard.high - centre)
        span = min(width if self.span is None else self.span, widest)
        if span < (narrowest := min(NARROWEST_SPAN, width)):
            raise InvalidInputError.about("span", f"must be at least {format_hertz(narrowest)}")
        filled = {"frequency": centre, "span": span, "sample_rate": settings.sample_rate}
        return self.model_copy(update=filled)

    # The rest are for a view that has been settled.

    @property
    def band(self) -> Range:
        assert self.frequency is not None
        assert self.span is not None
        return Range(self.frequency - self.span / 2, self.frequency + self.span / 2)

    @property
    def rate(self) -> float:
        assert self.sample_rate is not None
        return self.sample_rate

    @property
    def controls(self) -> dict[str, Any]:
        """As every action takes them."""
        return self.model_dump(exclude={"frequency", "span"}, exclude_none=True)

    def as_spectrum(self, profile: Profile) -> dict[str, Any] | None:
        """The parameters of a `frequency_domain_detection`, unless it takes a sweep."""
        if (centre := self._tuning(profile)) is None:
            return None
        samples = min(int(self.rate * DWELL_S), MOST_SAMPLES)
        wanted = STEPS * self.rate / (self.band.high - self.band.low)
        size = fast_length(max(min(wanted, samples), MIN_FFT_SIZE))
        transforms = {"fft_size": size, "nffts": max(2 * samples // size - 1, 1), "overlap": 0.5}
        return {"frequency": centre, **self.controls, **transforms}

    def as_sweep(self, points: range = range(STEPS + 1)) -> dict[str, Any]:
        """The parameters of a `swept_tuned`, for all of the points or for a run of them."""
        low, high = self.band
        step = (high - low) / STEPS
        start, stop = (low + step * index for index in (points[0], points[-1]))
        span = {"frequency_start": start, "frequency_stop": stop, "frequency_step": step}
        is_brief = DEFAULT_DWELL * WINDOW_BINS / step < LEAST_HOP_S
        return span | ({"dwell_time": LEAST_HOP_S} if is_brief else {}) | self.controls

    def parts(self, radio: RadioInfo) -> list[range]:
        """The runs of points that are swept in one go. A sweep has at least two."""
        hops = (self.band.high - self.band.low) / (radio.usable_width(self.rate) / 2)
        count = min(math.ceil(hops / HOPS_IN_A_PART), STEPS // 2)
        borders = [(STEPS + 1) * index // count for index in range(count + 1)]
        return list(itertools.starmap(range, itertools.pairwise(borders)))

    def check(self, profile: Profile) -> None:
        """Raise what the radio child would meet. Of a sweep, which may be vast, only its ends."""
        if spectrum := self.as_spectrum(profile):
            validate(FrequencyDomainParameters, spectrum).plan(profile)
            return
        parts = self.parts(profile.radio)
        try:
            whole = validate(SweepParameters, self.as_sweep())
            whole.check_hop_count((self.band.high - self.band.low) / (1.5 * whole.reach(profile)))
            for points in {parts[0], parts[-1]}:
                validate(SweepParameters, self.as_sweep(points)).plan(profile)
        except InvalidInputError as error:
            raise InvalidInputError(
                each._replace(field="span") if each.field.startswith("frequency_") else each
                for each in error.problems
            ) from None

    def _tuning(self, profile: Profile) -> float | None:
        """Beside the span if there is room, or else in its middle. None if no tuning hears it."""
        (low, high), radio = self.band, profile.radio
        reach, clearance = radio.usable_width(self.rate) / 2, DC_CLEARANCE * self.rate
        wishes = (round(low - clearance), round(high + clearance), (low + high) / 2)
        tunable = (nearest_in(radio.frequency_ranges, wish) for wish in wishes)
        hearing = [each for each in tunable if max(each - low, high - each) <= reach + 1e-3]
        # Stepping aside must not step out of the calibration's table.
        return max(hearing, key=lambda each: self._is_calibrated(profile, each), default=None)

    def _is_calibrated(self, profile: Profile, centre: float) -> bool:
        parameters = validate(FrequencyDomainParameters, {"frequency": centre, **self.controls})
        try:
            step = parameters.step(profile)
            return parameters.calibration(profile, step.settings, step.route) is not None
        except InvalidInputError:
            return False


def _heard_around(frequency: float, radio: RadioInfo, reach: float) -> Range:
    """As far to either side as the radio hears without a gap."""
    stretches: list[Range] = []
    for low, high in sorted(radio.frequency_ranges):
        if stretches and low - reach <= stretches[-1].high:
            stretches[-1] = Range(stretches[-1].low, max(stretches[-1].high, high + reach))
        else:
            stretches.append(Range(max(low - reach, 0), high + reach))
    return next(each for each in stretches if each.holds(frequency))
