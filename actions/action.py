"""A named action: a type, the values that an operator gave it, and what an entry may change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from actions.action_type import ActionType
from actions.measuring.parameters import Parameters, ReceiverParameters
from actions.measuring.pointing import pointings
from actions.recording.model import Origin, Pointing, Recording, Schedule
from actions.recording.writer import Recorder
from actions.summary import summarize
from actions.wording import CHOICE_TITLES, parameter_title, suggest
from bandwatch.documents.errors import InvalidInputError, Problem
from bandwatch.documents.model import validate
from hardware.errors import PreselectorError
from hardware.preselector import Readings
from hardware.sensor import Sensor

MOST_DETAILS = 8


@dataclass(frozen=True)
class Action:
    name: str
    type: ActionType
    # Keyed by the names of the type's parameters.
    values: Mapping[str, Any] = field(default_factory=dict)
    adjustable: tuple[str, ...] = ()
    own_description: str | None = None

    @property
    def title(self) -> str:
        return self.type.title or self.type.name

    @property
    def description(self) -> str:
        if self.own_description:
            return self.own_description
        headline, newline, rest = self.type.description.partition("\n")
        return summarize(headline, self.values) + newline + rest

    @property
    def summary(self) -> str:
        return self.description.splitlines()[0]

    def parameters(self, overrides: Mapping[str, Any] | None = None) -> Parameters:
        """The action's values with `overrides` on top, in which null means the type's default."""
        model = self.type.parameters
        changed, problems = set(), []
        for key in overrides or {}:
            name = model.field_named(key)
            if name is None:
                hint = suggest(key, model.model_fields)
                problems.append(Problem(key[:60], f"{self.name} has no such parameter{hint}"))
            elif name not in self.adjustable:
                allowed = ", ".join(self.adjustable) or "no parameter"
                problems.append(Problem(key, f"not adjustable: {self.name} allows {allowed}"))
            elif name in changed:
                problems.append(Problem(key, "given twice"))
            changed.add(name)
        if problems:
            raise InvalidInputError(problems[:20])
        return self.with_any(overrides or {})

    def with_any(self, overrides: Mapping[str, Any]) -> Parameters:
        """Adjustable or not. Keys stay as they were written, since a synonym may say more."""
        model = self.type.parameters
        changed = set(map(model.field_named, overrides))
        kept = {name: value for name, value in self.values.items() if name not in changed}
        return validate(model, {**kept, **overrides})

    def schema(self) -> dict[str, Any]:
        """JSON Schema, with this action's values as defaults, and read-only where fixed."""
        schema = self.type.parameters.model_json_schema()
        values = self.parameters().model_dump(mode="json", exclude_none=True)
        for name, described in schema["properties"].items():
            described.pop("default", None)
            described["title"] = parameter_title(self.type, name)
            if choices := _choices(described):
                described["x-choices"] = {each: CHOICE_TITLES.get(each, each) for each in choices}
            if (value := values.get(name)) is not None:
                one_of_many = "anyOf" in described and isinstance(value, list) and len(value) == 1
                described["default"] = value[0] if one_of_many else value
            if name not in self.adjustable:
                described["readOnly"] = True
        schema.pop("required", None)
        return schema | {
            "title": self.name,
            "x-title": self.title,
            "description": self.summary,
            "additionalProperties": False,
        }


def _choices(described: Mapping[str, Any]) -> list[str]:
    forms = described, *described.get("anyOf", ())
    return [each for form in forms for each in form.get("enum", ()) if isinstance(each, str)]


class Findings(NamedTuple):
    detail: str
    recordings: list[Recording]
    warnings: list[str]


@dataclass(frozen=True)
class Task:
    """One run of an action, whose recordings go to `directory` under names that begin `stem`."""

    action: Action
    overrides: Mapping[str, Any]
    directory: Path
    stem: str
    schedule: Schedule | None = None

    def run(self, parameters: Parameters, sensor: Sensor) -> Findings:
        recorder = Recorder(self.directory, self.stem, self._origin(parameters, sensor))
        details = []
        for pointing in pointings(parameters, sensor):
            recorder.pointing = pointing
            details.append((pointing, self.action.type.run(parameters, sensor, recorder)))
        recordings = recorder.finish(_preselector_readings(sensor))
        return Findings(_detail(details, recordings), recordings, recorder.warnings())

    def _origin(self, parameters: Parameters, sensor: Sensor) -> Origin:
        marks: dict[str, Any] = {}
        if isinstance(parameters, ReceiverParameters):
            marks = {
                "classification": parameters.classification,
                "data_sensitivity": parameters.data_sensitivity,
                "transmitters": parameters.transmitters or (),
            }
        # A recording must not state a setting that its entry has overridden.
        used = {name: getattr(parameters, name) for name in parameters.model_fields_set}
        as_run = replace(self.action, values=used)
        return Origin(
            action=self.action.name,
            action_type=self.action.type.name,
            summary=as_run.summary,
            description=as_run.description,
            overrides=dict(self.overrides),
            parameters=parameters.model_dump(mode="json", exclude_unset=True, exclude_none=True),
            schedule=self.schedule,
            sensor=sensor.profile.definition,
            position=sensor.position(),
            weather=sensor.weather(),
            radio_driver=sensor.radio.info.driver,
            radio_api=sensor.radio.info.api_version,
            radio_settings=sensor.radio.info.applied,
            radio_unreported=sensor.radio.info.unreported,
            simulated=sensor.radio.info.simulated,
            **marks,
        )


def _detail(details: list[tuple[Pointing | None, str | None]], recordings: list[Recording]) -> str:
    if len(details) == 1:
        return details[0][1] or ""
    lines = [f"At {at.azimuth:g}°: {text}" for at, text in details if at and text]
    if len(lines) > MOST_DETAILS:
        lines[MOST_DETAILS:] = [f"And {len(lines) - MOST_DETAILS} more directions"]
    bearings = [str(each.bearing) for each in recordings[:1] if each.bearing]
    return ". ".join([*bearings, *lines])


def _preselector_readings(sensor: Sensor) -> Readings:
    """Diagnostics are not worth losing a finished measurement for."""
    try:
        return sensor.preselector.readings() if sensor.preselector else {}
    except PreselectorError:
        return {}
