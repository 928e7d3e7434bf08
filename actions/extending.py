"""The public names with which to add an action type. See docs/internals/extending.md."""

from actions.action_type import ActionType
from actions.measuring.parameters import Parameters, Plan, SteppedParameters
from actions.measuring.receiver import Receiver
from actions.recording.model import Axis, Caveat, Content, Graph
from actions.recording.writer import Recorder
from bandwatch.documents.errors import SensorError
from hardware.sensor import Profile, Sensor

__all__ = [
    "ActionType",
    "Axis",
    "Caveat",
    "Content",
    "Graph",
    "Parameters",
    "Plan",
    "Profile",
    "Receiver",
    "Recorder",
    "Sensor",
    "SensorError",
    "SteppedParameters",
]
