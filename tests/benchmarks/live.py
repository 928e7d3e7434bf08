"""The live view of a running sensor, as its viewers get it."""

import contextlib
import itertools
import json
import math
import threading
import time
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import psutil

from tests.benchmarks.rows import Row
from tests.benchmarks.service import seed, warm_sensor
from tests.support.links import PoorLink
from tests.support.live import TRIVIAL
from tests.support.viewing import Viewer

LOOK_S, SLOW_S, RETUNES, SLOTS = 10, 20, 30, 30
SLOW_BYTES_PER_S = 8000
# Of the headers that a browser sends with each request.
REQUEST_BYTES = 700
VAST = {"frequency": 3e9, "span": 5.9e9}


def live_view():
    with warm_sensor() as sensor:
        return list(trials(sensor, VAST))


def trials(sensor, vast):
    yield from _pace(sensor, "One tuning", {})
    yield from _pace(sensor, "A span of 200 kHz, whose noise is roughest", {"span": 200e3})
    yield _retune(sensor, "From a retune to its picture", 1e6)
    yield _retune(sensor, "  to the first part of a 100 MHz sweep", 100e6)
    yield _slow_link(sensor)
    yield from _lateness(sensor, vast)


@contextlib.contextmanager
def _viewer(sensor, url=None):
    with httpx.Client(headers=sensor.http.headers, timeout=30) as http:
        yield Viewer(http, url or sensor.url)


def _for(seconds, frames):
    """When each came, and how long it had been on its way. Its stamp is by this same clock."""
    seen, end = [], time.monotonic() + seconds
    while (stamp := next(frames).stamp) and (now := time.monotonic()) < end:
        seen.append((now, now - stamp / 1e6))
    return np.array(seen).T


def _cpu_s(processes):
    return sum(sum(each.cpu_times()[:2]) for each in processes)


def _pace(sensor, work, view):
    with PoorLink(sensor.url, math.inf, 10**12) as link, _viewer(sensor, link.url) as viewer:
        viewer.retune(**view)
        requests, family = [], sensor.family()
        viewer.http.event_hooks["request"].append(requests.append)
        with contextlib.closing(viewer.frames()) as frames:
            _for(1, frames)
            carried, asked, used_s = link.carried, len(requests), _cpu_s(family)
            count = len(_for(LOOK_S, frames)[0])
            down, up = link.carried - carried, REQUEST_BYTES * (len(requests) - asked)
            share = (_cpu_s(family) - used_s) / LOOK_S
    measured = (
        f"{count / LOOK_S:.1f} frames/s; {share:.0%} of a core; load {psutil.getloadavg()[0]:.1f}"
    )
    yield Row(work, measured, "20 frames/s", count >= 20 * LOOK_S)
    measured = f"{down / LOOK_S / 1e3:.1f} kB/s down, {up / LOOK_S / 1e3:.1f} up"
    yield Row(
        "  for each viewer, with HTTP's headers", measured, "30 kB/s", down + up < 30e3 * LOOK_S
    )


def _retune(sensor, work, span):
    spans = []
    with _viewer(sensor) as viewer, contextlib.closing(viewer.frames()) as frames:
        for number in range(RETUNES):
            _for(0.2 + number / 500, frames) if span < 2e6 else next(frames)
            began = time.monotonic()
            serial = viewer.retune(frequency=400e6 + number * 7e6, span=span)
            next(_ for _ in frames if viewer.state["serial"] == serial)
            spans.append(1000 * (time.monotonic() - began))
    median, slow = np.percentile(spans, [50, 90])
    measured = f"median {median:.0f} ms, p90 {slow:.0f} ms"
    return Row(work, measured, "150 ms" if span < 2e6 else "reported", slow <= 150 or span >= 2e6)


def _slow_link(sensor):
    with (
        PoorLink(sensor.url, SLOW_BYTES_PER_S, 10**12) as link,
        _viewer(sensor, link.url) as viewer,
    ):
        viewer.retune()
        with contextlib.closing(viewer.frames()) as frames:
            _, delays = _for(SLOW_S, frames)
    early, *_, late = (1000 * np.median(part) for part in np.array_split(delays, 4))
    return Row(
        f"On a link of {SLOW_BYTES_PER_S * 8 // 1000} kbit/s",
        f"{len(delays) / SLOW_S:.1f} frames/s; delay {early:.0f} ms at first, {late:.0f} ms at "
        f"the end, {1000 * delays.max():.0f} ms at most",
        "no growing delay",
        late < 1.5 * early and delays.max() < 1,
    )


@contextlib.contextmanager
def _watched(sensor, view):
    """With no view, nobody looks."""
    done = threading.Event()

    def look():
        with _viewer(sensor) as viewer, contextlib.closing(viewer.messages()) as messages:
            viewer.retune(**view)
            next(itertools.dropwhile(lambda _: not done.is_set(), messages))

    thread = threading.Thread(target=look if view is not None else done.wait)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _lateness(sensor, vast):
    # So that the last viewer has gone.
    time.sleep(5)
    for viewing, view in (("no viewer", None), ("a viewer", {}), ("the widest sweep", vast)):
        with _watched(sensor, view):
            timed, at_once = _timed_ms(sensor), _at_once_ms(sensor)
        late, first = (np.percentile(each, [50, 100]) for each in timed)
        measured = "median {:.1f} ms, most {:.1f} ms; to the first sample {:.1f} and {:.1f}"
        met = late[0] <= 3 and late[1] <= 10
        yield Row(f"Lateness, {viewing}", measured.format(*late, *first), "3 ms, 10 ms", met)
        measured = "median {:.1f} ms, most {:.1f} ms".format(*np.percentile(at_once, [50, 100]))
        yield Row("  of an entry that is to start at once", measured, "reported", True)


def _timed_ms(sensor):
    start = datetime.now(UTC) + timedelta(seconds=2)
    sensor.schedule("timed", **TRIVIAL, start=start.isoformat(), interval=1, relative_stop=SLOTS)
    time.sleep(SLOTS + 2)
    # The API rounds to milliseconds.
    times = np.array(json.loads(seed(sensor, "print_start_times()")))
    _remove(sensor, "timed")
    return (1000 * (times[:, 1:] - times[:, :1])).T


def _at_once_ms(sensor):
    spans = []
    for number in range(SLOTS):
        time.sleep(0.2 + number / 500)
        slot = sensor.schedule("now")["start"]
        started = sensor.finished("now")[0]["started"]
        spans.append(
            (datetime.fromisoformat(started) - datetime.fromisoformat(slot)).total_seconds()
        )
        _remove(sensor, "now")
    return 1000 * np.array(spans)


def _remove(sensor, name):
    for path in f"tasks/completed/{name}/", f"schedule/{name}/":
        sensor.http.delete(path).raise_for_status()
