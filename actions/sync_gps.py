"""Take the sensor's position from GPS."""

from typing import Annotated

from pydantic import Field

from actions.action_type import ActionType
from actions.measuring.parameters import Parameters, Plan
from actions.recording.writer import Recorder
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import Milliseconds
from hardware.errors import GpsError
from hardware.sensor import Profile, Sensor

_NO_GPS = "this sensor has no GPS; set BANDWATCH_GPSD to gpsd's address"


class GpsParameters(Parameters):
    timeout_ms: Annotated[Milliseconds, Field(gt=0, le=600_000)] = Field(
        10_000, description="How long to wait for a fix."
    )

    def plan(self, profile: Profile) -> Plan:
        if not profile.has_gps:
            raise InvalidInputError.about("", _NO_GPS)
        return Plan(seconds=self.timeout_ms / 1000)


def run(parameters: GpsParameters, sensor: Sensor, recorder: Recorder) -> str:
    """Update the sensor's location from GPS, and report the clock's offset.

    The clock is not set: that is the job of chrony or ntpd.
    """
    if sensor.gps is None:
        raise GpsError(_NO_GPS)
    fix = sensor.gps.next_fix(parameters.timeout_ms / 1000)
    sensor.remember_position(fix.position)
    height = "" if fix.position.altitude is None else f", {fix.position.altitude:.1f} m"
    return (
        f"Location {fix.position.latitude:.6f}, {fix.position.longitude:.6f}{height}. "
        f"Clock offset {fix.clock_offset_s:+.3f} s from GPS time, the receiver's delay included"
    )


ACTION_TYPE = ActionType("sync_gps", GpsParameters, run, title="Position from GPS")
