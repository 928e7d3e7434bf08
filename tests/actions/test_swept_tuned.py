import tempfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from hardware.errors import SamplesLostError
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
    values = {"resolution_bandwidth": 2e3, "detector": "fft_m4s_power", "dwell_time": 0.03}
    _, series, achieved = sweep(simulated_sensor(**FRONT_END), tmp_path, **SPAN, **values)
    series -= NOISE_DBM_PER_HZ + plain.db(achieved.resolution_bandwidth)
    # The median of exponential noise is ln 2 of its mean.
    assert_allclose([mean_db(each) for each in series[2:]], plain.db([1, np.log(2), 1]), atol=0.15)
    assert mean_db(series[0]) < -15 < 7 < mean_db(series[1])


@pytest.mark.parametrize(("overlap", "stride"), [(0, 1000), (None, 166)])
def test_with_a_point_on_each_bin_the_trace_is_the_plain_m4s(tmp_path, overlap, stride):
    samples, video = busy(70_000), round(4000 / stride)
    values = {"frequency_step": 1e3, "resolution_bandwidth": 3770, "video_bandwidth": 940}
    values |= {"dwell_time": 0.06, "detector": "fft_m4s_power", "overlap": overlap}
    frequencies, series, _ = sweep(array_sensor(samples), tmp_path, **values)
    rows = np.lib.stride_tricks.sliding_window_view(samples.astype(complex), 1000)[::stride]
    spectra = plain.power(plain.spectra(rows[: 15 * video].reshape(-1), 1000))
    expected = plain.m4s(spectra.reshape(15, video, 1000).mean(axis=1))
    assert (frequencies[0], frequencies[-1]) == (99.6e6, 100.4e6)
    assert_allclose(series, plain.db(expected[:, 100:901]), atol=0.01)


def burst_at(start, length, total=13_000):
    samples = busy(total) / 1000
    samples[start : start + length] += 0.1 * np.exp(2j * np.pi * 0.2137 * np.arange(length))
    return array_sensor(samples)


BRIEF = {"frequency_step": 100e3, "resolution_bandwidth": 3770, "dwell_time": 0.012}


@pytest.mark.parametrize("length", [5, 130, 1000])
def test_equal_bursts_read_alike_whenever_they_come(tmp_path, length):
    peaks = [
        sweep(burst_at(start, length), tmp_path, **BRIEF, detector="max_power")[1].max()
        for start in range(5000, 5111, 10)
    ]
    assert np.ptp(peaks) < 1.4


def test_a_burst_as_long_as_the_recording_says_reads_its_full_level(tmp_path):
    done = measure(burst_at(0, 1), tmp_path, "swept_tuned", **BRIEF, detector="max_power")
    length = round(done.recordings[0].content.shortest_burst * 1e6)
    for start in range(5000, 5100, 25):
        trace = sweep(burst_at(start, length), tmp_path, **BRIEF, detector="max_power")[1]
        assert trace.max() == pytest.approx(-20, abs=1)


@pytest.mark.parametrize("length", [20, 375, 4000])
def test_a_burst_keeps_its_energy_whenever_it_comes(tmp_path, length):
    for start in range(3000, 3170, 34):
        trace = sweep(burst_at(start, length), tmp_path, **BRIEF, detector="integrated_power")[1]
        total = plain.db(np.sum(10 ** (trace / 10)))
        assert total == pytest.approx(-20 + plain.db(length / 12_000), abs=0.2)


@pytest.mark.parametrize(("period_ms", "step"), [(0.75, 100e3), (0.3, 10e3), (2, 1e6)])
def test_the_mean_of_a_pulse_train_is_its_mean_power(tmp_path, period_ms, step):
    keyed = {"frequency": 111e6, "power_dbm": -50, "on_ms": period_ms / 2, "period_ms": period_ms}
    values = {"frequency_step": step, "resolution_bandwidth": 30e3, "dwell_time": 0.006}
    trace = sweep(simulated_sensor(emitters=[keyed]), tmp_path, **SPAN, **values)[1]
    # A few per cent are in keying sidebands beyond the resolution bandwidth.
    assert trace.max() == pytest.approx(-53.1, abs=0.2)


@pytest.mark.parametrize("reject", [True, False])
def test_the_end_points_are_as_wide_as_the_others(tmp_path, reject):
    emitters = [{"frequency": hertz, "power_dbm": -50} for hertz in (87.6e6, 108.3e6)]
    values = {"frequency_start": 88e6, "frequency_stop": 108.9e6, "frequency_step": 1e6}
    values |= {"resolution_bandwidth": 10e3, "sample_rate": 2.4e6, "reject_spurious": reject}
    _, (trace,), _ = sweep(simulated_sensor(emitters=emitters), tmp_path, **values)
    assert_allclose(trace[[0, -1]], -50, atol=0.05)


@pytest.mark.parametrize("step", [1e3, 37e3, 1e6, 7e6])
def test_an_integrated_trace_sums_to_the_power_in_the_band(tmp_path, step):
    emitters = [
        {"frequency": 104.5e6, "power_dbm": -60, "modulation": "ofdm", "bandwidth": 3e6},
        {"frequency": 110.2e6, "power_dbm": -60, "bandwidth": 200e3},
        {"frequency": 113.5e6, "power_dbm": -60},
    ]
    values = {"frequency_step": step, "resolution_bandwidth": 10e3, "dwell_time": 0.03}
    sensor = simulated_sensor(emitters=emitters)
    trace = sweep(sensor, tmp_path, **SPAN, **values, detector="fft_integrated_power")[1]
    assert plain.db(np.sum(10 ** (trace / 10))) == pytest.approx(-60 + plain.db(3), abs=0.1)


def test_a_smaller_share_of_each_hop_takes_more_hops(tmp_path):
    hops = [
        np.diff(sweep(simulated_sensor(), tmp_path, **SPAN, hop_share=share)[2].hops.frequencies)
        for share in (None, "40 %")
    ]
    assert 0.9e6 < hops[0].max() < 0.96e6
    assert 0.4e6 < hops[1].max() < 0.48e6


def test_a_span_at_the_end_of_the_radios_range_has_no_dc_spike(tmp_path):
    sensor = simulated_sensor(receiver={"dc_offset_dbfs": -30})
    for reject in (True, False):
        values = {"frequency_start": 5998.3e6, "frequency_stop": 6000.9e6, "sample_rate": 2.4e6}
        _, (trace,), _ = sweep(sensor, tmp_path, **values, reject_spurious=reject)
        assert trace.max() < np.median(trace) + 5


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


def losing_samples_at(sensor, is_lost):
    start = sensor.radio.start

    def unreliable(count):
        if is_lost(sensor.radio.tuned, count):
            raise SamplesLostError("overflow")
        return start(count)

    def tune(settings, tune=sensor.radio.tune):
        sensor.radio.tuned = settings.frequency
        return tune(settings)

    sensor.radio.start, sensor.radio.tune = unreliable, tune
    return sensor


@pytest.mark.parametrize(("lost_width", "has_gap"), [(0.9e6, False), (5e6, True)])
def test_hops_that_cannot_be_had_are_marked_and_the_rest_is_kept(tmp_path, lost_width, has_gap):
    sensor = simulated_sensor(emitters=[{"frequency": 117e6, "power_dbm": -60}])
    sensor = losing_samples_at(sensor, lambda hertz, _: 0 < hertz - 105e6 < lost_width)
    done = measure(sensor, tmp_path, "swept_tuned", **SPAN)
    (trace,), hops = done.graph(), done.recordings[0].content.sweep.hops
    frequencies = np.linspace(100e6, 120e6, len(trace))
    distance = np.abs(frequencies[:, np.newaxis] - hops.frequencies).min(axis=1)
    assert np.isnan(trace[distance > 0.98e6]).all()
    assert np.isfinite(trace[distance < 0.94e6]).all()
    assert np.isnan(trace).any() == has_gap
    assert np.nanmax(trace) == pytest.approx(-60, abs=0.05)
    assert hops.missing
    assert all(0 < each - 105e6 < lost_width for each in hops.missing)
    assert [each.partition(":")[0] for each in done.warnings] == ["missing_hops"]


def test_a_radio_that_delivers_nothing_fails_the_sweep_soon(tmp_path):
    tried = []
    sensor = losing_samples_at(simulated_sensor(), lambda hertz, _: not tried.append(hertz))
    with pytest.raises(SamplesLostError, match="each of 3 attempts"):
        measure(sensor, tmp_path, "swept_tuned", **SPAN)
    assert len(set(tried)) == 3


def test_a_long_dwell_that_cannot_be_overlapped_in_time_is_made_without(tmp_path):
    # Overlapped, a capture is longer than the dwell by most of a transform.
    sensor = losing_samples_at(simulated_sensor(), lambda _, count: count > 1_200_300)
    values = {"frequency_start": 100e6, "frequency_stop": 100.1e6, "resolution_bandwidth": 10e3}
    done = measure(sensor, tmp_path, "swept_tuned", **values, sample_rate=2.4e6, dwell_time=0.5)
    assert done.recordings[0].content.graphs[0].dft.overlap == 0
    assert [each.partition(":")[0] for each in done.warnings] == ["no_overlap"]


WIDE = {"frequency_start": 88e6, "frequency_stop": 188e6, "resolution_bandwidth": 10e3}


def sweep_the_dongle():
    with tempfile.TemporaryDirectory() as folder:
        frequencies, (trace,), _ = sweep(bare_sensor("driver=rtlsdr"), Path(folder), **WIDE)
    return frequencies.tolist(), trace.tolist()


def test_another_virtual_dongle_gives_its_carriers_and_nothing_else():
    need_soapy()
    carriers = {88e6: -20, 100.305e6: -30, 133.92e6: -10, 188e6: -18}
    air = {"TONES": ",".join(f"{hertz}:{dbfs}" for hertz, dbfs in carriers.items()), "NOISE": -42}
    air |= {"IMAGE": 30, "ALIAS": 1, "SPUR": "300e3:-50", "DC": -25, "FLICKER": 50e3}
    variables = {f"DONGLE_{name}": str(value) for name, value in air.items()}
    frequencies, trace = call(
        sweep_the_dongle, wrapper=[reference("dongle/with-dongle")], **variables
    )
    assert_finds_only(carriers, np.array(frequencies), np.array(trace), 10e3, 0.3)
