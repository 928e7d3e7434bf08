"""What a sweep and an occupancy measurement share: a span, visited hop by hop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from actions.measuring import limits
from actions.measuring.levels import Levels
from actions.measuring.parameters import ReceiverParameters, Step
from actions.recording.model import Capture, Hops
from hardware.documents.quantities import Hertz, format_hertz
from hardware.errors import InvalidInputError
from hardware.radios.interface import Range, describe_hertz
from hardware.sensor import Profile


class SpanParameters(ReceiverParameters):
    frequency_start: Hertz | None = Field(
        None, description="With no span, the radio's bandwidth around its default frequency."
    )
    frequency_stop: Hertz | None = Field(None, description="The upper end of the span.")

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
        """How far from the tuned frequency the response is flat."""
        edges = [each.passband_edge for each in self.filter or () if each.passband_edge]
        return min([profile.radio.usable_width(self.rate(profile)) / 2, *edges])

    def span(self, profile: Profile) -> Range:
        if self.frequency_start is not None and self.frequency_stop is not None:
            return Range(self.frequency_start, self.frequency_stop)
        centre, reach = profile.radio.defaults.frequency, self.reach(profile)
        return Range(centre - reach, centre + reach)

    def out_of_reach(self, profile: Profile, frequency: float) -> InvalidInputError:
        field = "frequency_start" if frequency <= self.span(profile).low else "frequency_stop"
        return InvalidInputError.about(
            field,
            f"{format_hertz(frequency)} is out of reach: the radio tunes to "
            f"{describe_hertz(profile.radio.frequency_ranges)} and hears "
            f"{format_hertz(self.reach(profile))} to either side",
        )

    def check_hop_count(self, hops: float) -> None:
        if hops > limits.MAX_HOPS:
            cause = f"needs {hops:.0f} hops, over the limit of {limits.MAX_HOPS}; raise the rate"
            raise InvalidInputError.about("frequency_stop", cause)

    def on_one_scale(self, profile: Profile, steps: Sequence[Step]) -> Self:
        """One trace has one unit and one plane, so it is calibrated at every hop or at none."""
        found = [self.calibration(profile, step.settings, step.route) for step in steps]
        if found[0] is None or None in found:
            return self.model_copy(update={"calibration_adjust": False})
        return self.model_copy(update={"reference": found[0].sensor.reference})


def without_gain(levels: Levels) -> Levels:
    """For powers from which each hop's own gain has already been taken out."""
    return replace(levels, gain_db=0)


def as_one_capture(hops: Sequence[Capture], span: Range) -> Capture:
    """Centred on the span, with the settings and calibration of the hop nearest to its centre."""
    centre = {"frequency": (span.low + span.high) / 2}
    middle = min(hops, key=lambda hop: abs(hop.settings.frequency - centre["frequency"]))
    one_path = len({hop.rf_path for hop in hops}) == 1
    return middle.model_copy(
        update={
            "time": hops[0].time,
            "duration_s": (hops[-1].end - hops[0].time).total_seconds(),
            "settings": middle.settings.model_copy(update=centre),
            "requested": middle.requested.model_copy(update=centre),
            "overload": any(hop.overload for hop in hops),
            "clipped_samples": sum(hop.clipped_samples for hop in hops),
            "overflows": sum(hop.overflows for hop in hops),
            "rf_path": middle.rf_path if one_path else None,
            "rf_path_index": middle.rf_path_index if one_path else None,
        }
    )


def describe_hops(hops: Sequence[Capture]) -> Hops:
    return Hops(
        frequencies=tuple(hop.settings.frequency for hop in hops),
        gains=tuple(round(hop.calibration.sensor.gain, 3) for hop in hops if hop.calibration),
        overloaded=tuple(hop.settings.frequency for hop in hops if hop.overload),
    )
