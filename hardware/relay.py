"""A ControlByWeb X-310 or X-410 relay, as a preselector or an auxiliary switch."""

import http.client
import re
import time
import urllib.parse
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree
from pydantic import Field, field_validator

from bandwatch.documents.files import MAX_JSON_BYTES
from bandwatch.documents.model import Document, any_case, fold, validate
from bandwatch.documents.quantities import Count, Milliseconds, Text
from hardware.errors import PreselectorError, TemperatureUnitError
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON, Preselector, Readings

TIMEOUT_S = 2.0
MAX_REPLY_BYTES = 2**16
# With no unit given, a higher reading is likelier a mild day in °F than a preselector in °C.
MAX_ASSUMED_CELSIUS = 65
# A 1-Wire probe reads no higher.
MAX_CELSIUS = 125
_COMMAND = re.compile(r"(\d+)(?:state)?=([012])", re.IGNORECASE)
_STANDARD_STATES = {fold(state): state for state in (ANTENNA, DIODE_ON, DIODE_OFF)}
_CONDITION = re.compile(r"(\w+)=(\w+)")
# A command, a standard state's name, or `control_states` with something in it.
_SIGN_OF_STATES = re.compile(
    rb"\dstate\s*=|(antenna|diode.?o(n|ff))\W?\s*:|control.?states?+[\s\"':={\[]*+[^\s}\]]",
    re.IGNORECASE,
)


def _parts(text: str) -> list[str]:
    return "".join(text.split()).split(",")


class RelayConfig(Document):
    name: Text = "preselector"
    base_url: Text
    control_states: dict[Text, Text] = {}
    status_states: dict[Text, Text] = {}
    sensors: dict[Text, Count] = {}
    digital_inputs: dict[Text, Count] = {}
    analog_inputs: dict[Text, Count] = {}
    # What the relay is set to, for when its XML does not say.
    temperature_units: Annotated[Literal["C", "F"], any_case("CF")] | None = None
    # For the contacts to close and a noise diode to reach its level.
    settle_ms: Annotated[Milliseconds, Field(ge=0, le=5000)] = 250

    @property
    def is_placeholder(self) -> bool:
        """It names nothing to switch or to read, so there need be no relay at its address."""
        inputs = self.status_states or self.sensors or self.digital_inputs or self.analog_inputs
        return not (self.control_states or inputs)

    @field_validator("base_url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("expected a URL such as http://relay.local/state.xml")
        return url

    @field_validator("control_states")
    @classmethod
    def _check_commands(cls, states: dict[str, str]) -> dict[str, str]:
        named = {_STANDARD_STATES.get(fold(name), name): text for name, text in states.items()}
        if len({fold(name) for name in named}) < len(states):
            raise ValueError("has one state twice, spelled in two ways")
        return _check_each(named, _COMMAND, "1State=1,2State=0")

    @field_validator("status_states")
    @classmethod
    def _check_conditions(cls, states: dict[str, str]) -> dict[str, str]:
        return _check_each(states, _CONDITION, "relay1=0")


def _check_each(states: dict[str, str], pattern: re.Pattern[str], example: str) -> dict[str, str]:
    for name, text in states.items():
        if not all(map(pattern.fullmatch, _parts(text))):
            raise ValueError(f"{name!r} is {text!r}; expected something like {example}")
    return states


def parse_relay(written: Any, warnings: list[str]) -> RelayConfig:
    """Today's layout, or that of 2022, with the states at the top level."""
    if not isinstance(written, Mapping):
        return validate(RelayConfig, written, warnings)
    flat = {
        key: text
        for key, text in written.items()
        if not RelayConfig.field_named(key)
        and isinstance(text, str)
        and all(map(_COMMAND.fullmatch, _parts(text)))
    }
    rest = {key: value for key, value in written.items() if key not in flat}
    config = validate(RelayConfig, rest, warnings)
    states = dict(config.control_states)
    for key, text in flat.items():
        if fold(key) in map(fold, states):
            warnings.append(f"ignored the state {key[:60]!r}, which is given twice")
        else:
            states[_STANDARD_STATES.get(fold(key), key.strip())] = text
    config = config.model_copy(update={"control_states": states})
    if config.is_placeholder and not keys_meant_as_states(rest):
        warnings.append("names no state and no input, so its relay is not used")
    return config


def keys_meant_as_states(written: Mapping[str, Any]) -> list[str]:
    """The unknown keys that are named like a state, or have a command somewhere in them."""
    return [
        key
        for key, value in written.items()
        if value
        and not RelayConfig.field_named(key)
        and (fold(key) in _STANDARD_STATES or re.search(r"(?i)\dstate\s*=", str(value)))
    ]


def may_have_states(path: Path) -> bool:
    """Whether a relay's file that cannot be parsed seems meant to switch anything."""
    try:
        with path.open("rb") as file:
            # Without its zeros, UTF-16 reads as ASCII.
            return bool(_SIGN_OF_STATES.search(file.read(MAX_JSON_BYTES).replace(b"\0", b"")))
    except OSError:
        return True


class WebRelay(Preselector):
    def __init__(self, config: RelayConfig) -> None:
        self.config = config
        self.name = config.name

    def select(self, state: str) -> None:
        """Asks the relay first, because it may have restarted or been switched by someone else."""
        if state not in self.config.control_states:
            raise PreselectorError(f"{self.name} has no state {state!r}")
        commands = _parts(self.config.control_states[state])
        if not _unmet(commands, self._get()):
            return
        for command in commands:
            self._get(f"relay{command}")
        time.sleep(self.config.settle_ms / 1000)
        if unmet := [each for each in _unmet(commands, self._get()) if not each.endswith("=2")]:
            raise PreselectorError(f"{self.name} did not switch to {state}: relay{unmet[0]} failed")

    def temperature(self, sensor: int | None) -> float | None:
        if sensor is None:
            by_name = {fold(name): number for name, number in self.config.sensors.items()}
            sensor = by_name.get(fold("noise_diode_temp"))
            if sensor is None:
                return None
        values = self._get()
        if doubt := self._doubt_of_units(values, sensor):
            raise TemperatureUnitError(doubt)
        if (reading := self._celsius(values, sensor)) is None:
            raise PreselectorError(f"{self.name} has no reading from sensor {sensor}")
        return reading

    def _units(self, values: dict[str, str]) -> str | None:
        return values.get("units", "").upper() or self.config.temperature_units

    @property
    def _thermometers(self) -> dict[str, int]:
        return {name: n for name, n in self.config.sensors.items() if "temp" in fold(name)}

    def _doubt_of_units(self, values: dict[str, str], *sensors: int) -> str | None:
        """A relay has one unit for all its probes, so one reading can give the others away."""
        units = self._units(values)
        limit = MAX_CELSIUS if units else MAX_ASSUMED_CELSIUS
        for number in () if units == "F" else (*sensors, *self._thermometers.values()):
            if (reading := _sensor(values, number)) is not None and reading > limit:
                return (
                    f"{self.name} reads {reading:g} at sensor {number}, which looks like °F, so "
                    "its temperatures are not used; set temperature_units to the relay's unit"
                )
        return None

    def _celsius(self, values: dict[str, str], sensor: int) -> float | None:
        reading, units = _sensor(values, sensor), self._units(values)
        return round((reading - 32) / 1.8, 2) if reading is not None and units == "F" else reading

    def readings(self) -> Readings:
        if self.config.is_placeholder:
            return {}
        values = self._get()
        doubt = self._doubt_of_units(values)
        self.doubts = (doubt,) if doubt else ()
        found: dict[str, bool | float | None] = {
            name: _holds(condition, values) for name, condition in self.config.status_states.items()
        }
        for name, n in self.config.sensors.items():
            if name not in self._thermometers:
                found[name] = _sensor(values, n)
            elif not doubt:
                found[name] = self._celsius(values, n)
        for name, n in self.config.digital_inputs.items():
            level = _number(values, f"digitalinput{n}", f"input{n}state")
            found[name] = None if level is None else bool(level)
        for name, n in self.config.analog_inputs.items():
            found[name] = _number(values, f"analoginput{n}")
        return {name: value for name, value in found.items() if value is not None}

    def _get(self, query: str = "") -> dict[str, str]:
        """The relay's XML as {lower-case tag: text}."""
        url = urllib.parse.urlsplit(self.config.base_url)
        connect = (
            http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        )
        connection = connect(url.hostname or "", url.port, timeout=TIMEOUT_S)
        headers = {}
        if url.password is not None:
            login = urllib.parse.unquote(f"{url.username}:{url.password}")
            headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        try:
            target = urllib.parse.urlunsplit(("", "", url.path or "/", query, ""))
            connection.request("GET", target, headers=headers)
            with connection.getresponse() as reply:
                if reply.status != http.client.OK:
                    raise PreselectorError(f"{self.name} answered with HTTP {reply.status}")
                root = ElementTree.fromstring(reply.read(MAX_REPLY_BYTES))
        except (OSError, http.client.HTTPException) as error:
            raise PreselectorError(f"{self.name} does not answer: {error}") from error
        except (ParseError, ValueError) as error:
            raise PreselectorError(f"{self.name} did not answer with XML: {error}") from error
        finally:
            connection.close()
        return {element.tag.lower(): (element.text or "").strip() for element in root}


def _number(values: dict[str, str], *tags: str) -> float | None:
    """The X-410 and the X-310 name their tags differently.

    An absent probe reads `x.x`, and a humidity may begin with `H`.
    """
    for tag in tags:
        if number := re.fullmatch(r"H?([+-]?\d+(\.\d+)?)", values.get(tag, "")):
            return float(number[1])
    return None


def _sensor(values: dict[str, str], number: int) -> float | None:
    return _number(values, f"onewiresensor{number}", f"sensor{number}")


def _unmet(commands: list[str], values: dict[str, str]) -> list[str]:
    """The commands whose relay is in another position. A pulse, 2, is never met."""
    return [
        match[0]
        for match in filter(None, map(_COMMAND.fullmatch, commands))
        if _number(values, f"relay{match[1]}", f"relay{match[1]}state") != int(match[2])
    ]


def _holds(condition: str, values: dict[str, str]) -> bool | None:
    pairs = [part.lower().split("=") for part in _parts(condition)]
    stems = [(tag.removesuffix("state"), wanted) for tag, wanted in pairs]
    actual = [values.get(stem, values.get(f"{stem}state")) for stem, _ in stems]
    return None if None in actual else actual == [wanted for _, wanted in stems]
