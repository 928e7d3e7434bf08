"""Run an action with no home, database or server."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from actions.action import Action, Task
from actions.recording.model import Recording
from actions.recording.writer import pair_paths
from actions.registry import find_type
from hardware.calibration.applying import Calibrations
from hardware.calibration.simulated import simulated_table
from hardware.definition.loading import complete_definition, parse_definition
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON
from hardware.radios.opening import open_radio
from hardware.radios.scene import Scene
from hardware.radios.simulated import SimulatedPreselector, SimulatedRadio, describe_hardware
from hardware.radios.simulation.clock import VirtualClock
from hardware.radios.spec import parse_spec
from hardware.sensor import Profile, Sensor

DTYPES = {"cf32_le": "<c8", "ci16_le": "<i2", "rf32_le": "<f4"}


def simulated_sensor(definition=None, calibrations=None, *, start_time=None, **scene):
    """With a `start_time`, the radio runs on a virtual clock from that Unix time."""
    scene = Scene.model_validate({"seed": 1, **scene})
    clock = None if start_time is None else VirtualClock(start_time)
    radio = SimulatedRadio(scene, paced=False, clock=clock)
    written = parse_definition(definition or {}, [])
    profile = Profile(
        radio.info,
        complete_definition(written, radio.info, describe_hardware(scene)),
        calibrations or Calibrations([simulated_table(scene)]),
        (ANTENNA, DIODE_ON, DIODE_OFF),
    )
    return Sensor(profile, radio, SimulatedPreselector(radio))


def bare_sensor(spec):
    """Any radio, uncalibrated and with nothing in front of it."""
    radio = open_radio(parse_spec(spec))
    definition = complete_definition(parse_definition({}, []), radio.info, {})
    return Sensor(Profile(radio.info, definition), radio)


@dataclass
class Measured:
    detail: str
    recordings: list[Recording]
    warnings: list[str]
    directory: Path

    def data(self, number=1):
        path, _ = pair_paths(self.directory, "test", number)
        return np.fromfile(path, DTYPES[self.recordings[number - 1].datatype])

    def graph(self, index=0, capture=0, number=1):
        """One graph's values, a row to a series."""
        recording = self.recordings[number - 1]
        start, graph = recording.placed_graphs(recording.placed_captures()[capture][0])[index]
        return self.data(number)[start : start + graph.size].reshape(-1, graph.length)


def measure(sensor, directory, action_type, schedule=None, **values):
    found = find_type(action_type)
    action = Action(
        action_type, found, found.defaults_as(action_type), tuple(found.parameters.model_fields)
    )
    parameters = action.parameters(values)
    parameters.plan(sensor.profile)
    task = Task(action, values, directory, "test", schedule)
    return Measured(*task.run(parameters, sensor), directory)
