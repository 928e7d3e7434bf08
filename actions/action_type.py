"""An action type is a parameter model and a function that runs it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from actions.measuring.parameters import Parameters
from actions.recording.writer import Recorder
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

    @property
    def description(self) -> str:
        return inspect.getdoc(self.run) or self.name
