"""How fast the measurements run, beside whole-array NumPy and SciPy.

Each side runs in a fresh process, on samples made before its clock starts. Ours is a whole
task, from reading the radio's blocks to the recording on the disk, in a process that has loaded
its kernels, as a sensor's has. CPU time counts every thread.
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from actions import dsp
from tests.benchmarks.rows import Row
from tests.support import plain
from tests.support.isolated import call
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, noise

RATE = 14e6
SAMPLES = 56_000_000
OVERLAPPED_SAMPLES = 40_000_000
# Played in a loop. No transform or frame divides it.
LOOP_SAMPLES = 2**20 + 77
REPEATS = 3


def channel_statistics():
    baseline_s = call(_plain_channel_statistics)
    cpu_s, peak_mb = call(_task, "channel_statistics", {"duration_ms": 4000}, REPEATS)
    long_s, long_mb = call(_task, "channel_statistics", {"duration_ms": 40_000}, 1)
    work = "channel_statistics, {} s at 14 MS/s".format
    return [
        Row(
            work(4),
            f"{cpu_s:.2f} CPU-s, {baseline_s / cpu_s:.1f}× less than plain ({baseline_s:.1f})",
            "8× less",
            baseline_s / cpu_s >= 8,
        ),
        Row(f"{work(4)}: peak memory", f"{peak_mb:.0f} MB", "under 350 MB", peak_mb < 350),
        Row(
            f"{work(40)}: peak memory",
            f"{long_mb:.0f} MB, in {long_s:.1f} CPU-s",
            "under 350 MB",
            long_mb < 350,
        ),
    ]


def paced_channels():
    share, overflows = call(_paced_channels)
    return [
        Row(
            "channel_statistics, 15 channels of 4 s on a paced radio",
            f"{100 * share:.1f} % of the time capturing, {overflows} overflows",
            "97 %, no overflow",
            share >= 0.97 and not overflows,
        )
    ]


def m4s():
    baseline_s = call(_plain_m4s)
    values = {"fft_size": 1024, "nffts": SAMPLES // 1024}
    cpu_s, _ = call(_task, "frequency_domain_detection", values, REPEATS)
    speed, ratio = SAMPLES / cpu_s / 1e6, baseline_s / cpu_s
    return [
        Row(
            "M4S, 1024 points, 4 s at 14 MS/s",
            f"{speed:.0f} MS per CPU-s, {ratio:.1f}× plain ({baseline_s:.1f} CPU-s)",
            "60 MS/s, 2× plain",
            speed >= 60 and ratio >= 2,
        )
    ]


def overlapped_m4s():
    rows = []
    # The least that reads equal bursts within 1.5 dB through the flat top, and two usual ones.
    for overlap in (0.75, 0.88, 0.9):
        stride = int(1024 * (1 - overlap))
        values = {"fft_size": 1024, "nffts": OVERLAPPED_SAMPLES // stride, "overlap": overlap}
        cpu_s, _ = call(_task, "frequency_domain_detection", values, REPEATS)
        speed = OVERLAPPED_SAMPLES / cpu_s / 1e6
        work = f"M4S, 1024 points, {100 * overlap:.0f} % overlap"
        rows.append(Row(work, f"{speed:.1f} MS per CPU-s", "20 MS/s", speed >= 20))
    return rows


def _timed(clock, function, *arguments, **keywords):
    began = clock()
    result = function(*arguments, **keywords)
    return clock() - began, result


def _peak_mb():
    """Not getrusage's figure, which a process inherits from its parent."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _task(action_type, values, repeats):
    dsp.load()
    sensor = array_sensor(noise(LOOP_SAMPLES), RATE)
    with tempfile.TemporaryDirectory() as folder:
        times = [
            _timed(time.process_time, measure, sensor, Path(folder), action_type, **values)[0]
            for _ in range(repeats)
        ]
    return statistics.median(times), _peak_mb()


def _plain_seconds(calculate):
    samples = np.resize(noise(LOOP_SAMPLES), SAMPLES)
    times = [_timed(time.process_time, calculate, samples)[0] for _ in range(REPEATS)]
    return statistics.median(times)


def _plain_channel_statistics():
    return _plain_seconds(lambda x: plain.channel_statistics(x, RATE, np.arange(-150.0, 1)))


def _plain_m4s():
    return _plain_seconds(lambda x: plain.db(plain.m4s(plain.power(plain.spectra(x, 1024)))))


def _paced_channels():
    dsp.load()
    sensor = simulated_sensor()
    sensor.radio.paced = True
    values = {"frequency": [3555e6 + 10e6 * n for n in range(15)], "duration_ms": 4000}
    with tempfile.TemporaryDirectory() as folder:
        seconds, done = _timed(
            time.perf_counter, measure, sensor, Path(folder), "channel_statistics", **values
        )
    captures = done.recordings[0].content.captures
    return sum(c.duration_s for c in captures) / seconds, sum(c.overflows for c in captures)
