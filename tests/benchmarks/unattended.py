"""What months on a mast depend on: a radio that stays busy, little wear, and bounded memory."""

import contextlib
import sqlite3
import time
from datetime import datetime
from itertools import pairwise

import numpy as np

from tests.benchmarks.rows import Row
from tests.benchmarks.service import peak_mb, seed, warm_sensor
from tests.support.live import eventually

IDLE_S, DAY_S = 180, 86_400
# Of 20 kB: five detectors of 1024 points.
SPECTRUM = {"action": "frequency_domain_detection"}
WIDE_SWEEP = {
    "action": "swept_tuned",
    "parameters": {
        "frequency_start": "100 MHz",
        "frequency_stop": "200 MHz",
        "sample_rate": "2.4 MHz",
        "resolution_bandwidth": "100 kHz",
    },
}


def _pause(sensor, name):
    sensor.http.patch(f"schedule/{name}/", json={"is_active": False})
    eventually(lambda: sensor.get("status")["scheduler"] == "idle")


def _await_task(sensor, name, task_id):
    eventually(
        lambda: sensor.get(f"schedule/{name}/")["next_task_id"] > task_id, timeout=900, every=1
    )


def continuous():
    rows = []
    with warm_sensor() as sensor:
        for name, parameters in {
            "0.2 s at 1 MS/s": {"duration_ms": 200, "sample_rate": 1e6},
            "0.5 s at 14 MS/s": {"duration_ms": 500, "sample_rate": 14e6},
        }.items():
            entry = f"always{len(rows)}"
            sensor.schedule(entry, action="iq", parameters=parameters, continuous=True)
            _await_task(sensor, entry, 40)
            _pause(sensor, entry)
            captures = [
                each["data"][0]["metadata"]["captures"][0] for each in sensor.results(entry)
            ]
            starts = [
                datetime.fromisoformat(each["core:datetime"]).timestamp() for each in captures
            ]
            gaps = [1000 * (b - a) - parameters["duration_ms"] for a, b in pairwise(starts)]
            median, p95 = np.percentile(gaps, [50, 95])
            measured = f"median {median:.1f} ms, p95 {p95:.1f} ms ({len(gaps)} gaps)"
            rows.append(Row(f"Between continuous IQ tasks of {name}", measured, "20 ms", p95 < 20))
            sensor.http.delete(f"tasks/completed/{entry}/")
    with warm_sensor() as sensor:
        return [*rows, _cancelling(sensor)]


def _cancelling(sensor):
    spans = []
    for number in range(10):
        sensor.schedule(
            f"long{number}", action="iq", parameters={"duration_ms": 60_000, "sample_rate": 1e6}
        )
        sensor.schedule(f"next{number}")
        time.sleep(0.5)
        asked = time.time()
        sensor.http.delete("tasks/running/").raise_for_status()
        spans.append(
            datetime.fromisoformat(sensor.finished(f"next{number}")[0]["started"]).timestamp()
            - asked
        )
    measured = f"worst of {len(spans)}: {1000 * max(spans):.0f} ms"
    return Row("From a cancellation to the next task's start", measured, "1 s", max(spans) < 1)


def _written(sensor):
    """What the processes have given the disk to write, in whole pages, as Linux counts it."""
    return sum(process.io_counters().write_bytes for process in sensor.family())


def idle_wear():
    with warm_sensor(retention_days=30) as sensor:
        time.sleep(10)
        before = _written(sensor)
        time.sleep(IDLE_S)
        daily = (_written(sensor) - before) * DAY_S / IDLE_S / 1e6
    return [Row(f"Written while idle for {IDLE_S} s", f"{daily:.1f} MB a day", "10 MB", daily < 10)]


def wear():
    with warm_sensor(retention_mb=1) as sensor:
        sensor.schedule("steady", **SPECTRUM, interval=1)
        _await_task(sensor, "steady", 35)
        before, first = _written(sensor), sensor.get("schedule/steady/")["next_task_id"]
        time.sleep(100)
        tasks = sensor.get("schedule/steady/")["next_task_id"] - first
        each = (_written(sensor) - before) / tasks / 1000
    work = "Written for a 20 kB result, with retention at work"
    return [Row(work, f"{each:.0f} kB (mean of {tasks})", "150 kB", each < 150)]


def _database_bytes(sensor):
    with contextlib.closing(sqlite3.connect(sensor.home / "db.sqlite3")) as database:
        waiting = "SELECT count(*) FROM scheduler_taskresult WHERE needs_intake"
        eventually(lambda: database.execute(waiting).fetchone() == (0,))
        size, pages, free = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_size", "page_count", "freelist_count")
        )
        in_history = (
            "SELECT total(pgsize) FROM dbstat WHERE name GLOB '*tile*' OR name GLOB '*summary*'"
        )
        history = database.execute(in_history).fetchone()[0]
    return np.array([size * (pages - free) - history, history])


def database_size():
    rows = []
    kinds = {
        "IQ": ({"action": "iq", "parameters": {"duration_ms": 1}}, 600),
        "a spectrum": (SPECTRUM, 600),
        "a wide sweep": (WIDE_SWEEP, 200),
    }
    for name, (fields, count) in kinds.items():
        with warm_sensor(radio="driver=simulated,paced=false") as sensor:
            before = _database_bytes(sensor)
            sensor.schedule("many", **fields, continuous=True)
            _await_task(sensor, "many", count)
            _pause(sensor, "many")
            made = sensor.get("tasks/completed/many/", limit=1, status="success")["count"]
            each, history = (_database_bytes(sensor) - before) / made
        rows.append(
            Row(
                f"Database for each result of {name}",
                f"{each:.0f} bytes, and {history:.0f} of history",
                "1000",
                each < 1000,
            )
        )
    return rows


def large_replies():
    steps = {
        "frequency": [1e9 + 1e6 * step for step in range(200)],
        "duration_ms": 0.1,
        "sample_rate": 1e6,
    }
    with warm_sensor(radio="driver=simulated,paced=false") as sensor:
        sensor.schedule("steps", action="iq", parameters=steps, continuous=True)
        _await_task(sensor, "steps", 100)
        _pause(sensor, "steps")
        rows = []
        for query in ("limit=100", "limit=100&metadata=false"):
            reply = sensor.http.get(f"tasks/completed/steps/?{query}").raise_for_status()
            peak = peak_mb(sensor.named("web")[-1])
            measured = (
                f"web process {peak:.0f} MB; {len(reply.content) / 1e6:.0f} MB of JSON, "
                f"{reply.num_bytes_downloaded / 1e6:.1f} MB sent"
            )
            rows.append(Row(f"100 results of 200 steps, {query}", measured, "250 MB", peak < 250))
    return rows


def million_results():
    with warm_sensor(retention_days=30, retention_mb=10**6) as sensor:
        sensor.run("many", "iq", duration_ms=1)
        time.sleep(2)
        seed(sensor, "bury_in_old_results(1_000_000)")
        began = time.perf_counter()
        with sensor.http.stream("GET", "tasks/completed/many/archive/") as reply:
            next(reply.raise_for_status().iter_raw())
            first_ms = 1000 * (time.perf_counter() - began)
        began = time.perf_counter()
        part = {"params": {"task_id_max": 20_000}, "headers": {"Range": "bytes=1-"}}
        sensor.http.head("tasks/completed/many/archive/", **part).raise_for_status()
        resume_s = time.perf_counter() - began
        (worker,) = sensor.named("worker")
        before = worker.io_counters().read_chars
        for number in range(10):
            sensor.run(f"later{number}", "iq", duration_ms=1)
            time.sleep(1)
        read = (worker.io_counters().read_chars - before) / 10 / 1000
    return [
        Row(
            "First byte of an archive of a million results",
            f"{first_ms:.0f} ms",
            "1 s",
            first_ms < 1000,
        ),
        Row("Resuming one of 20,000", f"{resume_s:.1f} s", "reported", True),
        Row(
            "Read for each task beside them, retention on", f"{read:.0f} kB", "1000 kB", read < 1000
        ),
    ]
