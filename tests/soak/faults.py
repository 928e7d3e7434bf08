"""How soon a faulty radio fails its tasks, and how soon they succeed once it is back."""

import tempfile
import time
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from tests.benchmarks.rows import Row
from tests.support.driver import driver_environment
from tests.support.live import BANDWATCH, LiveSensor, eventually
from tests.support.system import REFERENCE

LENGTH_S, OUTAGE_S = 0.5, 40


def radio_faults():
    """On SoapyRTLSDR with the virtual dongle if that is there, else on the tests' own driver."""
    with tempfile.TemporaryDirectory() as folder:
        fault, dongle = Path(folder, "fault"), REFERENCE / "dongle/with-dongle"
        radio = {"radio": f"driver=misbehaving,fault_file={fault}", "env": driver_environment()}
        if dongle.exists():
            radio = {"radio": "driver=rtlsdr", "env": {"DONGLE_FAULT_FILE": str(fault)}}
            radio["command"] = [dongle, *BANDWATCH]
        with LiveSensor(Path(folder, "home"), **radio) as sensor:
            return [_outage(sensor, fault, word) for word in ("stall", "gone", "hang", "crash")]


def _outage(sensor, fault, word):
    parameters = {"duration_ms": 1000 * LENGTH_S, "sample_rate": 1e6}
    sensor.schedule(word, action="iq", parameters=parameters, interval=1)
    sensor.finished(word)
    time.sleep(0.7)
    fault.write_text(word)
    time.sleep(OUTAGE_S)
    shown = not sensor.get("status")["signal_analyzer"]["healthy"]
    fault.write_text("")
    back = time.time()
    eventually(lambda: sensor.finished(word)[-1]["status"] == "success", timeout=120)
    recovery_s = time.time() - back
    sensor.http.patch(f"schedule/{word}/", json={"is_active": False})
    results = sensor.finished(word)
    failures = [each for each in results if each["status"] == "failure"]
    # From the oldest slot that was owed, since a task may have waited for the radio to open.
    owed = {later["task_id"]: _time(earlier, "finished") for earlier, later in pairwise(results)}
    worst_s = (
        max(
            _time(each, "finished") - min(owed[each["task_id"]] + 1, _time(each, "scheduled"))
            for each in failures
        )
        - LENGTH_S
    )
    measured = (
        f"{len(failures)} failures, at most {worst_s:.1f} s past their length; "
        f"a success {recovery_s:.1f} s after its return; first: {failures[0]['detail'][:60]}"
    )
    return Row(f"Radio: {word} for {OUTAGE_S} s", measured, "10 s", shown and worst_s <= 10)


def _time(result, key):
    return datetime.fromisoformat(result[key]).timestamp()
