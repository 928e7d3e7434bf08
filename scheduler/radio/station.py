"""The hardware as the radio child holds it, kept in step with the configuration."""

import contextlib
import logging
import threading
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from actions.action import Action
from actions.measuring.parameters import Parameters, Plan
from capabilities.configuration import Configuration, ConfigurationSource
from capabilities.hardware_state import Peripherals, SwitchState
from capabilities.options import Options
from capabilities.profile import build_profile, build_rotator
from hardware.errors import GpsError, PreselectorError, RadioError, SamplesLostError
from hardware.gps import Gps, parse_address
from hardware.preselector import ANTENNA, Preselector
from hardware.radios.interface import Radio, RadioInfo
from hardware.radios.opening import open_radio
from hardware.radios.simulated import SimulatedPreselector, SimulatedRadio
from hardware.radios.spec import parse_spec
from hardware.radios.stream import probe
from hardware.radios.watched import WatchedRadio
from hardware.relay import WebRelay
from hardware.sensor import Sensor
from hardware.weather import Weather, current_weather, of_relays

log = logging.getLogger(__name__)

FIRST_FIX_S = 1.5


class Station:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._spec = parse_spec(options.radio)
        self._source = ConfigurationSource(
            options.folders, self._spec, has_rotator=bool(options.rotator)
        )
        self._gps = Gps(parse_address(options.gpsd)) if options.gpsd else None
        self._device: Radio | None = None
        self._built: tuple[Configuration, Sensor] | None = None
        self._doubts: tuple[str, ...] = ()
        self._weather: Weather = {}
        self.cancelled = threading.Event()
        self.radio: WatchedRadio | None = None
        self._rotator = build_rotator(options, self.cancelled)

    def restore_antenna(self) -> None:
        """A child that was killed in a calibration has left the noise diode switched in."""
        relay = self._source.current().preselector
        if relay and ANTENNA in relay.control_states:
            try:
                WebRelay(relay).select(ANTENNA)
            except PreselectorError as error:
                log.warning("Could not select the antenna: %s", error)

    def await_position(self) -> None:
        """So that the first task after a start is not stamped with a fallback."""
        if self._gps and not self._gps.current():
            with contextlib.suppress(GpsError):
                self._gps.next_fix(FIRST_FIX_S)

    def open(self) -> None:
        self._device = open_radio(self._spec, self._source.current().scene)
        self.radio = WatchedRadio(self._device, self.cancelled)
        self.radio.find_defaults()

    @property
    def info(self) -> RadioInfo | None:
        """The radio's, with a warning for each doubt that the last probe raised."""
        if self.radio is None:
            return None
        warnings = (*self.radio.info.warnings, *self._doubts)
        return self.radio.info.model_copy(update={"warnings": warnings})

    def probe(self) -> None:
        radio = self.sensor().radio
        # An overflow says that the host is busy, not that the radio is broken.
        with contextlib.suppress(SamplesLostError):
            probe(radio)
        readback = radio.readback()
        self._doubts = tuple(readback.doubts.values()) if readback else ()
        radio.rest()

    def close(self) -> None:
        if self.radio:
            with contextlib.suppress(RadioError):
                self.radio.close()
        self.radio = self._device = self._built = None

    def sensor(self) -> Sensor:
        if self.radio is None:
            raise RadioError("the radio is not open")
        configuration = self._source.current()
        rotator = self._rotator.state if self._rotator else None
        if (
            self._built is None
            or self._built[0] is not configuration
            or self._built[1].profile.rotator != rotator
        ):
            self._built = configuration, self._build(configuration, self.radio)
        return self._built[1]

    def _build(self, configuration: Configuration, radio: Radio) -> Sensor:
        relay, rotator = configuration.preselector, self._rotator
        preselector: Preselector | None = WebRelay(relay) if relay else None
        if isinstance(self._device, SimulatedRadio) and configuration.scene:
            if configuration.scene != self._device.scene:
                self._device.set_scene(configuration.scene)
            preselector = SimulatedPreselector(self._device, preselector)
            self._device.facing = lambda: rotator.state.direction if rotator else None
        return Sensor(
            profile=build_profile(
                configuration, radio.info, self._options, rotator.state if rotator else None
            ),
            radio=radio,
            preselector=preselector,
            gps=self._gps,
            onboard=configuration.onboard,
            receiver_cals=configuration.receiver_cals,
            position_file=self._options.folders.state / "position.json",
            weather=lambda: self._weather,
            rotator=rotator,
        )

    def action(self, name: str, *, unrestricted: bool = False) -> Action:
        configuration = self._source.current()
        return configuration.any_action(name) if unrestricted else configuration.action(name)

    def plan(self, action: Action, overrides: Mapping[str, Any]) -> tuple[Parameters, Plan]:
        parameters = action.parameters(overrides)
        return parameters, parameters.plan(self.sensor().profile)

    def peripherals(self) -> Peripherals:
        """Safe beside a running task, since it only reads."""
        rotator = self._rotator.survey() if self._rotator else None
        configuration, sensor = self._built or (self._source.current(), None)
        relay = configuration.preselector
        preselector = WebRelay(relay) if relay else sensor and sensor.preselector
        state = read_switch(preselector) if preselector else None
        if fault := configuration.preselector_fault:
            state = (state or SwitchState(name="preselector")).model_copy(update={"fault": fault})
        switches = tuple(read_switch(WebRelay(each)) for each in configuration.switches)
        now = datetime.now(UTC)
        probed = of_relays(((each.name, each.readings) for each in (state, *switches) if each), now)
        self._weather = current_weather(self._options.weather_path, probed, now)
        return Peripherals(
            preselector=state,
            switches=switches,
            weather=probed,
            position=sensor.position() if sensor else self._gps and self._gps.current(),
            rotator=rotator,
        )


def read_switch(switch: Preselector) -> SwitchState:
    try:
        readings = switch.readings()
        return SwitchState(name=switch.name, readings=readings, doubts=switch.doubts)
    except PreselectorError as error:
        return SwitchState(name=switch.name, fault=str(error))
