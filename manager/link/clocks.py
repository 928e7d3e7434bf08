"""The true time of what a sensor has stamped with a wrong clock.

A result may arrive days after it was made, and the clock may have been put right meanwhile. So the
register keeps each offset with the stretch of true time in which it may have held: from the last
contact before it was first seen, to the contact at which the next one was.
"""

from datetime import datetime, timedelta

from manager.models import Sensor

MOST_OFFSETS = 20
SLACK_S = 5


def note_offset(sensor: Sensor, offset: float, now: datetime) -> None:
    """Before the sensor's `reported` is moved on."""
    history = sensor.clock_history
    if history and history[-1]["offset"] == offset:
        return
    if history:
        history[-1]["until"] = now.timestamp()
    since = (sensor.reported or sensor.joined).timestamp()
    sensor.clock_offset, sensor.clock_history = (
        offset,
        [*history, {"offset": offset, "since": since}][-MOST_OFFSETS:],
    )


def offset_at(sensor: Sensor, stamped: datetime, now: datetime) -> timedelta:
    """The latest offset that would put it at a time when that offset may have held."""
    for each in reversed(sensor.clock_history):
        true = stamped.timestamp() - each["offset"]
        if each["since"] - SLACK_S <= true <= each.get("until", now.timestamp()) + SLACK_S:
            return timedelta(seconds=each["offset"])
    # Nothing is known of it. At least it cannot be from the future.
    ahead = stamped - now
    return ahead if ahead > timedelta(seconds=SLACK_S) else timedelta()
