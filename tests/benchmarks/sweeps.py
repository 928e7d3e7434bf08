"""Sweeps through SoapySDR's RTL-SDR module on a stand-in dongle, beside `rtl_power`."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from actions import dsp
from hardware.radios.interface import Range
from hardware.radios.soapy.habits import HABITS
from tests.benchmarks.rows import Row
from tests.support.isolated import call
from tests.support.measuring import bare_sensor, measure
from tests.support.signals import array_sensor, noise, tone
from tests.support.standins.building import standin_environment

REPEATS = 3
# At the default gain, which is 25.4 dB, they read about -20 and -12 dBFS.
CARRIERS = {100.3e6: -45, 433.92e6: -37}
SPAN = {"frequency_start": 88e6, "frequency_stop": 488e6, "resolution_bandwidth": 10e3}
RTL_POWER = [
    "rtl_power",
    "-f",
    "88M:488M:10k",
    "-c",
    "20%",
    "-g",
    "25",
    "-i",
    "1",
    "-1",
    os.devnull,
]
LOAD, BUSY_SWEEPS = 8, 3


def _dongle(**faults):
    tones = ",".join(f"{hertz}:{level}" for hertz, level in CARRIERS.items())
    return standin_environment(tones=tones, **faults)


def sweep():
    faults = {"image": 30, "alias": 1, "spur": "300e3:-50"}
    theirs = statistics.median(_seconds(RTL_POWER, _dongle()) for _ in range(REPEATS))
    plain_s, _, _ = call(_sweeps, False, **_dongle())
    seconds, added_ms, false = call(_sweeps, True, **_dongle(**faults))
    work = "Sweep of 88–488 MHz at 10 kHz"
    return [
        Row(
            f"{work}, rejection off",
            f"{plain_s:.2f} s, rtl_power {theirs:.2f} s",
            "no slower",
            plain_s <= theirs,
        ),
        Row(
            f"{work}, with mirrors, aliases and a spur",
            f"{seconds:.2f} s, {seconds / theirs:.2f}× rtl_power; {false} carriers wrong",
            "1.6×, none wrong",
            seconds <= 1.6 * theirs and not false,
        ),
        Row(
            "Added to a hop's retune, settling and dwell",
            f"{added_ms:.2f} ms",
            "under 1 ms",
            added_ms < 1,
        ),
    ]


def overlapped_sweep():
    rows = []
    for detector in ("mean", "max"):
        speed = call(_long_dwell, f"{detector}_power")
        work = f"A long dwell with the {detector} detector, at 20 MS/s"
        rows.append(Row(work, f"{speed:.0f} MS per CPU-s", "20 MS/s", speed >= 20))
    return rows


def busy_sweeps():
    with contextlib.ExitStack() as stack:
        for _ in range(LOAD):
            spinner = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(spinner.kill)
        runs = [call(_wide_sweep, **_dongle()) for _ in range(BUSY_SWEEPS)]
    seconds, retaken, missing = zip(*runs, strict=True)
    measured = f"{max(seconds):.0f} s at most; {sum(retaken)} hops retaken, {sum(missing)} missing"
    work = f"{BUSY_SWEEPS} sweeps of 70 MHz–1.7 GHz beside {LOAD} busy processes"
    return [Row(work, measured, "all finish, none missing", not sum(missing))]


def _seconds(command, variables):
    began = time.perf_counter()
    subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return time.perf_counter() - began


def _swept(sensor, **values):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = measure(sensor, Path(folder), "swept_tuned", **values)
        return time.perf_counter() - began, done.graph()[0], done.recordings[0].content


def _sweeps(reject):
    """The whole task, from its plan to its files. The radio is open, as a sensor keeps it."""
    dsp.load()
    sensor, retunes = bare_sensor("driver=rtlsdr"), []
    device = sensor.radio._device
    set_frequency = device.setFrequency

    def timed(*arguments):
        began = time.perf_counter()
        set_frequency(*arguments)
        retunes.append(time.perf_counter() - began)

    device.setFrequency = timed
    runs = [_swept(sensor, **SPAN, reject_spurious=reject) for _ in range(REPEATS)]
    sensor.radio.close()
    seconds, trace, content = sorted(runs, key=lambda run: run[0])[REPEATS // 2]
    dft, rate = content.graphs[0].dft, content.captures[0].settings.sample_rate
    listening_s = content.sweep.dwell_time + dft.samples * dft.overlap / rate
    needed_s = statistics.mean(retunes) + HABITS["rtlsdr"].settle_ms / 1000 + listening_s
    strong = 88e6 + 10e3 * np.flatnonzero(trace > np.median(trace) + 10)
    near = np.abs(strong[:, np.newaxis] - list(CARRIERS)) <= 20e3
    wrong = int((~near.any(axis=0)).sum() + (~near.any(axis=1)).sum())
    return seconds, 1000 * (seconds / len(content.sweep.hops.frequencies) - needed_s), wrong


def _wide_sweep():
    dsp.load()
    sensor = bare_sensor("driver=rtlsdr")
    seconds, _, content = _swept(sensor, frequency_start=70e6, frequency_stop=1.7e9)
    sensor.radio.close()
    return seconds, content.captures[0].overflows, len(content.sweep.hops.missing)


def _long_dwell(detector):
    dsp.load()
    count, rate = 2**20, 20e6
    sensor = array_sensor(noise(count, -50) + tone(count, 0.125, -10), rate)
    values = {"resolution_bandwidth": 75e3, "dwell_time": 0.5, "detector": detector}
    anywhere = sensor.radio.info.model_copy(update={"frequency_ranges": (Range(0, 1e9),)})
    sensor = replace(sensor, profile=replace(sensor.profile, radio=anywhere))
    began = time.process_time()
    _, _, content = _swept(sensor, frequency_start=99e6, frequency_stop=101e6, **values)
    samples = len(content.sweep.hops.frequencies) * content.sweep.dwell_time * rate
    return samples / (time.process_time() - began) / 1e6
