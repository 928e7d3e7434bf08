"""The whole sensor under libfaketime, whose clock is stepped while it runs."""

from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from tests.support.live import TRIVIAL, LiveSensor, eventually
from tests.support.system import missing

DAY = 86_400


def test_steps_either_way_cause_no_burst_repeat_or_stall(tmp_path):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    offset = tmp_path / "offset"
    offset.write_text("+0")
    env = {
        "LD_PRELOAD": str(library or missing("needs libfaketime: apt install faketime")),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    with LiveSensor(tmp_path / "home", env=env) as sensor:
        start = datetime.fromisoformat(sensor.schedule("tick", **TRIVIAL, interval=1)["start"])

        def slots():
            return [datetime.fromisoformat(each["scheduled"]) for each in sensor.finished("tick")]

        for days in (0, -400, 2):
            (tmp_path / "next").write_text(f"{days * DAY:+}")
            (tmp_path / "next").replace(offset)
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
