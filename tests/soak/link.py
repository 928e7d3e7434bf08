"""A sensor with a nearly full disk and retention on, reached only over a poor link."""

import contextlib
import hashlib
import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import httpx
import numpy as np

from tests.benchmarks.rows import Row
from tests.soak.lossy_link import LossyLink
from tests.support.disks import small_disk
from tests.support.live import BANDWATCH, LiveSensor, eventually
from tests.support.receiver import CallbackReceiver

LENGTH_S, SAMPLE_S = 1080, 10
# The ballast, the database's log and retention's share leave about 5 MB above the reserve.
DISK_MB, RESERVE_MB, RETENTION_MB = 36, 10, 6
SPECTRUM = {"action": "frequency_domain_detection", "parameters": {"fft_size": 256}}


def poor_link():
    with contextlib.ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        disk = running.enter_context(small_disk(folder / "disk", DISK_MB))
        limits = {"reserve_mb": RESERVE_MB, "retention_mb": RETENTION_MB}
        sensor = running.enter_context(
            LiveSensor(disk / "home", callback_allow="127.0.0.0/8", **limits)
        )
        receiver = running.enter_context(CallbackReceiver())
        uplink = running.enter_context(LossyLink(receiver.server_port))
        downlink = running.enter_context(LossyLink(httpx.URL(sensor.url).port))
        sensor.schedule("called", **SPECTRUM, interval=2, callback_url=f"{uplink.url}/")
        sensor.schedule("pulled", **SPECTRUM, interval=5)
        remote = [
            "env",
            f"BANDWATCH_TOKEN={sensor.token}",
            *BANDWATCH,
            "remote",
            "--url",
            downlink.url,
        ]
        pull = [*remote, "pull", folder / "data", "--entry", "pulled", "--delete"]
        samples = _watch(sensor, disk, pull)
        for entry in ("called", "pulled"):
            sensor.http.patch(f"schedule/{entry}/", json={"is_active": False})
        eventually(lambda: sensor.get("status")["scheduler"] == "idle")
        eventually(lambda: _succeeds(pull), timeout=600)
        eventually(lambda: sensor.get("status")["undelivered_callbacks"] == 0, timeout=900, every=1)
        faults = uplink.faults + downlink.faults
        return [_losses(sensor, receiver, folder / "data", faults), *_growth(samples)]


def _succeeds(command):
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def _watch(sensor, disk, pull):
    done, samples = threading.Event(), []

    def keep_pulling():
        while not done.wait(20):
            _succeeds(pull)

    puller = threading.Thread(target=keep_pulling)
    puller.start()
    try:
        for _ in range(LENGTH_S // SAMPLE_S):
            time.sleep(SAMPLE_S)
            family = sensor.family()
            # Not mapped files, whose share changes with whatever else runs on the computer.
            memory = sum(each.rss - each.shared for each in (p.memory_info() for p in family))
            descriptors = sum(process.num_fds() for process in family)
            samples.append((memory / 1e6, descriptors, shutil.disk_usage(disk).used / 1e6))
    finally:
        done.set()
        puller.join()
    return np.array(samples)


def _losses(sensor, receiver, data, faults):
    entries = {name: sensor.get(f"schedule/{name}/") for name in ("called", "pulled")}
    made = {name: set(range(1, entry["next_task_id"])) for name, entry in entries.items()}
    called = set()
    for post in receiver.posts:
        # The link cuts some short.
        with contextlib.suppress(ValueError):
            called |= {post.json["task_id"]} if post.json["status"] == "success" else set()
    pulled = {
        int(meta.stem.rpartition("_")[2])
        for meta in data.rglob("pulled_*.sigmf-meta")
        if hashlib.sha512(meta.with_suffix(".sigmf-data").read_bytes()).hexdigest()
        in meta.read_text()
    }
    lost = len(made["called"] - called) + len(made["pulled"] - pulled)
    lost += sum(entry["missed_tasks"] for entry in entries.values())
    retired = len(made["called"]) - sensor.get("tasks/completed/called/", limit=1)["count"]
    measured = (
        f"{len(called)} results called back and {len(pulled)} pulled, {lost} lost; "
        f"retention deleted {retired}; {dict(faults)}"
    )
    return Row(
        f"{LENGTH_S} s over a poor link", measured, "nothing lost", lost == 0 and retired > 0
    )


def _growth(samples):
    """The last quarter against the third."""
    earlier, later = (np.median(part, axis=0) for part in np.array_split(samples, 4)[2:])
    kinds = (("Anonymous memory, MB", 5), ("Descriptors", 5), ("Disk used, MB", 1))
    return [
        Row(
            f"  {name}",
            f"{before:.1f}, then {after:.1f}",
            f"at most {slack} more",
            after <= before + slack,
        )
        for (name, slack), before, after in zip(kinds, earlier, later, strict=True)
    ]
