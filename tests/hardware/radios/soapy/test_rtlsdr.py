"""The real RTL-SDR module of SoapySDR, over a stand-in for librtlsdr."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from hardware.radios.soapy.binding import soapy
from tests.support.system import ROOT, missing, need_soapy, program, reference

SCRIPT = """
import json, pathlib, sys
from tests.support.measuring import bare_sensor, measure

spec, directory, action, values = sys.argv[1:]
sensor = bare_sensor(spec)
measure(sensor, pathlib.Path(directory), action, **json.loads(values))
sensor.radio.close()
"""


@pytest.fixture
def run(tmp_path):
    wrapper = reference("dongle/with-dongle")
    need_soapy()
    program("cc", "gcc")
    if not any("rtlsdr" in module for module in soapy().listModules()):
        missing("needs the RTL-SDR module: apt install soapysdr-module-rtlsdr")

    def run(dongle, action, spec="driver=rtlsdr", **values):
        command = [
            wrapper,
            sys.executable,
            "-c",
            SCRIPT,
            spec,
            tmp_path,
            action,
            json.dumps(values),
        ]
        subprocess.run(command, env=os.environ | dongle, cwd=ROOT, check=True)
        metadata = json.loads((tmp_path / "test-1.sigmf-meta").read_text())
        return metadata, np.memmap(tmp_path / "test-1.sigmf-data", "<f4", "r")

    return run


def test_carriers_are_within_a_bin_and_a_tenth_of_a_decibel_with_no_old_samples(run):
    metadata, values = run(
        {"DONGLE_TONES": "100.3e6:-20,433.42e6:-20"},
        "frequency_domain_detection",
        spec="driver=rtlsdr,serial=00000001,ppm=12",
        frequency=[100e6, 433.92e6],
        sample_rate=2.4e6,
        gain=20,
    )
    (graph,) = metadata["global"]["ntia-algorithm:data_products"]
    steps = values.reshape(2, 5, 1024)
    for start, mean, carrier in zip(
        graph["x_start"], steps[:, 2], (100.3e6, 433.42e6), strict=True
    ):
        assert start + mean.argmax() * 2.4e6 / 1024 == pytest.approx(carrier, abs=2.4e6 / 1024)
        assert mean.max() == pytest.approx(-20, abs=0.1)
    # The second step's maximum where the first had its carrier. Noise there averages -59 dBFS.
    assert steps[1, 1, 512 + 128] < -45


def test_five_seconds_are_twelve_million_consecutive_samples(run):
    _, values = run({"DONGLE_RAMP": "1"}, "iq", frequency=1e8, sample_rate=2.4e6, duration_ms=5000)
    counter = np.rint(values * 128 + 127.4).astype(np.uint8).view("<u2")
    assert len(counter) == 12_000_000
    assert (np.diff(counter) == 1).all()
