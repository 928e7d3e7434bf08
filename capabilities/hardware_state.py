"""What the process that holds the radio last saw, for the processes that may not touch it."""

import logging
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from bandwatch.documents.files import write_atomically
from bandwatch.documents.model import Frozen
from capabilities.home import Home
from hardware.gps import Position
from hardware.preselector import Readings
from hardware.radios.interface import RadioInfo
from hardware.rotator import RotatorState
from hardware.weather import Weather

log = logging.getLogger(__name__)

STARTING = "the radio is being opened"
_JITTERY = {"bearing"}
_TOLERANCES = {"latitude": 2e-4, "longitude": 2e-4, "altitude": 30.0}


class SwitchState(Frozen):
    name: str
    fault: str | None = None
    readings: Readings = {}
    doubts: tuple[str, ...] = ()


class Peripherals(Frozen):
    preselector: SwitchState | None = None
    switches: tuple[SwitchState, ...] = ()
    position: Position | None = None
    rotator: RotatorState | None = None
    # From the relays' probes.
    weather: Weather = {}

    def differs_much_from(self, other: "Peripherals") -> bool:
        """By more than a degree or a percent in a reading, or than about 20 m in position."""
        ours, theirs = (each.model_dump(exclude={"position": _JITTERY}) for each in (self, other))
        return _differs(ours, theirs)


def _differs(one: object, other: object, tolerance: float = 1) -> bool:
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        return any(_differs(one[key], other[key], _TOLERANCES.get(key, 1)) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return any(map(_differs, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return abs(one - other) > tolerance
    return one != other and not (isinstance(one, datetime) and isinstance(other, datetime))


class HardwareState(Frozen):
    spec: str
    # Kept while the radio is away, so that entries can still be checked against its ranges.
    radio: RadioInfo | None = None
    fault: str | None = STARTING
    peripherals: Peripherals = Peripherals()


def _path(home: Home) -> Path:
    return home.run / "hardware.json"


def publish_state(home: Home, state: HardwareState) -> None:
    """A full disk must not stop a sensor, which is the only means of emptying it."""
    try:
        write_atomically(_path(home), state.model_dump_json().encode(), sync=False)
    except OSError as error:
        log.error("Could not publish the radio's state: %s", error)


def starting_state(home: Home, spec: str) -> HardwareState:
    """What is known before the radio has been opened: its ranges, if it is the same as before."""
    before = read_state(home)
    return HardwareState(spec=spec, radio=before.radio if before and before.spec == spec else None)


def read_state(home: Home) -> HardwareState | None:
    try:
        return HardwareState.model_validate_json(_path(home).read_bytes())
    except (OSError, ValidationError):
        return None
