"""Three sensors deliver to a manager over poor links, through kills on both sides and a restore."""

import collections
import contextlib
import random
import re
import sqlite3
import sys
import time
from functools import partial

import numpy as np

from tests.benchmarks.rows import Row
from tests.soak.kills import strike
from tests.soak.lossy_link import LossyLink
from tests.support.cluster import cluster
from tests.support.live import LiveSensor, bandwatch, eventually, kill

KILLS, BACKUP_AT, LATER_AT, RESTORE_AT = 200, 60, 70, 120
# After so many kills a result must get through, or a busy computer would only ever be starting up.
VOLLEY = 5
NAMES = ("north", "east", "south")
# The link runs in a sensor's worker.
ON_A_SENSOR = ["worker"] * 7 + ["scheduler", "radio", "web", "web", "all"]
ON_THE_MANAGER = ["web thread pool"] * 5 + ["web", "worker", "worker", "postgres", "redis", "proxy"]
SWEEP = {"action": "swept_tuned", "parameters": {"frequency_start": 98e6, "frequency_stop": 102e6}}
IQ = {"action": "iq", "parameters": {"frequency": 100e6, "sample_rate": 1e6, "duration_ms": 6}}
# The last is made after the backup, so the restored manager has never heard of it.
CAMPAIGNS = {
    "sweeps": SWEEP | {"interval": 4},
    "samples": IQ | {"interval": 12, "upload": "all"},
    "later": SWEEP | {"interval": 6},
}
STATISTICS = ("minimum", "mean", "median", "maximum")
SAME_DB = 0.01


def managed_fleet():
    with contextlib.ExitStack() as stack:
        manager = stack.enter_context(cluster(poll_seconds=2))
        links = [stack.enter_context(LossyLink(manager.port)) for _ in NAMES]
        sensors = {
            name: stack.enter_context(LiveSensor(manager.folder / name / "home")) for name in NAMES
        }
        for (name, sensor), link in zip(sensors.items(), links, strict=True):
            words = link.url.replace("http", "https"), manager.invite(name, "all")
            joined = bandwatch("join", *words, "--ca", manager.authority, home=sensor.home)
            assert joined.returncode == 0, joined.stderr
        began = time.monotonic()
        struck, undone = _rage(manager, sensors)
        calm = time.monotonic()
        for name in ("sweeps", "samples"):
            eventually(partial(_succeeds, manager, "PATCH", f"campaigns/{name}/", is_active=False))
        with contextlib.suppress(AssertionError):
            eventually(partial(_has_settled, manager, sensors), timeout=1200, every=2)
        faults = sum((link.faults for link in links), collections.Counter())
        yield Row(
            f"{KILLS} random kills, and a restore that undid {undone} results",
            f"{calm - began:.0f} s, and {time.monotonic() - calm:.0f} s to catch up; "
            f"{dict(struck)}; {dict(faults)}",
            "",
            undone > 0,
        )
        yield from _compare(manager, sensors)
        yield _errors([manager.log, *(sensor.log for sensor in sensors.values())])


def _succeeds(manager, method, path, **body):
    return manager.http.request(method, path, json=body).is_success


def _rage(manager, sensors):
    chance, struck, count = random.Random(1), collections.Counter(), 0
    dump = str(manager.folder / "backup")

    def post(name):
        body = CAMPAIGNS[name] | {"name": name, "tags": ["all"]}
        eventually(partial(_succeeds, manager, "POST", "campaigns/", **body), every=0.5)

    post("sweeps")
    post("samples")
    while count < KILLS:
        time.sleep(chance.uniform(0, 2))
        if chance.random() < 0.5:
            victim, sensor = chance.choice(ON_A_SENSOR), chance.choice(list(sensors.values()))
            was_there, victim = strike(sensor, victim, {}, chance), f"sensor {victim}"
        else:
            was_there = _strike_manager(manager, victim := chance.choice(ON_THE_MANAGER), chance)
        if not was_there:
            continue
        struck[victim], count = struck[victim] + 1, count + 1
        if count % VOLLEY == 0:
            _await_a_result(manager)
        if count == BACKUP_AT:
            manager.postgres.client("pg_dump", "--format=custom", "--file", dump)
        elif count == LATER_AT:
            post("later")
        elif count == RESTORE_AT:
            undone = _restore(manager, dump)
        if count % 20 == 0:
            print(f"{count} kills, {_count(manager)} results", file=sys.stderr, flush=True)
    return struck, undone


def _strike_manager(manager, victim, chance):
    """Whether there was such a process to kill."""
    if victim == "web thread pool":
        children = chance.choice(manager.webs).family()[1:]
        kill(*children)
        return bool(children)
    choices = {"web": manager.webs, "worker": manager.workers}
    target = chance.choice(choices.get(victim) or [getattr(manager, victim)])
    target.stop()
    target.start()
    return True


def _count(manager):
    return int(manager.postgres.client("psql", "-Atc", "SELECT count(*) FROM scheduler_taskresult"))


def _await_a_result(manager):
    before = _count(manager)
    eventually(lambda: _count(manager) > before, timeout=300, every=0.5)


def _restore(manager, dump):
    """As the manual says to. Gives the number of results that the manager has thereby lost."""
    processes = *manager.webs, *manager.workers
    for each in processes:
        each.stop()
    before = _count(manager)
    manager.postgres.client("pg_restore", "--clean", "--if-exists", "--single-transaction", dump)
    undone = before - _count(manager)
    for each in processes:
        each.start()
    return undone


def _has_settled(manager, sensors):
    """By the manager's own account, and once no sensor is measuring or has monitoring to do."""
    owed = (
        "SELECT (SELECT count(*) FROM scheduler_taskresult WHERE needs_intake) "
        "+ (SELECT count(*) FROM scheduler_storedrecording WHERE whereabouts IS NOT NULL) "
        "+ (SELECT count(*) FROM scheduler_scheduleentry WHERE is_active)"
    )
    for sensor in sensors.values():
        entries = sensor.get("manager/")["entries"]
        if sensor.get("status")["scheduler"] != "idle" or any(e["backlog"] for e in entries):
            return False
        with contextlib.closing(sqlite3.connect(sensor.home / "db.sqlite3")) as database:
            if database.execute("SELECT 1 FROM scheduler_taskresult WHERE needs_intake").fetchall():
                return False
    return int(manager.postgres.client("psql", "-Atc", owed)) == 0


def _compare(manager, sensors):
    counts, worst_db = collections.Counter(), 0.0
    for name, sensor in sensors.items():
        for entry in (each["name"] for each in sensor.get("schedule/")["results"]):
            own = _contents(sensor.http, sensor.results(entry, metadata="false"))
            held = _contents(manager.http, manager.results_of(name, entry))
            counts[entry] += own.total()
            counts.update(missing=(own - held).total(), extra=(held - own).total())
            query = {"entry": entry, "statistics": ",".join(STATISTICS), "time_step": 60}
            theirs, ours = sensor.get("history/", **query), manager.held(name, "history/", **query)
            if any(theirs[key] != ours[key] for key in ("times", "counts", "frequencies")):
                counts["histories"] += 1
                continue
            counts["spectra"] += sum(theirs["counts"])
            levels = [
                np.nan_to_num(np.array([each["series"][s] for s in STATISTICS], float))
                for each in (theirs, ours)
            ]
            worst_db = max(worst_db, np.abs(levels[0] - levels[1]).max())
    yield Row(
        "Results on the manager, with their data and metadata",
        ", ".join(f"{counts[key]} {key}" for key in (*CAMPAIGNS, "missing", "extra")),
        "Each once, bit for bit",
        all(counts[name] for name in CAMPAIGNS) and not (counts["missing"] or counts["extra"]),
    )
    yield Row(
        "Its history against the sensors' own, by the minute",
        f"{counts['spectra']} spectra; {counts['histories']} histories differ in their counts; "
        f"levels differ by {worst_db:.3f} dB at most",
        f"The same counts; {SAME_DB} dB",
        counts["spectra"] > 0 and not counts["histories"] and worst_db <= SAME_DB,
    )


def _contents(http, results):
    fields = ("task_id", "status", "detail", "started", "finished")
    return collections.Counter(
        (
            *(result[name] for name in fields),
            *(
                http.get(recording[link]).content
                for recording in result["data"]
                for link in ("sigmf_data", "sigmf_meta")
            ),
        )
        for result in results
    )


def _errors(logs):
    text = "".join(log.read_text() for log in logs)
    kinds = collections.Counter(re.findall(r"^([\w.]+(?:Error|Exception|Detected))\b", text, re.M))
    is_clean = not re.search("deadlock detected|IntegrityError", text)
    return Row("Exceptions in the logs", str(dict(kinds)), "No deadlock or conflict", is_clean)
