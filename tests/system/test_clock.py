"""The whole sensor on a wall clock that is stepped while it runs."""

import struct
import subprocess
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from tests.support.live import TRIVIAL, LiveSensor, eventually
from tests.support.system import program

DAY = 86_400


def test_steps_either_way_cause_no_burst_repeat_or_stall(tmp_path):
    library, offset = tmp_path / "clock.so", tmp_path / "offset"
    source = Path(__file__).with_name("clock.c")
    subprocess.run([program("gcc", "g++"), "-shared", "-fPIC", "-o", library, source], check=True)
    offset.write_bytes(bytes(8))
    env = {"LD_PRELOAD": str(library), "CLOCK_OFFSET_FILE": str(offset)}
    with LiveSensor(tmp_path / "home", env=env) as sensor:
        start = datetime.fromisoformat(sensor.schedule("tick", **TRIVIAL, interval=1)["start"])

        def slots():
            return [datetime.fromisoformat(each["scheduled"]) for each in sensor.finished("tick")]

        for days in (0, -400, 2):
            with offset.open("r+b") as file:
                file.write(struct.pack("q", days * DAY))
            eventually(lambda days=days: [(slot - start).days for slot in slots()].count(days) >= 2)
        taken, results = slots(), sensor.finished("tick")
        missed = sensor.get("schedule/tick/")["missed_tasks"]

    assert {each["status"] for each in results} == {"success"}
    assert len(set(taken)) == len(taken)
    assert all((slot - start) % timedelta(seconds=1) == timedelta() for slot in taken)
    lateness = [
        datetime.fromisoformat(each["started"]) - slot
        for each, slot in zip(results, taken, strict=False)
    ]
    assert sum(late > timedelta(hours=1) for late in lateness) <= 1
    assert sum(abs(later - earlier).days > 0 for earlier, later in pairwise(taken)) == 2
    assert 2 * DAY - 5 < missed < 2 * DAY + 120
