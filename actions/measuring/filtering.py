"""The `filter` parameter: how a digital filter is asked for, checked and recorded."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from actions import dsp
from actions.dsp.filtering import orders
from actions.measuring.limits import MAX_FIR_TAPS, MAX_IIR_ORDER
from actions.recording.model import DigitalFilter
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document, any_case
from bandwatch.documents.quantities import Decibels, Flag, Number, PositiveHertz, format_hertz

Ripple = Annotated[Decibels, Field(ge=0.0001, le=6)]
Rejection = Annotated[Decibels, Field(ge=10, le=150)]
Coefficient = Annotated[Number, Field(ge=-1e12, le=1e12)]
_TYPES = any_case(("elliptic", "kaiser", "coefficients"), {"iir": "elliptic", "fir": "kaiser"})


class FilterSpec(Document):
    """A low-pass filter at baseband, and so a band-pass filter around the tuned frequency."""

    synonyms = {"feedforward_coefficients": "feedforward", "feedback_coefficients": "feedback"}

    type: Annotated[Literal["elliptic", "kaiser", "coefficients"], _TYPES] = "elliptic"
    passband_edge: PositiveHertz | None = None
    stopband_edge: PositiveHertz | None = None
    passband_ripple: Ripple = 0.1
    stopband_attenuation: Rejection = 40
    feedforward: Annotated[tuple[Coefficient, ...], Field(max_length=MAX_FIR_TAPS)] = ()
    feedback: Annotated[tuple[Coefficient, ...], Field(max_length=MAX_IIR_ORDER + 1)] = ()

    @classmethod
    def _upgrade(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given | {"type": "coefficients"} if given.get("feedforward") else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type != "coefficients":
            if self.passband_edge is None or self.stopband_edge is None or self.feedback:
                raise ValueError("give passband_edge and stopband_edge, or feedforward")
            if self.stopband_edge <= self.passband_edge:
                raise ValueError("stopband_edge must be above passband_edge")
        elif self.passband_edge or self.stopband_edge:
            raise ValueError("give either edges or coefficients, not both")
        elif not any(self.feedforward):
            raise ValueError("feedforward needs a coefficient that is not zero")
        elif self.feedback and abs(self.feedback[0]) < 1e-12:
            raise ValueError("the first feedback coefficient must not be zero")
        elif self.feedback and orders.pole_radius(self.feedback) >= 1 - 1e-7:
            raise ValueError("the filter is unstable: it has a pole on or outside the unit circle")
        return self

    def _design_arguments(self, sample_rate: float) -> tuple[float, float, float, float]:
        return (
            (self.passband_edge or 0) / sample_rate,
            (self.stopband_edge or 0) / sample_rate,
            self.passband_ripple,
            self.stopband_attenuation,
        )

    def check(self, sample_rate: float) -> None:
        if self.stopband_edge is None:
            return
        if self.stopband_edge >= sample_rate / 2:
            cause = (
                f"the stopband edge must be below half the rate, {format_hertz(sample_rate / 2)}"
            )
            raise InvalidInputError.about("filter", cause)
        passband, stopband, ripple_db, stop_db = mask = self._design_arguments(sample_rate)
        if self.type == "elliptic":
            measure, needed, limit = "order", orders.elliptic_order(*mask), MAX_IIR_ORDER
        else:
            attenuation_db = orders.kaiser_attenuation(ripple_db, stop_db)
            needed = orders.kaiser_length(stopband - passband, attenuation_db)
            measure, limit = "length", MAX_FIR_TAPS
        if needed > limit:
            cause = f"needs {measure} {needed}, above the limit of {limit}; move the edges apart"
            raise InvalidInputError.about("filter", cause)

    def design(self, sample_rate: float) -> "dsp.filters.Filter":
        if self.type == "coefficients":
            return dsp.filters.from_coefficients(self.feedforward, self.feedback or None)
        design = dsp.filters.elliptic if self.type == "elliptic" else dsp.filters.kaiser
        return design(*self._design_arguments(sample_rate))

    def describe(self, designed: "dsp.filters.Filter", number: int) -> DigitalFilter:
        edges = {"passband_edge", "stopband_edge", "passband_ripple", "stopband_attenuation"}
        given = self.type == "coefficients"
        return DigitalFilter(
            id=f"{'fir' if designed.feedback is None else 'iir'}_{number}",
            feedforward=tuple(designed.feedforward.tolist()),
            feedback=None if designed.feedback is None else tuple(designed.feedback.tolist()),
            description="Given coefficients" if given else f"{self.type.title()} low-pass filter",
            **({} if given else self.model_dump(include=edges)),
        )


class ScosFilterKeys(Document):
    """An elliptic filter as scos-sensor's action files give it. It runs before `filter`."""

    synonyms = {
        "iir_rp_dB": "iir_gpass_dB",
        "iir_rs_dB": "iir_gstop_dB",
        "iir_cutoff_Hz": "iir_pb_edge_Hz",
    }

    iir_apply: Flag | None = Field(
        None, description="Whether to use the iir_* filter. Yes, unless `filter` takes its place."
    )
    iir_gpass_dB: Ripple = Field(0.1, description="Passband ripple.")  # noqa: N815
    iir_gstop_dB: Rejection = Field(40, description="Stopband attenuation.")  # noqa: N815
    iir_pb_edge_Hz: PositiveHertz | None = Field(  # noqa: N815
        None, description="Passband edge; 5/14 of the sample rate by default."
    )
    iir_sb_edge_Hz: PositiveHertz | None = Field(  # noqa: N815
        None, description="Stopband edge; 0.16 % above the passband edge by default."
    )
    iir_width_Hz: PositiveHertz | None = Field(  # noqa: N815
        None, description="From one edge to the other, if iir_sb_edge_Hz is omitted."
    )

    @model_validator(mode="after")
    def _warn_of_idle_keys(self, info: ValidationInfo) -> Self:
        if (warnings := (info.context or {}).get("warnings")) is None:
            return self
        if self.iir_width_Hz and self.iir_sb_edge_Hz:
            warnings.append("ignored 'iir_width_Hz', since 'iir_sb_edge_Hz' is given too")
        is_off_by_default = self.iir_apply is False and "iir_apply" not in self.model_fields_set
        if is_off_by_default and self.shapes_channel_filter:
            warnings.append("the iir_* keys filter nothing without `iir_apply: true`")
        return self

    @property
    def shapes_channel_filter(self) -> bool:
        return any(
            getattr(self, name) != field.default
            for name, field in ScosFilterKeys.model_fields.items()
            if name != "iir_apply"
        )

    def depends_on(self, key: str) -> bool:
        """Whether a value for this `iir_*` key would change the filter."""
        return self.iir_apply is not False and not (key == "iir_width_Hz" and self.iir_sb_edge_Hz)

    def channel_filter(self, sample_rate: float) -> FilterSpec:
        passband = self.iir_pb_edge_Hz or sample_rate * 5 / 14
        by_width = self.iir_width_Hz and passband + self.iir_width_Hz
        stopband = self.iir_sb_edge_Hz or by_width or passband * 5.008 / 5
        if stopband <= passband:
            cause = f"must be above the passband edge, {format_hertz(passband)}"
            raise InvalidInputError.about("iir_sb_edge_Hz", cause)
        return FilterSpec(
            passband_edge=passband,
            stopband_edge=stopband,
            passband_ripple=self.iir_gpass_dB,
            stopband_attenuation=self.iir_gstop_dB,
        )
