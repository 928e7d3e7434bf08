"""Ten sensors from one terminal, one of which is killed in the middle of a transfer."""

import contextlib
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import sigmf

from bandwatch.client import Result
from tests.benchmarks.rows import Row
from tests.support.live import BANDWATCH, LiveSensor, eventually

SENSORS, ROUNDS = 10, 10


def fleet():
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as running:
        folder = Path(name)
        sensors = {
            f"s{n}": running.enter_context(LiveSensor(folder / f"s{n}")) for n in range(SENSORS)
        }
        listed = {name: {"url": each.url, "token": each.token} for name, each in sensors.items()}
        (folder / "fleet.yml").write_text(json.dumps({"sensors": listed}))
        remote = [*BANDWATCH, "remote", "--fleet", folder / "fleet.yml", "--json"]
        return [_spread(remote), _interrupted_pull(remote, sensors["s3"], folder / "data")]


def _spread(remote):
    spreads = []
    for number in range(ROUNDS):
        words = ["schedule", f"round{number}", "iq", "sample_rate=1M", "duration_ms=100"]
        answers = json.loads(subprocess.check_output([*remote, *words, "--wait"]))
        times = [Result.model_validate(each).first_sample_time for each in answers.values()]
        spreads.append(1000 * (max(times) - min(times)).total_seconds())
    measured = (
        f"median {statistics.median(spreads):.1f} ms, worst {max(spreads):.1f} ms of {ROUNDS}"
    )
    return Row(
        f"Spread of first samples, {SENSORS} sensors on one host", measured, "reported", True
    )


def _interrupted_pull(remote, victim, data):
    victim.run("large", "iq", sample_rate=10e6, duration_ms=5000)
    part = data / "s3" / ".large_1.sigmf-data.part"
    pull = subprocess.Popen(
        [*remote, "pull", data, "--delete"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    eventually(lambda: part.exists() and part.stat().st_size > 50e6, every=0.005)
    victim.kill_all()
    _, complaints = pull.communicate()
    had, others = part.stat().st_size, len(list(data.glob("*/round*.sigmf-data")))
    victim.start()
    time.sleep(1)
    worker = victim.named("web")[-1]
    before = worker.io_counters().read_chars
    again = subprocess.run([*remote, "pull", data, "--delete"], capture_output=True, check=False)
    sent = worker.io_counters().read_chars - before
    sigmf.fromfile(data / "s3" / "large_1.sigmf-meta").validate()
    streams = [
        len(sigmf.fromfile(path).get_stream_names()) for path in data.glob("*.sigmf-collection")
    ]
    measured = (
        f"exit {pull.returncode} naming {complaints.split(':')[0]}, {others} others pulled; "
        f"had {had / 1e6:.0f} of 400 MB, then fetched {sent / 1e6:.0f} MB; "
        f"{len(streams)} collections"
    )
    resumed = had + sent < 420e6 and again.returncode == 0 and victim.results("large") == []
    met = pull.returncode == 3 and resumed and streams == [SENSORS] * ROUNDS
    return Row("One killed in mid-transfer", measured, "named, then resumed", met)
