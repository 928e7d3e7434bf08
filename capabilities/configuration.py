"""Everything in a home's `configs/`, read again whenever it changes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from actions.action import Action
from actions.registry import find_type
from actions.wording import suggest
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import read_json, read_yaml
from bandwatch.documents.model import validate
from bandwatch.monitoring.targets import TARGETS_NAME, Targets, read_targets
from capabilities.action_files import read_actions
from capabilities.curve_files import files_named, with_curves
from capabilities.home import Home, find_file
from capabilities.last_good import Finding, Reader, signature
from capabilities.strays import strays
from hardware.calibration.formats import Figure, parse_tables
from hardware.calibration.onboard import ONBOARD_NAME, OnboardStore
from hardware.calibration.receiver import (
    RECEIVER_CAL_NAME,
    ReceiverCalibration,
    ReceiverCalibrations,
    ReceiverCalStore,
)
from hardware.calibration.table import Table
from hardware.definition.legacy import placed_as_written
from hardware.definition.loading import check_publishable, parse_definition
from hardware.definition.model import SensorDefinition
from hardware.definition.plausibility import without_impossible
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON
from hardware.radios.scene import Scene
from hardware.radios.spec import RadioSpec
from hardware.relay import RelayConfig, keys_meant_as_states, may_have_states, parse_relay

DEFINITION = "sensor_definition.json"
PRESELECTOR = "preselector_config.json"
SENSOR_TABLE = "sensor_calibration.json"
SIGAN_TABLE = "sigan_calibration.json"
DIFFERENTIAL_TABLE = "differential_calibration.json"
_FILES = (
    DEFINITION,
    PRESELECTOR,
    SENSOR_TABLE,
    SIGAN_TABLE,
    DIFFERENTIAL_TABLE,
    ONBOARD_NAME,
    RECEIVER_CAL_NAME,
    TARGETS_NAME,
)


@dataclass(frozen=True)
class Configuration:
    # As the operator wrote it, and as it was understood.
    written_definition: Mapping[str, Any]
    definition: SensorDefinition
    actions: Mapping[str, Action]
    onboard: OnboardStore
    receiver_cals: ReceiverCalStore
    sensor_tables: list[Table]
    sigan_table: Table | None
    differential_table: Table | None
    preselector: RelayConfig | None
    # Why it cannot be switched, although it has a file that means it to be.
    preselector_fault: str | None
    switches: list[RelayConfig]
    # Only for the simulated radio.
    scene: Scene | None
    # Their URLs hold passwords.
    targets: Targets = field(repr=False)
    errors: list[Finding]
    warnings: list[Finding]

    @property
    def preselector_states(self) -> tuple[str, ...]:
        if self.preselector:
            return tuple(self.preselector.control_states)
        return (ANTENNA, DIODE_ON, DIODE_OFF) if self.scene else ()

    def action(self, name: str) -> Action:
        if name in self.actions:
            return self.actions[name]
        hint = suggest(name, self.actions)
        if not hint and (broken := [each for each in self.errors if "actions/" in each.file]):
            hint = f"; it may be the one in {broken[0]}"
        raise InvalidInputError.about("action", f"this sensor has no action {name[:100]!r}{hint}")

    def any_action(self, name: str) -> Action:
        """For the operator's own use, who may also name a type, and override anything."""
        try:
            action = self.action(name)
        except InvalidInputError as unknown:
            try:
                found = find_type(name)
            except InvalidInputError:
                raise unknown from None
            action = Action(name, found, found.defaults_as(name))
        return replace(action, adjustable=tuple(action.type.parameters.model_fields))


class ConfigurationSource:
    def __init__(self, home: Home, spec: RadioSpec, *, has_rotator: bool = False) -> None:
        self._home = home
        self._spec = spec
        self._has_rotator = has_rotator
        self._latest: tuple[object, Configuration] | None = None

    def current(self) -> Configuration:
        """The same object for as long as no file has changed."""
        paths = [
            os.path.join(folder, name)
            for folder, _, names in os.walk(self._home.configs, followlinks=True)
            for name in names
        ]
        if scene := self._spec.arguments.get("scene"):
            paths.append(scene)
        fingerprint = {path: signature(Path(path)) for path in paths}
        if self._latest is None or self._latest[0] != fingerprint:
            self._latest = fingerprint, _load(self._home, self._spec, self._has_rotator)
        return self._latest[1]


def _load(home: Home, spec: RadioSpec, has_rotator: bool) -> Configuration:
    reader = Reader(home)
    reader.forget_removed()

    def located(name: str) -> Path:
        return find_file(home.configs / name)

    def tables(path: Path, figure: Figure = "gain") -> list[Table]:
        return reader.read(path, partial(_read_tables, figure)) or []

    written, definition = reader.read(located(DEFINITION), _read_definition) or (
        {},
        parse_definition({}, []),
    )
    definition = with_curves(definition, home.configs, reader)
    # What the simulated radio measures of itself is kept apart from any real calibration.
    own = "simulated" if spec.simulated else ""
    onboard = find_file(home.configs / own / ONBOARD_NAME)
    receiver_cals = find_file(home.configs / own / RECEIVER_CAL_NAME)
    switches = _files_in(located("switches"), ".json")
    preselector, fault = _read_preselector(located(PRESELECTOR), reader)
    reader.warnings += [
        Finding(reader.name_of(path), message)
        for path, message in strays(home.configs, (*_FILES, *files_named(definition)))
    ]
    return Configuration(
        written_definition=written,
        definition=definition,
        actions=_read_all_actions(located("actions"), reader, has_rotator),
        onboard=OnboardStore(onboard, home.calibrations / own, tables(onboard)),
        receiver_cals=ReceiverCalStore(
            receiver_cals,
            home.calibrations / own / "receiver",
            reader.read(receiver_cals, _read_receiver_cals) or (),
        ),
        sensor_tables=[
            *(tables(located(ONBOARD_NAME)) if spec.simulated else ()),
            *tables(located(SENSOR_TABLE)),
        ],
        sigan_table=next(iter(tables(located(SIGAN_TABLE))), None),
        differential_table=next(iter(tables(located(DIFFERENTIAL_TABLE), "loss")), None),
        preselector=preselector,
        preselector_fault=fault,
        switches=[relay for path in switches if (relay := reader.read(path, _read_relay))],
        scene=_read_scene(home, spec, reader) if spec.simulated else None,
        targets=reader.read(located(TARGETS_NAME), lambda path, _: read_targets(path)) or {},
        errors=reader.errors,
        warnings=reader.warnings,
    )


def _files_in(folder: Path, *suffixes: str) -> list[Path]:
    """But for hidden ones, such as an editor's swap files."""
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in suffixes)


def _read_definition(path: Path, warnings: list[str]) -> tuple[Any, SensorDefinition]:
    written = read_json(path)
    check_publishable(written)
    found: list[str] = []
    definition = without_impossible(parse_definition(written, warnings), found)
    warnings += [placed_as_written(each, written) for each in found]
    return written, definition


def _read_tables(figure: Figure, path: Path, warnings: list[str]) -> list[Table]:
    tables = parse_tables(read_json(path), path.name, figure, warnings)
    if (made_at := tables[0].made_at) and made_at.year == 1970:
        warnings.append("is dated 1970, like scos-sensor's placeholders; is it a real calibration?")
    frequencies = [key["frequency"] for key, _ in tables[0].points() if "frequency" in key]
    if frequencies and all(isinstance(each, float) and each < 1e4 for each in frequencies):
        warnings.append("has only frequencies below 10 kHz; they are in hertz, unless given a unit")
    if any((each.radio or "").startswith("hackrf") and not each.release for each in tables):
        warnings.append(
            "has gains that Bandwatch 1.0 measured on a HackRF, whose true gain was then up to "
            "21 dB below its setting; delete the file and calibrate again"
        )
    return tables


def _read_receiver_cals(path: Path, warnings: list[str]) -> tuple[ReceiverCalibration, ...]:
    return validate(ReceiverCalibrations, read_json(path), warnings).calibrations


def _read_relay(path: Path, warnings: list[str]) -> RelayConfig:
    return parse_relay(read_json(path), warnings)


def _read_preselector(path: Path, reader: Reader) -> tuple[RelayConfig | None, str | None]:
    """Its relay, and the reason if that cannot be switched."""

    def parse(at: Path, warnings: list[str]) -> tuple[RelayConfig, list[str]]:
        relay = _read_relay(at, warnings)
        return relay, [] if relay.control_states else keys_meant_as_states(read_json(at))

    errors_before = len(reader.errors)
    relay, lost = reader.read(path, parse) or (None, [])
    if lost:
        example = '"control_states": {"antenna": "1State=0,2State=0"}'
        cause = f"{lost[0][:60]}: gives no usable state; write {example}"
        reader.errors.append(Finding(reader.name_of(path), cause))
    is_unread = relay is None and len(reader.errors) > errors_before
    if lost or (is_unread and may_have_states(path)):
        return relay, f"the preselector cannot be switched ({reader.errors[-1]})"
    return relay, None


def _read_scene(home: Home, spec: RadioSpec, reader: Reader) -> Scene:
    named = spec.arguments.get("scene")
    path = Path(named).absolute() if named else find_file(home.configs / "simulated" / "scene.yml")
    if named and not path.exists():
        reader.errors.append(Finding(named, "No such file"))
    return reader.read(path, lambda at, notes: validate(Scene, read_yaml(at), notes)) or Scene()


def _read_all_actions(folder: Path, reader: Reader, has_rotator: bool) -> dict[str, Action]:
    actions: dict[str, Action] = {}
    files: dict[str, str] = {}
    for path in _files_in(folder, ".yml", ".yaml"):
        for action in reader.read(path, partial(read_actions, has_rotator=has_rotator)) or ():
            if action.name in actions:
                message = f"name: {action.name!r} is already defined in {files[action.name]}"
                reader.errors.append(Finding(reader.name_of(path), message))
            else:
                actions[action.name], files[action.name] = action, path.name
    return dict(sorted(actions.items()))
