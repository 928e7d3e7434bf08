"""The hardware as an action is handed it."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import write_atomically
from hardware.calibration import planes
from hardware.calibration.applying import Calibration, Calibrations
from hardware.calibration.formats import parse_key
from hardware.calibration.onboard import OnboardStore
from hardware.calibration.receiver import ReceiverCalibration, ReceiverCalStore
from hardware.calibration.table import INTENDED_PATH, Key, Point, Table
from hardware.definition.model import SensorDefinition
from hardware.definition.paths import Route, choose_route
from hardware.gps import Gps, Position
from hardware.preselector import ANTENNA, Preselector
from hardware.radios.interface import Radio, RadioInfo, Range, Settings
from hardware.rotator import Rotator, RotatorState
from hardware.weather import Weather


@dataclass(frozen=True)
class Profile:
    """What is known of a sensor without touching it: enough to say if a measurement can be made."""

    radio: RadioInfo
    definition: SensorDefinition = field(default_factory=SensorDefinition)
    calibrations: Calibrations = field(default_factory=Calibrations)
    preselector_states: Collection[str] = ()
    has_gps: bool = False
    receiver_calibrations: Sequence[ReceiverCalibration] = ()
    has_relay: bool = False
    # Why the relay cannot be switched. It may then have been left anywhere.
    preselector_fault: str | None = None
    rotator: RotatorState | None = None

    def route(self, settings: Settings, rf_path: str | None) -> Route:
        if self.preselector_fault:
            raise InvalidInputError.about("rf_path", self.preselector_fault)
        if rf_path and self.has_relay and not self.preselector_states:
            cause = "cannot be selected, since the preselector's file has no control_states"
            raise InvalidInputError.about("rf_path", cause)
        half = self.radio.usable_width(settings.sample_rate) / 2
        band = Range(settings.frequency - half, settings.frequency + half)
        return choose_route(self.definition.preselector, self.preselector_states, band, rf_path)

    def calibration_key(self, settings: Settings, route: Route) -> dict[str, Key]:
        """The settings as a calibration table is indexed by them."""
        # A radio without an attenuator or a preamplifier has them at zero.
        key: dict[str, Key] = {"attenuation": 0.0, "preamp_enable": 0.0}
        key |= {name: float(value) for name, value in settings.flattened().items()}
        if route.index is not None and self.definition.preselector:
            key["rf_path"] = parse_key(self.definition.preselector.rf_paths[route.index].label)
        elif route.state:
            key["rf_path"] = parse_key(route.state)
        return key

    def calibration(self, settings: Settings, route: Route, reference: str | None) -> Calibration:
        chain = planes.Chain.of(
            self.definition.antenna, self._preselector_gain(route), settings.frequency
        )
        own = planes.PRESELECTOR_INPUT if self.definition.preselector else planes.RECEIVER_INPUT
        key = self.calibration_key(settings, route)
        if route.unreachable is not None and route.state in (None, ANTENNA):
            key[INTENDED_PATH] = parse_key(route.unreachable)
        return self._calibrations_at(settings).find(key, reference, chain, own, datetime.now(UTC))

    def _calibrations_at(self, settings: Settings) -> Calibrations:
        """A replayed recording keeps its own levels, whatever tables this sensor has."""
        for frequency, sample_rate, recorded in self.radio.recorded_calibrations:
            if (frequency, sample_rate) == (settings.frequency, settings.sample_rate):
                point = Point.model_construct(
                    gain=recorded.gain, noise_figure=recorded.noise_figure
                )
                source = "the replayed recording's own calibration"
                return Calibrations([Table(source, (), point, reference=recorded.reference)])
        return self.calibrations

    def _preselector_gain(self, route: Route) -> float | None:
        preselector = self.definition.preselector
        if preselector is None:
            return 0.0
        if route.index is not None:
            amplifier = preselector.amplifier_of(preselector.rf_paths[route.index])
            return amplifier.gain if amplifier else 0.0
        if not preselector.rf_paths and len(preselector.amplifiers) == 1:
            return preselector.amplifiers[0].gain
        if route.unreachable is not None and not preselector.amplifiers:
            return 0.0
        return None


@dataclass(frozen=True)
class Sensor:
    profile: Profile
    radio: Radio
    preselector: Preselector | None = None
    gps: Gps | None = None
    onboard: OnboardStore | None = None
    # Where the last fix of `sync_gps` is kept.
    position_file: Path | None = None
    receiver_cals: ReceiverCalStore | None = None
    rotator: Rotator | None = None
    # As last seen, so that no task waits for it.
    weather: Callable[[], Weather] = dict

    def position(self) -> Position | None:
        """A live fix; else, unless the sensor moves, the last one synced; else the definition's."""
        definition = self.profile.definition
        if self.gps:
            if live := self.gps.current():
                return live
            if self.position_file and not definition.is_mobile:
                # A damaged file must not fail every task until someone removes it.
                with contextlib.suppress(OSError, ValueError):
                    return Position.model_validate_json(self.position_file.read_bytes())
        return definition.location.position() if definition.location else None

    def remember_position(self, position: Position) -> None:
        if self.position_file:
            write_atomically(self.position_file, position.model_dump_json().encode())
