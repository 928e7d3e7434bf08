import numpy as np
import pytest

from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, tone

EMITTERS = [{"frequency": 98e6 + 14e6 / 8, "power_dbm": -50}]


def read(sensor, folder, action_type="time_domain_detection", **values):
    done = measure(sensor, folder, action_type, **values)
    return done.graph(), done.recordings[0].content


def calibrated_tone(dbfs, **point):
    written = {"calibration_parameters": [], "calibration_data": point}
    tables = Calibrations(parse_tables(written, "sensor_calibration.json", "gain", []))
    return array_sensor(tone(1000, 0.1, dbfs), calibrations=tables)


@pytest.mark.parametrize(
    ("values", "units", "expected"),
    [
        ({}, "dBm", -20 + 10 - 30),
        ({"units": "watts"}, "watts", 1e-7),
        ({"units": "volts"}, "volts", np.sqrt(2 * 50 * 1e-7)),
        ({"units": "dBFS"}, "dBFS", -20),
        ({"calibration_adjust": False}, "dBFS", -20),
    ],
)
def test_units(tmp_path, values, units, expected):
    level, content = read(calibrated_tone(-20, gain=30), tmp_path, **values)
    assert (level[0, 0], content.graphs[0].y_units) == (pytest.approx(expected, rel=1e-5), units)


@pytest.mark.parametrize(
    ("action_type", "values"),
    [
        ("time_domain_detection", {}),
        ("frequency_domain_detection", {"detector": "fft_mean_power", "nffts": 5}),
        ("swept_tuned", {}),
    ],
)
@pytest.mark.parametrize(
    ("reference", "dbm"),
    [("receiver input", -30), ("antenna output", -50), ("output of isotropic antenna", -52.15)],
)
def test_reference_points(tmp_path, action_type, values, reference, dbm):
    sensor = simulated_sensor(emitters=EMITTERS)
    watts, content = read(sensor, tmp_path, action_type, reference=reference, units="W", **values)
    assert 10 * np.log10(watts.max()) + 30 == pytest.approx(dbm, abs=0.02)
    assert content.graphs[0].reference == reference


def test_the_complex_spectrum_is_in_volts(tmp_path):
    sensor = simulated_sensor(emitters=EMITTERS)
    parts, _ = read(sensor, tmp_path, "frequency_domain_detection", detector="fft_sample_iq")
    assert np.hypot(*parts).max() == pytest.approx(np.sqrt(100 * 1e-8), rel=1e-3)


@pytest.mark.parametrize(("dbm", "overload"), [(-40.1, False), (-39.9, True)])
def test_mean_power_above_the_compression_point_is_overload(tmp_path, dbm, overload):
    sensor = calibrated_tone(dbm - 10 + 30, gain=30, compression_point=-40)
    (capture,) = read(sensor, tmp_path)[1].captures
    assert (capture.overload, capture.clipped_samples) == (overload, 0)


def test_overload_is_judged_before_the_filters(tmp_path):
    stop = {"passband_edge": 1e4, "stopband_edge": 5e4}
    level, content = read(calibrated_tone(-0.1, gain=0), tmp_path, filter=stop, units="dBFS")
    assert level[0, 0] < -39
    assert content.captures[0].overload
