"""What goes wrong with the hardware."""

from typing import Self

from bandwatch.documents.errors import SensorError


class RadioError(SensorError):
    """The radio failed, and has to be reopened before it is trusted again."""


class SettingRefusedError(RadioError):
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


class CancelledError(SensorError):
    """Someone has ended the task. The radio itself is sound."""


class CalibrationError(SensorError):
    """A calibration is missing where one is required, or could not be made."""


class PreselectorError(SensorError):
    """The preselector or a switch did not do as it was told."""


class RotatorError(SensorError):
    """The rotator is away or stuck, or refused to move."""


class GpsError(SensorError):
    """No position could be had."""


class TemperatureUnitError(PreselectorError):
    """The relay answers, but its temperatures may be in another unit."""
