"""Check that the radio works."""

from actions.action_type import ActionType
from actions.measuring.levels import Levels
from actions.measuring.parameters import Parameters
from actions.recording.model import Caveat
from actions.recording.writer import Recorder
from bandwatch.documents.quantities import format_hertz
from hardware.radios.stream import probe
from hardware.sensor import Sensor


def run(parameters: Parameters, sensor: Sensor, recorder: Recorder) -> str:
    """Check that the radio tunes and delivers samples."""
    settings, stream = probe(sensor.radio)
    if stream.clipped:
        recorder.note(
            Caveat(kind="overload", text="the receiver is overloaded at its default gain")
        )
    level = f"{Levels().decibels(stream.mean_power):.1f} dBFS"
    return (
        f"{sensor.radio.info.model} is healthy: {level} at {format_hertz(settings.frequency)}"
        f"{', overloaded' if stream.clipped else ''}"
    )


ACTION_TYPE = ActionType("monitor_sigan", Parameters, run, title="Radio check")
