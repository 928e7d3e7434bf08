"""What every radio offers: its ranges, its settings and a stream of samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwatch.documents.errors import InvalidInputError, Problem
from bandwatch.documents.model import Frozen, did_you_mean
from bandwatch.documents.quantities import format_hertz

# Complex baseband, where |x| = 1 is full scale.
Samples = NDArray[np.complex64]
# Overall, or by stage.
Gain = float | dict[str, float]
_MOST_RANGES_NAMED = 4


class Range(NamedTuple):
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def nearest(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def nearest_in(ranges: Iterable[Range], value: float) -> float:
    return min((each.nearest(value) for each in ranges), key=lambda near: abs(near - value))


class Settings(Frozen):
    """One tuning, as requested or as the radio reports it. None leaves the radio's default."""

    frequency: float
    sample_rate: float
    gain: Gain | None = None
    attenuation: float | None = None
    reference_level: float | None = None
    preamp_enable: bool | None = None

    def flattened(self) -> dict[str, float]:
        """Every setting that has a value, with the gain of a stage as `gain.STAGE`."""
        values = self.model_dump(exclude_none=True)
        if isinstance(self.gain, dict):
            del values["gain"]
            values |= {f"gain.{stage}": gain for stage, gain in self.gain.items()}
        return values


class Readback(Frozen):
    """What was in force for a capture, beyond its settings."""

    gain_stages: dict[str, float] = {}
    # In decibels, where it is known. It differs from the setting where the driver hides its steps.
    true_gain: float | None = None
    # Of an external reference.
    reference_locked: bool | None = None
    # Reasons to doubt the samples, by their kind.
    doubts: dict[str, str] = {}


class RecordedCalibration(Frozen):
    """What a recording says of its own levels: dBm at `reference` = dBFS + 10 - `gain`."""

    gain: float
    reference: str
    noise_figure: float | None = None


class DriverSetting(Frozen):
    """A key that the radio's spec can have."""

    key: str
    # As the spec has it.
    value: str | None = None
    description: str = ""
    choices: tuple[str, ...] = ()


def filter_width(widths: Iterable[tuple[float, float]], sample_rate: float) -> float:
    """`widths` pairs rising sample rates with the width of the filter from there upwards."""
    return [sample_rate, *(width for rate, width in widths if rate <= sample_rate)][-1]


class RadioInfo(Frozen):
    """What a radio is and can do. A control that it lacks has no range."""

    driver: str
    model: str
    serial: str | None = None
    firmware: str | None = None
    api_version: str | None = None
    simulated: bool = False
    a2d_bits: int | None = None
    # What I or Q reads at the converter's rails.
    full_scale: float = 1.0
    frequency_ranges: tuple[Range, ...]
    sample_rate_ranges: tuple[Range, ...]
    gain_range: Range | None = None
    gain_stages: dict[str, Range] = {}
    # Whether a larger number gives less signal.
    gains_are_reductions: bool = False
    attenuation_range: Range | None = None
    reference_level_range: Range | None = None
    has_preamp: bool = False
    # The share of the sample rate, or of a narrower analogue filter, that is flat enough to use.
    usable_bandwidth: float = 0.8
    filter_widths: tuple[tuple[float, float], ...] = ()
    defaults: Settings
    settings: tuple[DriverSetting, ...] = ()
    # The keys of its spec that are in force.
    applied: dict[str, str] = {}
    # What can go wrong without its driver saying so.
    unreported: tuple[str, ...] = ()
    # About its spec.
    warnings: tuple[str, ...] = ()
    # Of a replayed file, each after its frequency and sample rate.
    recorded_calibrations: tuple[tuple[float, float, RecordedCalibration], ...] = ()

    @property
    def quantisation_noise(self) -> float:
        """Rounding I and Q to steps of Δ adds 2 Δ² / 12. Past 8 bits it is lost in other noise."""
        return (2 * self.full_scale / 2**8) ** 2 / 6 if self.a2d_bits == 8 else 0

    def usable_width(self, sample_rate: float) -> float:
        analogue = filter_width(self.filter_widths, sample_rate)
        return self.usable_bandwidth * min(sample_rate, analogue)

    @property
    def identity(self) -> str:
        return f"{self.driver}:{self.serial}" if self.serial else self.driver

    def complete(self, settings: Settings) -> Settings:
        """Check `settings` against the ranges, and fill in the controls that they leave open."""
        if problems := list(self._problems(settings)):
            raise InvalidInputError(problems)
        values = self.defaults.model_dump() | settings.model_dump(exclude_none=True)
        if settings.gain is None and settings.reference_level is not None:
            values["gain"] = None
        # Asking for no attenuation, or no preamplifier, is honoured by not having one.
        if self.attenuation_range is None:
            values["attenuation"] = None
        if not self.has_preamp:
            values["preamp_enable"] = None
        if isinstance(settings.gain, dict):
            # A stage that is not named must not keep the value of an earlier task.
            least = {
                stage: limits.high if self.gains_are_reductions else limits.low
                for stage, limits in self.gain_stages.items()
            }
            values["gain"] = least | {name.upper(): gain for name, gain in settings.gain.items()}
        return Settings(**values)

    def _problems(self, settings: Settings) -> Iterator[Problem]:
        for field, value, ranges in (
            ("frequency", settings.frequency, self.frequency_ranges),
            ("sample_rate", settings.sample_rate, self.sample_rate_ranges),
        ):
            if not any(each.holds(value) for each in ranges):
                allowed = describe_hertz(ranges, near=value)
                yield Problem(field, f"{format_hertz(value)} is outside the radio's {allowed}")
        if isinstance(settings.gain, dict):
            yield from self._stage_problems(settings.gain)
        elif settings.gain is not None:
            yield from _control_problems("gain", settings.gain, self.gain_range, "dB")
        if settings.attenuation:
            yield from _control_problems(
                "attenuation", settings.attenuation, self.attenuation_range, "dB"
            )
        if settings.reference_level is not None:
            yield from _control_problems(
                "reference_level", settings.reference_level, self.reference_level_range, "dBm"
            )
        if settings.preamp_enable and not self.has_preamp:
            yield Problem("preamp_enable", "this radio has no preamplifier")

    def _stage_problems(self, gains: dict[str, float]) -> Iterator[Problem]:
        for stage, gain in gains.items():
            if limits := self.gain_stages.get(stage.upper()):
                yield from _control_problems(f"gain.{stage}", gain, limits, "dB")
            else:
                stages = ", ".join(self.gain_stages) or "none"
                hint = did_you_mean(stage, self.gain_stages)
                yield Problem("gain", f"no stage {stage!r}; the radio has {stages}{hint}")


def _control_problems(
    field: str, value: float, limits: Range | None, unit: str
) -> Iterator[Problem]:
    if limits is None:
        yield Problem(field, "this radio has no such control")
    elif not limits.holds(value):
        allowed = f"{limits.low:g} to {limits.high:g} {unit}"
        yield Problem(field, f"{value:g} {unit} is outside the radio's {allowed}")


def describe_hertz(ranges: Collection[Range], near: float | None = None) -> str:
    """Of many ranges, only their ends, and what is nearest to `near`."""
    if len(ranges) <= _MOST_RANGES_NAMED:
        return " or ".join(
            format_hertz(low) if low == high else f"{format_hertz(low)} to {format_hertz(high)}"
            for low, high in ranges
        )
    whole = Range(min(each.low for each in ranges), max(each.high for each in ranges))
    hint = "" if near is None else f"; the nearest is {format_hertz(nearest_in(ranges, near))}"
    return f"{len(ranges)} choices from {describe_hertz([whole])}{hint}"


class Radio(ABC):
    """A receiver. Calls come one at a time: `tune`, `start`, `read` repeatedly, then `stop`."""

    info: RadioInfo
    # Whether samples come at the pace of a clock, and are lost if they are not read in time.
    paced: bool = True
    # Whether tuning or starting can take many seconds and still be no hang.
    slow: bool = False

    def find_defaults(self) -> None:  # noqa: B027
        """Replace any of `info.defaults` that the device turns out to refuse."""

    @abstractmethod
    def tune(self, settings: Settings) -> Settings:
        """Apply settings completed by `info.complete`, and return what the radio really did."""

    @abstractmethod
    def start(self, count: int) -> float:
        """Start a stream of about `count` samples, none of them older than this call.

        Returns the Unix time of the first sample.
        """

    @abstractmethod
    def read(self, into: Samples) -> int:
        """Fill the start of `into` with at least one sample, and return how many.

        Raises SamplesLostError at a gap, and RadioError if no samples come.
        """

    def confirm(self) -> None:  # noqa: B027
        """Raise SamplesLostError if a gap in the samples already read is yet to be reported."""

    def give_way(self, is_wanted: Callable[[], bool] | None) -> None:  # noqa: B027
        """Until it is given None, a long `confirm` ends with CancelledError once this is true."""

    def readback(self) -> Readback | None:
        """Of the last tuning."""
        return None

    def expect_hops(self, hopping: bool) -> None:  # noqa: B027
        """While true, captures follow one another closely, so the stream need not really stop."""

    def stop(self) -> None:  # noqa: B027
        """End the stream."""

    def advance(self) -> None:  # noqa: B027
        """The last stream was measured, not merely probed. A replay turns to its next recording."""

    def rest(self) -> None:  # noqa: B027
        """Wind down what is kept running between captures, since none is near."""

    def close(self) -> None:  # noqa: B027
        """Release the device."""
