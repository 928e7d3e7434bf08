from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, noise, replaying, tone
from tests.support.system import reference


def with_bursts(*bursts):
    samples = noise(400_000, -60)
    for start, cycles_per_sample in bursts:
        samples[start : start + 6400] += tone(6400, cycles_per_sample, -20)
    return samples


@pytest.mark.parametrize("threshold", [{}, {"threshold": -30}, {"threshold_margin": 20}])
def test_the_samples_around_a_burst_are_stored_timed_and_annotated(tmp_path, threshold):
    samples = with_bursts((64_000, 0.1))
    values = {"pre_trigger_ms": 5, "duration_ms": 20, **threshold}
    done = measure(array_sensor(samples), tmp_path, "triggered_iq", **values)
    np.testing.assert_array_equal(done.data(), samples[59_000:84_000])
    content = done.recordings[0].content
    (event,), (capture,) = content.emissions, content.captures
    assert (event.sample_start, event.sample_count) == (5000, 6400)
    assert event.peak_power == pytest.approx(-20, abs=0.05)
    assert capture.time == datetime.fromtimestamp(1_700_000_000, UTC) + timedelta(milliseconds=59)
    assert capture.duration_s == 0.025


def test_a_sub_band_ignores_a_burst_outside_it(tmp_path):
    samples = with_bursts((64_000, -0.2), (192_000, 0.2))
    values = {"frequency_start": 100.15e6, "frequency_stop": 100.25e6, "threshold": -30}
    done = measure(array_sensor(samples), tmp_path, "triggered_iq", **values, duration_ms=10)
    np.testing.assert_array_equal(done.data(), samples[182_000:202_000])
    (event,) = done.recordings[0].content.emissions
    assert (event.frequency_low, event.frequency_high) == (100.15e6, 100.25e6)
    assert event.peak_power == pytest.approx(-20, abs=0.05)


@pytest.mark.parametrize("band", [{}, {"frequency_start": 99e6, "frequency_stop": 99.1e6}])
def test_noise_alone_is_a_success_with_no_data(tmp_path, band):
    done = measure(simulated_sensor(), tmp_path, "triggered_iq", timeout_ms=300, **band)
    assert done.detail.startswith("No event above")
    assert (done.recordings, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize(("threshold", "recordings"), [(-60.2, 1), (-59.8, 0)])
def test_a_calibrated_threshold_is_in_dbm(tmp_path, threshold, recordings):
    sensor = simulated_sensor(emitters=[{"frequency": 98.1e6, "power_dbm": -60}])
    values = {"threshold": threshold, "timeout_ms": 20, "duration_ms": 1, "sample_rate": 1e6}
    assert len(measure(sensor, tmp_path, "triggered_iq", **values).recordings) == recordings


@pytest.mark.parametrize("band", [{}, {"frequency_start": 868.85e6, "frequency_stop": 869.05e6}])
def test_it_catches_a_wireless_m_bus_burst(tmp_path, band):
    path = reference("recordings/rtlsdr_868.950M_1M6_samples2.cu8")
    with replaying(path, 1.6e6, 868.95e6) as (sensor, samples):
        done = measure(sensor, tmp_path, "triggered_iq", duration_ms=5, **band)
    # The file has noise at -20 dBFS, with spikes of -13 dBFS, until a burst at 0 dBFS.
    onset = 64 * np.argmax(plain.rows(plain.power(samples), 64).mean(axis=1) > 0.3)
    start = path.read_bytes().index(as_bytes(done.data())) // 2
    (event,) = done.recordings[0].content.emissions
    assert start + event.sample_start == pytest.approx(onset, abs=320)
    assert event.sample_count == 8000


def as_bytes(samples):
    return np.rint(samples.view(np.float32) * 128 + 127.5).astype(np.uint8).tobytes()


@pytest.mark.parametrize(("averaging_ms", "recordings"), [(None, 0), (0.02, 1)])
def test_a_spike_is_an_event_only_with_short_averaging(tmp_path, averaging_ms, recordings):
    samples = with_bursts()
    samples[50_000] = 10 ** (-33 / 20)
    values = {"averaging_ms": averaging_ms, "timeout_ms": 100}
    done = measure(array_sensor(samples), tmp_path, "triggered_iq", **values)
    assert len(done.recordings) == recordings
