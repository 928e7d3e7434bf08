"""SIGKILL at random moments, while entries are posted, measured and called back."""

import collections
import contextlib
import itertools
import random
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import httpx

from tests.benchmarks.rows import Row
from tests.support.integrity import check_integrity
from tests.support.live import LiveSensor, eventually, is_alive, kill
from tests.support.receiver import CallbackReceiver
from tests.support.servers import Postgres, Redis

VICTIMS = ["radio", "scheduler", "scheduler", "web", "worker", "serve", "all"]
WORK = {
    "action": "iq",
    "parameters": {"frequency": [1e9, 2e9], "duration_ms": 30, "sample_rate": 1e6},
}
SMALL = {"action": "iq", "parameters": {"duration_ms": 150, "sample_rate": 1e5}}
REPEATING = ("steady", "always")


def kills():
    return [_soak("SQLite", 800, {})]


def kills_on_servers():
    with Postgres() as postgres, Redis() as redis:
        servers = {"postgres": postgres, "redis": redis}
        return [
            _soak(
                "PostgreSQL and Redis",
                200,
                servers,
                database_url=postgres.url,
                broker_url=redis.url,
            )
        ]


class Witness(threading.Thread):
    """Posts entries, and notes what the sensor has promised: each 201, and each finished result."""

    def __init__(self, sensor, callback_url):
        super().__init__()
        self.http = httpx.Client(
            base_url=sensor.http.base_url, headers=sensor.http.headers, timeout=20
        )
        self.callback_url, self.done = callback_url, threading.Event()
        self.accepted, self.seen = [], {}

    def run(self):
        for number in itertools.count():
            if self.done.wait(0.8):
                return
            with contextlib.suppress(httpx.TransportError):
                entry = {
                    "name": f"once{number}",
                    "callback_url": f"{self.callback_url}/once",
                    **WORK,
                }
                if self.http.post("schedule/", json=entry).status_code == 201:
                    self.accepted.append(entry["name"])
                for name in (*REPEATING, *self.accepted[-3:]):
                    page = self.http.get(
                        f"tasks/completed/{name}/?ordering=-task_id&limit=2"
                    ).json()
                    for result in filter(lambda each: each["finished"], page.get("results", ())):
                        self.seen[name, result["task_id"]] = result["status"], len(result["data"])


def _soak(name, count, servers, **options):
    chance, struck = random.Random(1), collections.Counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        CallbackReceiver() as receiver,
        LiveSensor(Path(folder, "home"), callback_allow="127.0.0.0/8", **options) as sensor,
    ):
        sensor.schedule("steady", **WORK, interval=1, callback_url=f"{receiver.url}/steady")
        sensor.schedule("always", **SMALL, continuous=True, callback_url=f"{receiver.url}/always")
        witness = Witness(sensor, receiver.url)
        witness.start()
        try:
            while struck.total() < count:
                # Often enough to catch a process that is still starting, or recovering.
                time.sleep(chance.uniform(0, 4))
                victim = chance.choice([*VICTIMS, *servers])
                struck[victim] += strike(sensor, victim, servers, chance)
        finally:
            witness.done.set()
            witness.join()
        for entry in REPEATING:
            eventually(partial(_pause, sensor, entry))
        eventually(lambda: sensor.get("status")["scheduler"] == "idle", timeout=600, every=1)
        time.sleep(2)
        eventually(lambda: sensor.get("status")["undelivered_callbacks"] == 0, timeout=600, every=1)
        results = check_integrity(sensor.url, sensor.token, sensor.home)
    called = {
        (post.json["schedule_entry"].split("/")[-2], post.json["task_id"])
        for post in receiver.posts
    }
    lost = sum((entry, 1) not in results for entry in witness.accepted) + len(
        results.keys() - called
    )
    lost += sum(
        key not in results or (results[key].status, len(results[key].recordings)) != promised
        for key, promised in witness.seen.items()
    )
    failures = sum(result.status == "failure" for result in results.values())
    measured = (
        f"{len(witness.accepted)} entries, {len(results)} results ({failures} interrupted), "
        f"{len(receiver.posts) - len(called)} repeated callbacks, {lost} lost; {dict(struck)}"
    )
    return Row(f"{count} random kills on {name}", measured, "nothing lost", lost == 0)


def _pause(sensor, entry):
    return sensor.http.patch(f"schedule/{entry}/", json={"is_active": False}).is_success


def strike(sensor, victim, servers, chance):
    """Whether there was such a process to kill."""
    if victim in servers:
        servers[victim].stop()
        time.sleep(chance.uniform(0, 2))
        servers[victim].start()
    elif victim == "all":
        sensor.kill_all()
        sensor.launch()
    elif victim == "serve":
        family = sensor.family()
        kill(sensor.process)
        sensor.process.wait()
        eventually(lambda: not any(map(is_alive, family)))
        sensor.launch()
    elif processes := sensor.named(victim):
        kill(chance.choice(processes))
    else:
        return False
    return True
