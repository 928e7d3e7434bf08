"""The parameters that action types have in common, and the steps that they describe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, get_args

from pydantic import BeforeValidator, Field, model_validator

from actions.measuring import limits
from actions.measuring.antenna import Slope
from actions.measuring.fields import Gain, OneOrMany
from actions.measuring.filtering import FilterSpec
from actions.measuring.pointing import PointingParameters
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document, any_case, fold
from bandwatch.documents.quantities import Count, Dbm, Decibels, Flag, Hertz, PositiveHertz, Text
from hardware.calibration import planes
from hardware.calibration.applying import Calibration
from hardware.calibration.table import NotCoveredError
from hardware.definition.legacy import upgrade_transmitter
from hardware.definition.model import Transmitter
from hardware.definition.paths import Route
from hardware.errors import CalibrationError
from hardware.physics import FIELD_STRENGTH
from hardware.radios.interface import Settings
from hardware.sensor import Profile

Value = TypeVar("Value")
Units = Literal["dBm", "watts", "volts", "dBFS", "dBuV/m"]
_ANY_UNITS = any_case(get_args(Units), {"W": "watts", "V": "volts", "dBµV/m": FIELD_STRENGTH})
# What a retune may add to a step, for estimates.
RETUNE_S = 0.02
# No radio service is allocated below this, so such a number was probably meant in MHz.
LOWEST_SERVICE_HZ = 8300
_PATH_NUMBERS = ("rf_path_number", "rf_path_index", "rf_path_selected_number")


@dataclass(frozen=True)
class Step:
    """One tuning of a measurement."""

    # Its place in the parameters' lists, which is not its place in time.
    index: int
    requested: Settings
    # The same, with the radio's defaults filled in.
    settings: Settings
    route: Route
    skip: int
    filters: tuple[FilterSpec, ...]

    def pick(self, values: Sequence[Value]) -> Value:
        return values[self.index if len(values) > 1 else 0]


@dataclass(frozen=True)
class Plan:
    """What a task will take, and how the radio can be tuned ahead of it."""

    seconds: float = 0
    bytes: int = 0
    first_step: Step | None = None


class Parameters(Document):
    """The base of every action type's parameters."""

    def plan(self, profile: Profile) -> Plan:
        """Raise InvalidInputError if this sensor cannot make the measurement."""
        return Plan()


class ReceiverParameters(PointingParameters, Parameters):
    """For actions that use the radio. A list gives a value for each step."""

    # The plurals are those of scos-sensor's stepped actions until 2020.
    synonyms = {
        "transmitter": "transmitters",
        "fcs": "frequency",
        "gains": "gain",
        "sample_rates": "sample_rate",
        "durations_ms": "duration_ms",
        # As our dialects and IEEE 802.22.3 write them.
        "frequencies": "frequency",
        "number_of_ffts": "nffts",
        "dfts": "nffts",
        "number_of_samples_in_fft": "fft_size",
        "windowing_function": "window",
        "measurement_units": "units",
        "sampling_rate": "sample_rate",
        **dict.fromkeys(_PATH_NUMBERS, "rf_path"),
        "horizontal_beam_direction": "azimuth_angle",
        "vertical_beam_direction": "elevation_angle",
    }
    # Samples go straight to the disk, where processed results are held in memory.
    gives_samples: ClassVar[bool] = False
    per_step: ClassVar[tuple[str, ...]] = (
        "sample_rate",
        "gain",
        "attenuation",
        "reference_level",
        "preamp_enable",
        "nskip",
        "rf_path",
    )

    sample_rate: OneOrMany[PositiveHertz] | None = Field(
        None, description="Samples per second. The radio's default if omitted."
    )
    gain: OneOrMany[Gain] | None = Field(None, description="Overall, or a map by stage.")
    attenuation: OneOrMany[Decibels] | None = Field(None, description="Input attenuation.")
    reference_level: OneOrMany[Dbm] | None = Field(None, description="Input range.")
    preamp_enable: OneOrMany[Flag] | None = Field(None, description="The radio's preamplifier.")
    nskip: OneOrMany[Annotated[Count, Field(ge=0, le=10**9)]] = Field(
        (0,), description="Samples to discard before each capture."
    )
    rf_path: OneOrMany[Text] | None = Field(
        None, description="A path's name or #number, or a state. Chosen by passband if omitted."
    )
    filter: Annotated[OneOrMany[FilterSpec], Field(max_length=limits.MAX_FILTERS)] | None = Field(
        None, description="Digital filters, applied in order."
    )
    units: Annotated[Units, _ANY_UNITS] | None = Field(
        None, description="dBm where a calibration applies, else dBFS, if omitted."
    )
    reference: Annotated[Text, any_case(planes.PLANES, planes.SYNONYMS)] | None = Field(
        None,
        description="The plane at which levels are stated. The calibration's own if omitted.",
        examples=[planes.RECEIVER_INPUT, planes.ANTENNA_OUTPUT, planes.ISOTROPIC],
    )
    calibration_adjust: Flag | None = Field(
        None, description="True requires a calibration, false ignores it."
    )
    use_receiver_cal: Flag = Field(
        True, description="Take out the passband and spurs that receiver_cal has measured."
    )
    classification: Annotated[Text, Field(min_length=1, max_length=200)] = Field(
        "UNCLASSIFIED", description="The recording's marking."
    )
    data_sensitivity: Annotated[Text, Field(max_length=200)] | None = Field(
        None, description="Such as low, moderate or high."
    )
    transmitters: OneOrMany[Annotated[Transmitter, BeforeValidator(upgrade_transmitter)]] | None = (
        Field(None, description="Known transmitters that this is meant to observe.")
    )

    @model_validator(mode="before")
    @classmethod
    def _mark_path_numbers(cls, given: Any) -> Any:
        """As `#1`, which is a place in the list even if another path is named 1."""
        if not isinstance(given, Mapping):
            return given
        return {
            key: _as_places(value) if fold(key) in map(fold, _PATH_NUMBERS) else value
            for key, value in given.items()
        }

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        lengths = {name: len(values) for name, values in self._lists().items() if len(values) > 1}
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise ValueError(f"lists must be equally long, but {listed}")
        needing = self._calibration_demand()
        if needing and (self.calibration_adjust is False or self.units == "dBFS"):
            refusing = "units: dBFS" if self.units == "dBFS" else "calibration_adjust: false"
            raise ValueError(f"{needing} needs a calibration, which {refusing} rules out")
        if self.units == FIELD_STRENGTH and self.reference not in (None, planes.ISOTROPIC):
            raise ValueError(f"reference: {FIELD_STRENGTH} is found from the {planes.ISOTROPIC}")
        return self

    def _lists(self) -> dict[str, tuple[Any, ...]]:
        return {name: values for name in self.per_step if (values := getattr(self, name))}

    def _calibration_demand(self) -> str | None:
        """The parameter, if any, that cannot do without a calibration."""
        demands = {
            "reference": self.reference is not None,
            "units": self.units not in (None, "dBFS"),
            "calibration_adjust": self.calibration_adjust,
        }
        return next((name for name, demanded in demands.items() if demanded), None)

    @property
    def step_count(self) -> int:
        return max(map(len, self._lists().values()))

    def filters_at(self, sample_rate: float) -> tuple[FilterSpec, ...]:
        return self.filter or ()

    def step(self, profile: Profile, index: int = 0, **overrides: Any) -> Step:
        """The step at `index` of the lists, checked against the radio and the preselector."""
        given = {name: v[index if len(v) > 1 else 0] for name, v in self._lists().items()}
        defaults = profile.radio.defaults.model_dump(include={"frequency", "sample_rate"})
        requested = Settings.model_validate(defaults | given | overrides)
        settings = profile.radio.complete(requested)
        filters = self.filters_at(settings.sample_rate)
        for each in filters:
            each.check(settings.sample_rate)
        route = profile.route(settings, given.get("rf_path"))
        return Step(index, requested, settings, route, given["nskip"], filters)

    def calibration(self, profile: Profile, settings: Settings, route: Route) -> Calibration | None:
        if self.calibration_adjust is False or self.units == "dBFS":
            return None
        demand = self._calibration_demand()
        is_field = self.units == FIELD_STRENGTH
        if is_field and settings.frequency <= 0:
            raise InvalidInputError.about("units", "a field strength needs a frequency above zero")
        try:
            return profile.calibration(
                settings, route, planes.ISOTROPIC if is_field else self.reference
            )
        except NotCoveredError as error:
            if demand is None:
                return None
            raise InvalidInputError.about(demand, f"needs a calibration, but {error}") from error
        except CalibrationError as error:
            raise InvalidInputError.about(demand or "reference", str(error)) from error

    def slope(
        self, profile: Profile, calibration: Calibration | None, centre: float
    ) -> Slope | None:
        field_at = centre if self.units == FIELD_STRENGTH else None
        return Slope.of(profile.definition.antenna, calibration, field_at)

    def plan_captures(
        self, profile: Profile, captures: Sequence[tuple[Step, int]], field: str, size: int
    ) -> Plan:
        """Check steps with their sample counts, which `field` sets. `size` is in bytes.

        Both are for one direction of the antenna.
        """
        seconds = 0.0
        for step, count in captures:
            self.calibration(profile, step.settings, step.route)
            rate = step.settings.sample_rate
            if count < 1:
                raise InvalidInputError.about(field, f"is less than one sample, {1e3 / rate:g} ms")
            if count / rate > limits.MAX_CAPTURE_S:
                cause = (
                    f"a capture of {count / rate:g} s is over the {limits.MAX_CAPTURE_S} s limit"
                )
                raise InvalidInputError.about(field, cause)
            seconds += (step.skip + count) / rate + RETUNE_S
        if (directions := len(self.aims(profile))) > 1:
            seconds, size, field = seconds * directions, size * directions, "azimuth_angle"
            self._check_scan(directions, size)
        seconds += self.slewing_seconds(profile)
        if seconds > limits.MAX_TASK_S:
            cause = f"a task of {seconds:.0f} s is over the {limits.MAX_TASK_S} s limit"
            raise InvalidInputError.about(field, cause)
        return Plan(seconds, size, captures[0][0])

    def _check_scan(self, directions: int, size: int) -> None:
        if directions * self.step_count > limits.MAX_STEPS:
            cause = f"directions × steps may be at most {limits.MAX_STEPS}"
            raise InvalidInputError.about("azimuth_angle", cause)
        if not self.gives_samples:
            check_points("azimuth_angle", size // 4)


class SteppedParameters(ReceiverParameters):
    per_step = ("frequency", *ReceiverParameters.per_step)

    frequency: OneOrMany[Hertz] | None = Field(
        None, description="Centre frequency. A list makes a stepped measurement."
    )

    def steps(self, profile: Profile) -> list[Step]:
        """By rising frequency, as scos-sensor orders them."""
        steps = [self.step(profile, index) for index in range(self.step_count)]
        return sorted(steps, key=lambda step: step.settings.frequency)


def _as_places(numbers: Any) -> Any:
    def marked(number: Any) -> Any:
        return f"#{number}" if str(number).isdecimal() else number

    return list(map(marked, numbers)) if isinstance(numbers, list | tuple) else marked(numbers)


def sample_count(sample_rate: float, duration_ms: float) -> int:
    """Rounded down, but not by the error of a float that was meant to be whole."""
    return math.floor(sample_rate * duration_ms / 1000 * (1 + 1e-12))


def unit_doubts(parameters: Parameters) -> list[str]:
    """A radio that tunes low enough hears down to 0 Hz, so nothing refuses a forgotten unit."""
    doubts = []
    for name in ("frequency", "frequency_start", "frequency_stop"):
        given = getattr(parameters, name, None)
        hertz = max(given, default=None) if isinstance(given, tuple) else given
        if isinstance(hertz, float) and 0 < hertz < LOWEST_SERVICE_HZ:
            doubts.append(
                f"{name} is {hertz:.10g} Hz, which is below every radio service. "
                f"For megahertz, write {hertz:.10g}M."
            )
    return doubts


def check_points(field: str, points: int) -> int:
    """The size in bytes of a processed result, if it is within the limit."""
    if points > limits.MAX_POINTS:
        cause = f"the result would have {points} values, over the limit of {limits.MAX_POINTS}"
        raise InvalidInputError.about(field, cause)
    return 4 * points


def check_ranked(field: str, columns: int, rows: int) -> None:
    """A median or a percentile needs memory for each bin."""
    if columns * min(rows, limits.RANKED_ROWS) > limits.MAX_RANKED_VALUES:
        most = limits.MAX_RANKED_VALUES // columns
        cause = f"a median over {columns} bins allows 1 to {most} transforms, not {rows}"
        raise InvalidInputError.about(field, cause)
