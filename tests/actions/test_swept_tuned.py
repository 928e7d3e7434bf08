import tempfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from tests.support import plain
from tests.support.isolated import call
from tests.support.measuring import bare_sensor, measure, simulated_sensor
from tests.support.signals import array_sensor, busy
from tests.support.system import need_soapy, reference

SPAN = {"frequency_start": 100e6, "frequency_stop": 120e6, "sample_rate": 2.4e6}
# So much gain that the noise figure is the preselector's.
FRONT_END = {"preselector": {"gain": 50, "noise_figure": 4}, "receiver": {"gain_offset": -58}}
NOISE_DBM_PER_HZ = -173.975 + 4


def sweep(sensor, folder, **values):
    """The frequencies, the series, and the sweep as it was achieved."""
    done = measure(sensor, folder, "swept_tuned", **values)
    content = done.recordings[0].content
    axis, length = content.graphs[0].x, content.graphs[0].length
    return axis.start + axis.step * np.arange(length), done.graph().astype(float), content.sweep


def assert_finds_only(carriers, frequencies, trace, resolution, tolerance_db):
    step = frequencies[1] - frequencies[0]
    distances = np.abs(frequencies[:, np.newaxis] - list(carriers))
    for distance, level in zip(distances.T, carriers.values(), strict=True):
        nearest = distance <= step / 2 + resolution / 7
        assert trace[nearest].max() == pytest.approx(level, abs=tolerance_db)
    elsewhere = distances.min(axis=1) > step / 2 + 1.5 * resolution
    assert trace[elsewhere].max() < np.median(trace) + 7


def mean_db(levels):
    return plain.db(np.mean(10 ** (levels / 10)))


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"resolution_bandwidth": 10e3},
        {"resolution_bandwidth": 10e3, "frequency_step": 1e3},
        {"resolution_bandwidth": 3e3, "frequency_step": 250e3},
        {"resolution_bandwidth": 10e3, "video_bandwidth": 300},
        {"filter": {"passband_edge": 7e5, "stopband_edge": 8e5, "passband_ripple": 0.01}},
    ],
    ids=["defaults", "10 kHz", "fine step", "coarse step", "video filter", "filtered"],
)
def test_carriers_read_true_at_hop_centres_seams_and_ends_with_no_dc_spike(tmp_path, values):
    hops = sweep(simulated_sensor(), tmp_path, **SPAN, **values)[2].hops.frequencies
    places = [100e6, hops[2], hops[4] + 960e3, hops[6] - 12e3, hops[8] + 7e5, 118.1251e6, 120e6]
    carriers = {hertz: -60 - index for index, hertz in enumerate(places)}
    sensor = simulated_sensor(
        emitters=[{"frequency": hertz, "power_dbm": dbm} for hertz, dbm in carriers.items()],
        receiver={"dc_offset_dbfs": -30},
    )
    frequencies, (trace,), achieved = sweep(sensor, tmp_path, **SPAN, **values)
    assert_finds_only(carriers, frequencies, trace, achieved.resolution_bandwidth, 0.05)


@pytest.mark.parametrize(
    "values",
    [
        {"sample_rate": 14e6},
        {"resolution_bandwidth": 10e3},
        {"resolution_bandwidth": 250, "frequency_step": 10e3},
        {"resolution_bandwidth": 10e3, "frequency_step": 2e3},
        {"resolution_bandwidth": 10e3, "video_bandwidth": 100},
    ],
)
def test_the_noise_floor_is_true_whatever_the_step(tmp_path, values):
    _, (trace,), achieved = sweep(simulated_sensor(**FRONT_END), tmp_path, **SPAN | values)
    expected = NOISE_DBM_PER_HZ + plain.db(achieved.resolution_bandwidth)
    assert mean_db(trace) == pytest.approx(expected, abs=0.1)


def test_noise_has_the_mean_median_and_sample_of_one_bin(tmp_path):
    values = {"resolution_bandwidth": 2e3, "detector": "fft_m4s_power"}
    _, series, achieved = sweep(simulated_sensor(**FRONT_END), tmp_path, **SPAN, **values)
    series -= NOISE_DBM_PER_HZ + plain.db(achieved.resolution_bandwidth)
    # The k-th smallest of n exponential values has the mean 1/n + ... + 1/(n - k + 1).
    ordered = np.cumsum(1 / np.arange(16, 0, -1))
    expected = plain.db([1, ordered[7:9].mean(), 1])
    assert_allclose([mean_db(each) for each in series[2:]], expected, atol=0.15)
    assert 0 < mean_db(series[0]) - plain.db(ordered[0]) < 1
    assert mean_db(series[1]) > plain.db(ordered[-1])


def test_with_a_point_on_each_bin_the_trace_is_the_plain_m4s(tmp_path):
    samples = busy(1000 * 4 * 15)
    values = {"frequency_step": 1e3, "resolution_bandwidth": 3770, "video_bandwidth": 940}
    frequencies, series, _ = sweep(
        array_sensor(samples), tmp_path, **values, dwell_time=0.06, detector="fft_m4s_power"
    )
    spectra = plain.power(plain.spectra(samples.astype(complex), 1000))
    expected = plain.m4s(spectra.reshape(15, 4, 1000).mean(axis=1))
    assert (frequencies[0], frequencies[-1]) == (99.6e6, 100.4e6)
    assert_allclose(series, plain.db(expected[:, 100:901]), atol=0.01)


def test_the_maximum_holds_a_burst_that_only_one_look_sees(tmp_path):
    samples = busy(16_000) / 1000
    samples[5000:6000] += 0.1 * np.exp(2j * np.pi * 0.2137 * np.arange(1000))
    values = {"frequency_step": 100e3, "resolution_bandwidth": 3770, "detector": "fft_max_power"}
    frequencies, (trace,), _ = sweep(array_sensor(samples), tmp_path, **values)
    assert (frequencies[trace.argmax()], trace.max()) == pytest.approx((100.2e6, -20), abs=0.02)


def test_the_bandwidths_and_dwell_achieved_are_recorded(tmp_path):
    values = {"resolution_bandwidth": 10e3, "video_bandwidth": 1e3, "dwell_time": 0.02}
    achieved = sweep(simulated_sensor(), tmp_path, **SPAN, **values)[2]
    # 900 points come nearest to 3.77 × 2.4 MS/s / 10 kHz, and 5 × 10 transforms to 20 ms.
    assert achieved.resolution_bandwidth == pytest.approx(plain.enbw("flattop", 900, 2.4e6))
    assert achieved.video_bandwidth == pytest.approx(achieved.resolution_bandwidth / 10)
    assert achieved.dwell_time == pytest.approx(50 * 900 / 2.4e6)


def test_each_hop_has_its_own_gain_taken_out(tmp_path):
    carriers = {0.2e9: -60, 1.9e9: -60}
    emitters = [{"frequency": hertz, "power_dbm": -60} for hertz in carriers]
    sensor = simulated_sensor(emitters=emitters, receiver={"gain_slope_per_ghz": -5})
    values = {"frequency_start": 0.1e9, "frequency_stop": 2e9, "sample_rate": 56e6}
    frequencies, (trace,), achieved = sweep(sensor, tmp_path, **values)
    assert_finds_only(carriers, frequencies, trace, achieved.resolution_bandwidth, 0.1)


@pytest.mark.parametrize(("covered_to", "units"), [(120e6, "dBm"), (110e6, "dBFS")])
def test_a_trace_is_calibrated_everywhere_or_nowhere(tmp_path, covered_to, units):
    data = {100e6: {"gain": 30}, covered_to: {"gain": 30}}
    written = {"calibration_parameters": ["frequency"], "calibration_data": data}
    sensor = simulated_sensor(calibrations=Calibrations(parse_tables(written, "t", "gain", [])))
    done = measure(sensor, tmp_path, "swept_tuned", **SPAN)
    assert done.recordings[0].content.graphs[0].y_units == units
    assert np.ptp(done.graph()) < 15


def test_an_overloaded_hop_is_named(tmp_path):
    sensor = simulated_sensor(emitters=[{"frequency": 110e6, "power_dbm": -10}])
    done = measure(sensor, tmp_path, "swept_tuned", **SPAN)
    hops = done.recordings[0].content.sweep.hops
    assert hops.overloaded == tuple(each for each in hops.frequencies if abs(each - 110e6) < 1.2e6)
    assert done.recordings[0].content.captures[0].overload


WIDE = {"frequency_start": 88e6, "frequency_stop": 488e6, "resolution_bandwidth": 10e3}


def sweep_the_dongle():
    with tempfile.TemporaryDirectory() as folder:
        frequencies, (trace,), achieved = sweep(bare_sensor("driver=rtlsdr"), Path(folder), **WIDE)
    return frequencies.tolist(), trace.tolist(), achieved.hops.frequencies


def test_a_wide_sweep_through_the_rtlsdr_driver_finds_every_carrier_and_nothing_else():
    need_soapy()
    wrapper = reference("dongle/with-dongle")
    # The first two hops fill each other's centres, and the second one's upper edge is a seam.
    first, second, seam = 88.96e6, 89.904e6, 90.864e6
    carriers = {first: -20, second: -25, seam: -22, 100.305e6: -30, 433.92e6: -12, 488e6: -18}
    tones = ",".join(f"{hertz}:{dbfs}" for hertz, dbfs in carriers.items())
    frequencies, trace, hops = call(sweep_the_dongle, wrapper=[wrapper], DONGLE_TONES=tones)
    assert hops[:2] == [first, second]
    assert_finds_only(carriers, np.array(frequencies), np.array(trace), 10e3, 0.3)
