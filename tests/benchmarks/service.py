"""The running sensor, measured from outside."""

import contextlib
import hashlib
import itertools
import json
import multiprocessing
import re
import statistics
import tempfile
import time
from datetime import datetime
from pathlib import Path

import httpx
import numpy as np

from tests.benchmarks.rows import Row
from tests.support.live import TRIVIAL, LiveSensor, bandwatch, eventually

LATENESS_S, IDLE_S, LOAD_CLIENTS = 40, 60, 4


@contextlib.contextmanager
def warm_sensor(**options):
    with (
        tempfile.TemporaryDirectory() as folder,
        LiveSensor(Path(folder, "home"), **options) as sensor,
    ):
        sensor.run("warm", TRIVIAL["action"], **TRIVIAL["parameters"])
        sensor.http.delete("tasks/completed/warm/")
        yield sensor


def seed(sensor, call, module="seeding"):
    code = f"from tests.benchmarks.{module} import *; {call}"
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = bandwatch("manage", "shell", "-c", code, home=sensor.home, env=root)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1] if done.stdout else None


def peak_mb(process):
    return (
        int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
        * 1024
        / 1e6
    )


def _seconds(result):
    return (
        datetime.fromisoformat(result["finished"]) - datetime.fromisoformat(result["started"])
    ).total_seconds()


def recording():
    with warm_sensor() as sensor:
        result = sensor.run("short", "iq", sample_rate=20e6, duration_ms=2500)
        peak = peak_mb(*sensor.named("radio"))
        downloading = _download(sensor, result["data"][0])
        # Longer than the radio's and our own buffers could hide a shortfall for.
        long = sensor.run("long", "iq", sample_rate=20e6, duration_ms=30_000)
        gaps = [
            c["bandwatch:overflows"] for each in long["data"] for c in each["metadata"]["captures"]
        ]
        long_peak = peak_mb(*sensor.named("radio"))
    return [
        Row(
            "Recording 400 MB of IQ",
            f"{peak:.0f} MB; stored after {_seconds(result):.2f} s",
            "250 MB",
            peak < 250,
        ),
        Row(
            "The same for 30 s at 20 MS/s, hashed",
            f"{sum(gaps)} overflows, {long_peak:.0f} MB; stored after {_seconds(long):.1f} s",
            "no gap",
            gaps == [0],
        ),
        downloading,
    ]


def _download(sensor, recording):
    worker = sensor.named("web")[-1]
    before, began, whole = peak_mb(worker), time.perf_counter(), hashlib.sha256()
    with sensor.http.stream("GET", recording["archive"]) as reply:
        chunks = reply.iter_raw()
        whole.update(head := next(chunks))
        first_ms = 1000 * (time.perf_counter() - began)
        for chunk in chunks:
            whole.update(chunk)
    resumed = hashlib.sha256(head)
    with sensor.http.stream(
        "GET", recording["archive"], headers={"Range": f"bytes={len(head)}-"}
    ) as reply:
        for chunk in reply.iter_raw():
            resumed.update(chunk)
    more, resumes = peak_mb(worker) - before, resumed.digest() == whole.digest()
    measured = f"{more:.0f} MB more; first byte in {first_ms:.0f} ms; resumes: {resumes}"
    return Row(
        "Downloading 400 MB", measured, "30 MB; 100 ms", more < 30 and first_ms < 100 and resumes
    )


def lateness():
    rows = []
    for work, count, clients, limits in (
        ("Lateness, 10 entries", 10, 0, (3, 10)),
        ("Lateness, API under load", 10, LOAD_CLIENTS, (25, 25)),
        ("Lateness, 10,000 entries", 10_000, 0, (3, 10)),
    ):
        late, first, rate = _lateness_ms(count, clients)
        median, p99 = np.percentile(late, [50, 99])
        load = f", {rate:.0f} requests/s" if clients else ""
        measured = f"median {median:.2f} ms, p99 {p99:.2f} ms ({len(late)} tasks{load})"
        target = "p99 25 ms" if clients else "median 3 ms, p99 10 ms"
        rows.append(Row(work, measured, target, median <= limits[0] and p99 <= limits[1]))
        sampled = "median {:.2f} ms, p99 {:.2f} ms".format(*np.percentile(first, [50, 99]))
        rows.append(Row("  from the slot to the first sample", sampled, "reported", True))
    return rows


def _lateness_ms(count, clients):
    with warm_sensor() as sensor:
        seed(sensor, f"staggered_entries({count}, **{TRIVIAL})")
        sensor.finished("e0")
        with multiprocessing.get_context("spawn").Pool(clients or 1) as pool:
            requests = pool.starmap(_load, [(sensor.url, sensor.token, n) for n in range(clients)])
        if not clients:
            time.sleep(LATENESS_S)
        # The API rounds to milliseconds.
        rows = json.loads(seed(sensor, "print_start_times()"))
    times = np.array(rows)
    return *(1000 * (times[:, 1:] - times[:, :1])).T, sum(requests) / LATENESS_S


def _load(url, token, number):
    """Reads and writes, back to back."""
    entry = {"name": f"load{number}", "action": "iq", "start": "2099-01-01T00:00Z"}
    steps = [
        ("GET", "tasks/completed/e0/", None),
        ("GET", "status", None),
        ("POST", "schedule/", entry),
        ("GET", "tasks/completed/e0/1/archive", None),
        ("GET", "schedule/", None),
        ("DELETE", f"schedule/load{number}/", None),
    ]
    end = time.monotonic() + LATENESS_S
    with httpx.Client(
        base_url=f"{url}/api/v1/", headers={"Authorization": f"Token {token}"}
    ) as http:
        for count, (method, path, body) in enumerate(itertools.cycle(steps)):
            if time.monotonic() > end:
                return count
            http.request(method, path, json=body).raise_for_status()
    return 0


def turnaround():
    with warm_sensor() as sensor:
        spans = []
        for number in range(60):
            time.sleep(0.3)
            began = time.perf_counter()
            sensor.schedule(f"e{number}")
            link = f"tasks/completed/e{number}/1/"
            eventually(lambda link=link: sensor.http.get(link).json().get("finished"), every=0.005)
            spans.append(1000 * (time.perf_counter() - began))
    median = statistics.median(spans)
    return [
        Row(
            "POST to finished result, seen by polling",
            f"median {median:.0f} ms",
            "60 ms",
            median <= 60,
        )
    ]


def many_results():
    rows = []
    for action, trials in (
        (
            "frequency_domain_detection",
            {
                "A page of 10 of 100,000 results": ("tasks/completed/many/", 20),
                "  the last page": ("tasks/completed/many/?offset=99990", 20),
                "  the newest, by start": ("tasks/completed/many/?ordering=-started", 20),
            },
        ),
        (
            "occupancy",
            {
                "The entry's page, 100,000 results": ("/entries/many/", 200),
                "  the overview": ("/", 200),
            },
        ),
    ):
        with warm_sensor() as sensor:
            sensor.run("many", action)
            eventually(lambda sensor=sensor: sensor.get("history/", entry="many")["counts"])
            seed(sensor, "repeat_first_result(100_000)")
            sensor.run("wake", "monitor_sigan")
            time.sleep(20)
            for work, (path, limit) in trials.items():
                median = _median_ms(sensor, sensor.url + path if path.startswith("/") else path)
                rows.append(Row(work, f"median {median:.1f} ms", f"{limit} ms", median <= limit))
    return rows


def _median_ms(sensor, url):
    accept = {"Accept": "text/html" if url.endswith("/") and "://" in url else "application/json"}
    return statistics.median(
        sensor.http.get(url, headers=accept).raise_for_status().elapsed.total_seconds() * 1000
        for _ in range(100)
    )


def idle():
    with warm_sensor() as sensor:
        for action in ("swept_tuned", "channel_statistics", "frequency_domain_detection"):
            sensor.run(action, action)
        time.sleep(5)
        family = sensor.family()
        before = sum(sum(process.cpu_times()[:2]) for process in family)
        time.sleep(IDLE_S)
        share = 100 * (sum(sum(process.cpu_times()[:2]) for process in family) - before) / IDLE_S
        memory = sum(process.memory_full_info().pss for process in family) / 1e6
    measured = f"{share:.2f} % of a core, {memory:.0f} MB (PSS) in {len(family)} processes"
    return [
        Row(
            "Idle, after three measurements",
            measured,
            "0.5 %, 400 MB",
            share <= 0.5 and memory < 400,
        )
    ]
