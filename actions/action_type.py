"""An action type is a parameter model and a function that runs it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from actions.measuring.parameters import Parameters
from actions.recording.writer import Recorder
from bandwatch.documents.model import fold
from hardware.sensor import Sensor


@dataclass(frozen=True)
class ActionType:
    name: str
    parameters: type[Parameters]
    # Takes an instance of `parameters`, and returns the result's `detail`. Its docstring is the
    # description that users see.
    run: Callable[[Any, Sensor, Recorder], str | None]
    # scos-sensor's names for it.
    aliases: tuple[str, ...] = ()
    # Where scos-sensor's behaviour is not our default, the values that its names stand for.
    alias_defaults: Mapping[str, Any] = field(default_factory=dict, hash=False)
    # What a form calls it.
    title: str = ""

    @property
    def description(self) -> str:
        return inspect.getdoc(self.run) or self.name

    def defaults_as(self, name: object) -> Mapping[str, Any]:
        """The values that come with calling the type by `name`."""
        return self.alias_defaults if fold(name) in map(fold, self.aliases) else {}
