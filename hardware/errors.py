"""One family of errors. Each message is fit to show to a user as it stands."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self


class SensorError(Exception):
    """A fault with a known cause, as opposed to a bug."""


class Problem(NamedTuple):
    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class InvalidInputError(SensorError):
    """Values that are malformed, or that this sensor cannot honour."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__("; ".join(map(str, self.problems)))

    @classmethod
    def about(cls, field: str, cause: str) -> Self:
        return cls([Problem(field, cause)])


class FileError(SensorError):
    """A file that cannot be used."""

    def __init__(self, path: Path, cause: object) -> None:
        self.path = path
        self.cause = str(cause)
        super().__init__(f"{path}: {cause}")


class RadioError(SensorError):
    """The radio failed, and has to be reopened before it is trusted again."""


class RefusedError(RadioError):
    """The radio did not take a setting. It may well take others."""

    def __init__(self, setting: str, message: str) -> None:
        self.setting = setting
        super().__init__(message)

    @classmethod
    def landing(cls, setting: str, requested: float, actual: float) -> Self:
        return cls(
            setting, f"{setting} was set to {requested:.10g}, but the radio is at {actual:.10g}"
        )


class SamplesLostError(SensorError):
    """The stream has a gap. The radio itself is sound."""


class CalibrationError(SensorError):
    """A calibration is missing where one is required, or could not be made."""


class PreselectorError(SensorError):
    """The preselector or a switch did not do as it was told."""


class GpsError(SensorError):
    """No position could be had."""
