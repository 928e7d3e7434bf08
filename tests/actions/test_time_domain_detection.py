import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, busy

SAMPLES = busy(100_000)
SERIES = {
    "min_power": ("minimum",),
    "max_power": ("maximum",),
    "mean_power": ("mean",),
    "median_power": ("median",),
    "sample_power": ("sample",),
    "m4s_power": plain.M4S,
}


@pytest.mark.parametrize(("detector", "series"), SERIES.items())
def test_each_detector_is_the_plain_one(tmp_path, detector, series):
    values = {"detector": detector, "number_of_samples": 7000, "count": 12, "nskip": 333}
    done = measure(array_sensor(SAMPLES), tmp_path, "time_domain_detection", **values)
    runs = plain.rows(plain.power(SAMPLES[333:].astype(complex)), 7000)[:12]
    expected = plain.m4s(runs.T)[[plain.M4S.index(name) for name in series]]
    assert_allclose(done.graph(), plain.db(expected), atol=0.001)
    (graph,) = done.recordings[0].content.graphs
    assert (graph.series, graph.y_units, graph.x.step) == (series, "dBFS", 0.007)


def test_steps_run_by_rising_frequency_each_with_its_own_settings(tmp_path):
    emitters = [{"frequency": 700e6, "power_dbm": -50}, {"frequency": 100e6, "power_dbm": -60}]
    values = {"frequency": [700e6, 100e6], "gain": [20, 45], "sample_rate": 1e6}
    done = measure(simulated_sensor(emitters=emitters), tmp_path, "time_domain_detection", **values)
    settings = [capture.settings for capture in done.recordings[0].content.captures]
    assert [(each.frequency, each.gain) for each in settings] == [(100e6, 45), (700e6, 20)]
    assert_allclose(done.data(), [-60, -50], atol=0.01)


def test_silence_reads_the_floor(tmp_path):
    sensor = array_sensor(np.zeros(1000, np.complex64))
    done = measure(sensor, tmp_path, "time_domain_detection", detector="m4s_power")
    assert done.data().tolist() == [-300] * 5
