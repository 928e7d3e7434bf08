import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, busy

SAMPLES = busy(60_000)
EMITTERS = [{"frequency": 99e6, "power_dbm": -40}]


def test_uncalibrated_samples_are_stored_untouched(tmp_path):
    done = measure(array_sensor(SAMPLES), tmp_path, "iq", duration_ms=50.0007, nskip=100)
    np.testing.assert_array_equal(done.data(), SAMPLES[100:50_100])
    assert done.recordings[0].content.iq.units == "FS"


def test_calibrated_floats_are_volts_across_50_ohms(tmp_path):
    done = measure(simulated_sensor(emitters=EMITTERS), tmp_path, "iq", duration_ms=2)
    assert done.recordings[0].content.iq.units == "volts"
    assert plain.power(done.data()).mean() / 100 == pytest.approx(1e-7, rel=1e-3)


def test_calibrated_integers_keep_full_scale_and_say_what_it_is(tmp_path):
    sensor = simulated_sensor(emitters=EMITTERS)
    done = measure(sensor, tmp_path, "iq", duration_ms=2, datatype="ci16_le")
    volts = (done.data() / 32768).view(complex) * done.recordings[0].content.iq.volts_per_full_scale
    assert plain.power(volts).mean() / 100 == pytest.approx(1e-7, rel=1e-3)


def test_integers_saturate_and_report_a_filters_overshoot(tmp_path):
    sensor = array_sensor(np.full(1000, 0.6 - 0.6j, np.complex64))
    values = {"duration_ms": 1, "datatype": "ci16_le", "filter": {"feedforward": [2]}}
    done = measure(sensor, tmp_path, "iq", **values)
    assert set(done.data().tolist()) == {32767, -32768}
    assert done.recordings[0].content.captures[0].overload


def test_each_frequency_has_a_recording_of_its_own_length(tmp_path):
    values = {"frequency": [2e8, 1e8], "duration_ms": [2, 1], "sample_rate": 1e6}
    done = measure(simulated_sensor(), tmp_path, "iq", **values)
    assert [len(done.data(number)) for number in (1, 2)] == [1000, 2000]


def test_filters_run_in_order_and_the_recorded_coefficients_are_the_ones_applied(tmp_path):
    asked = [
        {"type": "elliptic", "passband_edge": 200e3, "stopband_edge": 230e3},
        {"type": "kaiser", "passband_edge": 150e3, "stopband_edge": 180e3},
        {"feedforward": [0.5, 0.25], "feedback": [1, -0.25]},
    ]
    done = measure(array_sensor(SAMPLES), tmp_path, "iq", duration_ms=60, filter=asked)
    recorded, expected = done.recordings[0].content.filters, SAMPLES
    for each in recorded:
        expected = scipy.signal.lfilter(each.feedforward, each.feedback or 1, expected)
    assert [each.id for each in recorded] == ["iir_1", "fir_2", "iir_3"]
    assert_allclose(done.data(), expected, atol=1e-6)
