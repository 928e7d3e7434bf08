import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from actions import dsp
from actions.dsp import statistics
from hardware.errors import SamplesLostError
from tests.support import plain
from tests.support.measuring import measure
from tests.support.signals import array_sensor, busy, noise, replaying
from tests.support.system import reference

RECORDINGS = [
    ("modes1.bin", 2e6, -14.23),
    ("rtlsdr_868.950M_1M6_samples2.cu8", 1.6e6, -15.75),
    ("g001_868.3M_250k.cu8", 250e3, 0.25),
]


def losing_samples(samples, gaps):
    sensor = array_sensor(samples)
    read, left = sensor.radio.read, [gaps]

    def unreliable(into):
        if left[0] and sensor.radio.position > 30_000:
            left[0] -= 1
            raise SamplesLostError("overflow")
        return read(into)

    sensor.radio.read = unreliable
    return sensor


def test_a_capture_with_a_gap_is_made_again_from_rest(tmp_path):
    samples, values = busy(80_000), {"duration_ms": 80, "filter": {"feedforward": [0, 1]}}
    done = measure(losing_samples(samples, 2), tmp_path, "iq", **values)
    assert_allclose(done.data(), np.insert(samples[:-1], 0, 0), atol=1e-6)
    assert done.recordings[0].content.captures[0].overflows == 2


def test_three_gaps_fail_the_task(tmp_path):
    with pytest.raises(SamplesLostError, match="each of 3 attempts"):
        measure(losing_samples(busy(80_000), 3), tmp_path, "iq", duration_ms=80)


@pytest.fixture(params=RECORDINGS, ids=lambda each: each[0])
def recording(request):
    name, rate, mean_dbfs = request.param
    with replaying(reference(f"recordings/{name}"), rate) as (sensor, samples):
        yield sensor, samples, rate, mean_dbfs


def test_real_recordings_read_as_they_do_whole(tmp_path, recording):
    sensor, samples, rate, mean_dbfs = recording
    values = {"number_of_samples": len(samples), "detector": "m4s_power"}
    done = measure(sensor, tmp_path, "time_domain_detection", **values)
    assert_allclose(done.data(), plain.db(plain.m4s(plain.power(samples))), atol=0.001)
    assert done.data()[2] == pytest.approx(mean_dbfs, abs=0.005)

    done = measure(sensor, tmp_path, "frequency_domain_detection", nffts=len(samples) // 1024)
    expected = plain.m4s(plain.power(plain.spectra(samples, 1024)))
    assert_allclose(done.graph(), plain.db(expected), atol=0.01)

    values = {"duration_ms": len(samples) / rate * 1000, "start_from_rest": True}
    done = measure(sensor, tmp_path, "channel_statistics", **values)
    expected = plain.channel_statistics(samples, rate, np.arange(-150.0, 1))
    for index, product in enumerate(["psd", "over_time", "frame", "apd"]):
        assert_allclose(done.graph(index).squeeze(), expected[product], atol=0.01)


@pytest.mark.parametrize(
    ("action_type", "values", "field", "length"),
    [
        ("iq", {"filter": {"passband_edge": 1e6, "stopband_edge": 2e6}}, "duration_ms", 100),
        ("time_domain_detection", {"detector": "m4s_power"}, "number_of_samples", 1_400_000),
        ("frequency_domain_detection", {"fft_size": 128}, "nffts", 11_000),
        ("swept_tuned", {"detector": "fft_m4s_power", "frequency_step": 4e5}, "dwell_time", 0.1),
        ("channel_statistics", {}, "duration_ms", 100),
        ("occupancy", {}, "duration_ms", 100),
        ("triggered_iq", {}, "timeout_ms", 100),
    ],
)
def test_memory_does_not_grow_with_the_capture(
    tmp_path, monkeypatch, action_type, values, field, length
):
    # So that a short capture is already too long to be kept for an exact median.
    monkeypatch.setattr(statistics, "EXACT_VALUES", 2**16)
    dsp.load()
    sensor, peaks = array_sensor(noise(2**18 + 1), 14e6), []
    for times in (1, 6):
        tracemalloc.start()
        measure(sensor, tmp_path, action_type, **values, **{field: times * length})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # Keeping only the power of the further samples would take 28 MB.
    assert peaks[1] < peaks[0] + 5e6
