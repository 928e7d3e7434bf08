"""The sensor as it is now, seen from a Django process."""

import functools
from dataclasses import dataclass

from django.conf import settings

from capabilities.configuration import Configuration, ConfigurationSource
from capabilities.hardware_state import HardwareState, read_state
from capabilities.home import Home
from capabilities.options import ArchiveOptions, Options
from capabilities.profile import build_calibrations, build_definition, build_profile, build_rotator
from hardware.calibration.applying import Calibrations
from hardware.calibration.receiver import ReceiverCalibration
from hardware.definition.model import SensorDefinition
from hardware.gps import Position
from hardware.radios.spec import parse_spec
from hardware.rotator import RotatorState
from hardware.sensor import Profile


def options() -> Options:
    configured: Options = settings.BANDWATCH
    return configured


def archive() -> ArchiveOptions:
    """For code that a manager runs too."""
    return options()


def home() -> Home:
    return options().folders


@dataclass(frozen=True)
class Snapshot:
    configuration: Configuration
    hardware: HardwareState

    @functools.cached_property
    def profile(self) -> Profile | None:
        """None until the radio has been seen once."""
        radio = self.hardware.radio
        return build_profile(self.configuration, radio, options(), self.rotator) if radio else None

    @property
    def rotator(self) -> RotatorState | None:
        """None if the sensor has none."""
        unseen = build_rotator(options())
        return self.hardware.peripherals.rotator or (unseen.state if unseen else None)

    @property
    def definition(self) -> SensorDefinition:
        return build_definition(self.configuration, self.hardware.radio, self.rotator)

    @property
    def calibrations(self) -> Calibrations:
        return build_calibrations(self.configuration, self.hardware.radio, options())

    @property
    def receiver_calibrations(self) -> list[ReceiverCalibration]:
        """Those that hold for this radio as it is now set up, newest first."""
        radio, kept = self.hardware.radio, self.configuration.receiver_cals.calibrations
        return [each for each in kept if radio and each.suits(radio, each.settings.sample_rate)]

    @property
    def position(self) -> Position | None:
        """From GPS if there is one, else from the definition as it stands now."""
        seen, fixed = self.hardware.peripherals.position, self.configuration.definition.location
        if seen and seen.fixed_at:
            return seen
        return fixed.position() if fixed else None


@functools.lru_cache(maxsize=1)
def _source(folders: Home, spec: str, has_rotator: bool) -> ConfigurationSource:
    return ConfigurationSource(folders, parse_spec(spec), has_rotator=has_rotator)


def snapshot() -> Snapshot:
    hardware = read_state(home()) or HardwareState(spec=options().radio)
    has_rotator = bool(options().rotator or hardware.peripherals.rotator)
    return Snapshot(_source(home(), hardware.spec, has_rotator).current(), hardware)
