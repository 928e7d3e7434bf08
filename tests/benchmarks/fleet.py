"""A manager on PostgreSQL and Redis behind nginx, with 500 stand-ins for sensors."""

import collections
import contextlib
import http.client
import json
import math
import random
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import psutil

from bandwatch import protocol
from tests.benchmarks.rows import Row
from tests.support.cluster import cluster
from tests.support.fleet import SWEEP, StandIn, recorded
from tests.support.live import LiveSensor, eventually

SENSORS, IDLE_S, MINUTES = 500, 36, 2
# As a real sensor does.
REPORT_S, FIRST_PAUSE_S, IN_A_PARCEL = 600, 0.25, 9
BACKLOG = 2 * IN_A_PARCEL
PAGES = ("/", "/api/v1/sensors/")


class Member(threading.Thread):
    """It polls, reports, retries and keeps its connection as sensor/link/session.py does."""

    def __init__(self, manager, number, status, capabilities):
        super().__init__(daemon=True)
        self.line = http.client.HTTPSConnection(
            "127.0.0.1", manager.port, timeout=40, context=manager.tls
        )
        self.chance, self.woken, self.has_ended = random.Random(number), threading.Event(), False
        self.heard, self.slot, self.stop = None, None, math.inf
        self.compared, self.retries, self.backlog, self.delays = 0, 0, [], []
        place = {"latitude": 35 + number // 25 / 2, "longitude": -110 + number % 25}
        self.status = status | {"location": place}
        code = manager.invite(f"mast-{number}", "all")
        self.sensor = StandIn(self._send, code, capabilities).join()
        self.line.close()
        # No two sensors describe themselves alike, which matters to how descriptions are stored.
        files = recorded()[0]
        description = json.loads(files["description"])
        description["origin"]["sensor"]["id"] = self.sensor.name
        self.files = files | {"description": json.dumps(description).encode()}

    def _send(self, path, body, headers):
        for failures in range(10):
            try:
                self.line.request("GET" if body is None else "POST", path, body, headers)
                reply = self.line.getresponse()
                content = reply.read()
                if reply.status < 500:
                    return SimpleNamespace(status_code=reply.status, content=content)
            except (OSError, http.client.HTTPException):
                self.line.close()
            self.retries += 1
            time.sleep(min(FIRST_PAUSE_S * 2**failures, 12))
        raise ConnectionError("the manager does not answer")

    def _report(self):
        told = None
        while told != self.sensor.outcomes:
            told = self.sensor.outcomes
            if time.time() - self.compared >= REPORT_S:
                self.compared = self.sensor.ask("clock", protocol.Clock).time.timestamp()
            orders = self.sensor.report(status=self.status)
            if orders.orders and not self.heard:
                self.heard = time.time()
                self.slot = datetime.fromisoformat(orders.orders[0].fields["start"]).timestamp()
        return orders.poll_seconds

    def run(self):
        time.sleep(self.chance.uniform(0, 12))
        poll_s = self._report()
        poll_at, report_at = time.time() + poll_s, time.time() + self.chance.uniform(0, REPORT_S)
        while not self.has_ended:
            if (now := time.time()) >= report_at:
                self._report()
                poll_at, report_at = time.time() + poll_s, time.time() + REPORT_S
            elif now >= poll_at:
                report_at = 0 if self.sensor.has_news() else report_at
                poll_at = time.time() + poll_s
            elif self.backlog:
                self.sensor.send(self.backlog[0])
                del self.backlog[0]
            elif self.slot and self.slot <= min(now, self.stop):
                self.sensor.deliver("band", self.sensor.result("band", self.files))
                self.delays.append(time.time() - self.slot)
                self.slot += 60
            else:
                self.woken.wait(
                    min(t for t in (poll_at, report_at, self.slot or 0) if t > now) - now
                )
                self.woken.clear()
        self.line.close()

    def pack_backlog(self):
        """Beforehand, since a real sensor does so on a computer of its own."""
        parcels, first = [], datetime.now(UTC) - timedelta(minutes=BACKLOG)
        times = [first + timedelta(minutes=number) for number in range(BACKLOG)]
        for start in range(0, BACKLOG, IN_A_PARCEL):
            results = [
                self.sensor.result("band", self.files, each)
                for each in times[start : start + IN_A_PARCEL]
            ]
            parcels.append(self.sensor.pack("band", *results))
            self.sensor.delivered["band"] = results[-1][0].mark
        return parcels


class Meter:
    """The CPU time of each part of the manager since this was made, and the machine's load."""

    def __init__(self, manager):
        self._parts = {
            "web": manager.webs,
            "workers": manager.workers,
            "PostgreSQL": [manager.postgres],
            "nginx and Redis": [manager.proxy, manager.redis],
        }
        self._before, self.began = self._read(), time.time()

    def _read(self):
        seconds = collections.Counter()
        for name, servers in self._parts.items():
            for root in (psutil.Process(each.process.pid) for each in servers):
                for process in (root, *root.children(recursive=True)):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        seconds[name] += sum(process.cpu_times()[:4])
        return seconds

    def per(self, count):
        used = self._read() - self._before
        parts = ", ".join(f"{name} {1e3 * used[name] / count:.1f}" for name in self._parts)
        return f"{1e3 * used.total() / count:.1f} CPU-ms ({parts}); {_load()}"


def _load():
    return f"load {psutil.getloadavg()[0]:.1f}"


def _number(manager, query):
    return int(manager.postgres.client("psql", "-Atc", query))


def _waiting(manager):
    return _number(manager, "SELECT count(*) FROM scheduler_taskresult WHERE needs_intake")


def fleet():
    with cluster(bucket=False) as manager:
        with LiveSensor(manager.folder / "real/home") as real:
            said = real.get("status"), real.get("capabilities/")
        recorded()
        with ThreadPoolExecutor(4) as pool:
            members = list(pool.map(lambda each: Member(manager, each, *said), range(SENSORS)))
        for member in members:
            member.start()
        try:
            eventually(lambda: all(each.sensor.stamp for each in members), timeout=120)
            meter = Meter(manager)
            time.sleep(IDLE_S)
            yield Row("An idle sensor, each minute", meter.per(SENSORS * IDLE_S / 60), "", True)
            yield _campaign(manager, members)
            yield from _steady(manager, members)
            yield from _backlog(manager, members)
        finally:
            for member in members:
                member.has_ended = True
                member.woken.set()
            for member in members:
                member.join()


def _campaign(manager, members):
    meter, began = Meter(manager), time.time()
    fields = {"action": "swept_tuned", "parameters": SWEEP, "interval": 60}
    manager.post("campaigns/", name="band", tags=["all"], **fields)
    posted = time.time()
    eventually(lambda: all(each.heard for each in members), timeout=120)
    taken_s = max(each.heard for each in members) - began
    measured = f"{taken_s:.1f} s, {posted - began:.1f} of them to post; each {meter.per(SENSORS)}"
    return Row(f"A campaign reaches all {SENSORS}", measured, "15 s", taken_s <= 15)


def _steady(manager, members):
    """All sweep in the same second, since a campaign has one grid of slots."""
    times = {page: [] for page in PAGES}
    with manager.logged_in() as browser:
        meter = Meter(manager)
        while time.time() < meter.began + 60 * MINUTES:
            for page, taken in times.items():
                began = time.perf_counter()
                browser.get(page, headers={"Accept": "*/*"}).raise_for_status()
                taken.append(1e3 * (time.perf_counter() - began))
            time.sleep(3)
    yield Row("With a sweep a minute, each minute", meter.per(SENSORS * MINUTES), "", True)
    delays = [each for member in members for each in member.delays]
    measured = f"median {statistics.median(delays):.1f} s, at worst {max(delays):.1f} s"
    yield Row("From the slot until a sweep has arrived", measured, "60 s", max(delays) < 60)
    for page, taken in times.items():
        median, p90, worst = np.percentile(taken, [50, 90, 100])
        measured = f"median {median:.0f} ms, p90 {p90:.0f} ms, at worst {worst:.0f} ms"
        yield Row(f"GET {page} meanwhile", measured, "300 ms", worst < 300)


def _backlog(manager, members):
    stop = time.time()
    for member in members:
        member.stop = stop
    eventually(lambda: all(each.slot > stop for each in members), timeout=120)
    eventually(lambda: not _waiting(manager), timeout=300, every=1)
    parcels, count = [each.pack_backlog() for each in members], SENSORS * BACKLOG
    sizes, meter = _sizes(manager), Meter(manager)
    for member, own in zip(members, parcels, strict=True):
        member.backlog = own
        member.woken.set()
    eventually(lambda: not any(each.backlog for each in members), timeout=900)
    rate, waiting = count / (time.time() - meter.began), _waiting(manager)
    measured = f"{rate:.0f} a second; each {meter.per(count)}"
    yield Row(f"A backlog of {count} results drains", measured, "100 a second", rate >= 100)

    meter = Meter(manager)
    eventually(lambda: not _waiting(manager), timeout=900, every=2)
    measured = f"{waiting / (time.time() - meter.began):.0f} a second; each {meter.per(waiting)}"
    yield Row(f"Monitoring then takes in the last {waiting}", measured, "", True)

    database, files = (_sizes(manager) - sizes) / count
    measured = f"{database:.0f} bytes of database, {files:.0f} of files"
    yield Row("Stored for each sweep of 1001 points", measured, "", True)
    sent = sum(each.sensor.tasks["band"] for each in members)
    held = _number(manager, "SELECT count(*) FROM scheduler_taskresult")
    measured = f"{held} of {sent}, with {sum(each.retries for each in members)} requests repeated"
    yield Row("Results held", measured, "All", held == sent)


def _sizes(manager):
    files = (manager.folder / "recordings").rglob("*.sigmf-*")
    database = _number(manager, "SELECT pg_database_size('bandwatch')")
    return np.array([database, sum(each.stat().st_size for each in files)])
