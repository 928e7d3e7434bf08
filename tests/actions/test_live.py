import itertools
from dataclasses import replace

import numpy as np
import pytest

from actions.live.analyser import Analyser
from actions.live.view import View
from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from hardware.radios.interface import Range
from hardware.radios.simulated import INFO
from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.scenes import FRONT_END, NOISE_DBM_PER_HZ, RATE, RECEIVER, calibrated
from tests.support.signals import array_sensor, tone


def sensor_hearing(carriers, **receiver):
    emitters = [{"frequency": hertz, "power_dbm": dbm} for hertz, dbm in carriers.items()]
    return simulated_sensor(emitters=emitters, receiver=RECEIVER | receiver, **FRONT_END)


def one_pass(sensor, **view):
    frames = Analyser(View(**view)).frames(sensor)
    frame = next(each for each in frames if each.progress == 1)
    return frame, frame.scale.first + frame.scale.step * np.arange(len(frame.mean))


@pytest.mark.parametrize("span", [10e3, 300e3, 1.9e6, 2e6, 30e6])
def test_carriers_and_noise_read_as_the_scene_has_them(span):
    carriers = {433.92e6 - 0.31 * span: -70, 433.92e6 + 0.4321 * span: -83}
    frame, frequencies = one_pass(
        sensor_hearing(carriers), frequency=433.92e6, span=span, sample_rate=RATE
    )
    scale = frame.scale
    assert (scale.units, scale.reference, frame.overload) == ("dBm", "antenna output", False)
    assert (scale.tuned is None) == (span > 0.8 * RATE)
    assert frequencies[[0, -1]] == pytest.approx(
        [433.92e6 - span / 2, 433.92e6 + span / 2], abs=scale.step
    )
    distances = np.abs(frequencies[:, np.newaxis] - list(carriers))
    assert frame.mean[distances.argmin(axis=0)] == pytest.approx([-70, -83], abs=0.1)
    assert frame.maximum[distances.argmin(axis=0)[1]] == pytest.approx(-83, abs=1)
    noise = frame.mean[distances.min(axis=1) > 4 * scale.resolution_bandwidth]
    expected = NOISE_DBM_PER_HZ + plain.db(scale.resolution_bandwidth)
    assert plain.db(np.mean(10 ** (noise / 10))) == pytest.approx(
        expected, abs=0.3 if span > 1e4 else 1.5
    )


def test_a_frame_is_the_recording_that_would_be_made_of_it_with_receiver_cal(tmp_path):
    made = calibrated(sensor_hearing({}, droop=2), tmp_path)[1]

    def sensor():
        fresh = sensor_hearing({100.9e6: -70}, droop=2)
        return replace(fresh, profile=replace(fresh.profile, receiver_calibrations=[made]))

    view = View(frequency=100e6, sample_rate=RATE).settled(INFO)
    frame, frequencies = one_pass(sensor(), **view.model_dump())
    parameters = view.as_spectrum(sensor().profile)
    _, maximum, mean, *_ = measure(
        sensor(), tmp_path, "frequency_domain_detection", **parameters
    ).graph()
    bins = np.round((frequencies - 100e6) / RATE * len(mean)).astype(int) + len(mean) // 2
    assert frame.mean == pytest.approx(mean[bins], abs=0.001)
    assert frame.maximum == pytest.approx(maximum[bins], abs=0.001)
    assert frame.mean.max() == pytest.approx(-70, abs=0.2)
    assert (
        one_pass(sensor_hearing({100.9e6: -70}, droop=2), **view.model_dump())[0].mean.max() < -71
    )


@pytest.mark.parametrize("span", [500e3, 5e6])
def test_the_radios_dc_spike_is_not_shown_as_a_signal_where_one_has_tuned(span):
    sensor = sensor_hearing({}, dc_offset_dbfs=-30)
    frame, _ = one_pass(sensor, frequency=433.92e6, span=span, sample_rate=RATE)
    assert frame.mean.max() < np.median(frame.mean) + 6


@pytest.mark.parametrize("span", [1e6, 30e6])
def test_overload_shows_in_the_first_frame_that_has_it(span):
    view = View(frequency=100e6, span=span, sample_rate=RATE)
    frame = next(Analyser(view).frames(sensor_hearing({100.1e6 - span / 2: -5})))
    assert frame.overload


def test_a_radio_with_one_frequency_and_no_calibration_reads_in_dbfs():
    frame, frequencies = one_pass(array_sensor(tone(10**5, 0.125, -20)), span=400e3)
    assert (frame.scale.units, frame.scale.tuned) == ("dBFS", 100e6)
    assert frame.mean[np.abs(frequencies - 100.125e6).argmin()] == pytest.approx(-20, abs=0.02)


def test_a_sweep_goes_on_from_where_it_had_to_let_go():
    sensor = sensor_hearing({112e6: -70})
    analyser = Analyser(View(frequency=100e6, span=30e6, sample_rate=RATE))
    frames = [next(analyser.frames(sensor)) for _ in range(5)]
    assert [each.passes for each in frames] == [1, 1, 1, 1, 2]
    # Each point is new exactly once in a pass, and stays on the screen after that.
    assert (sum(np.isfinite(each.maximum) for each in frames[:4]) == 1).all()
    assert frames[4].mean[900] == pytest.approx(-70, abs=0.1)


def test_a_sweep_that_leaves_the_calibration_is_uncalibrated_throughout_like_its_recording(
    tmp_path,
):
    table = {str(hertz): {"gain": 30} for hertz in (80_000_000, 100_000_000)}
    tables = parse_tables(
        {"calibration_parameters": ["frequency"], "calibration_data": table}, "own", "gain", []
    )
    sensor = simulated_sensor(calibrations=Calibrations(tables))
    view = View(frequency=100e6, span=30e6, sample_rate=RATE)
    recorded = measure(sensor, tmp_path, "swept_tuned", **view.as_sweep())
    frames = list(itertools.islice(Analyser(view).frames(sensor), 6))
    assert [frames[0].scale.units, frames[-1].scale.units] == ["dBm", "dBFS"]
    assert recorded.recordings[0].content.graphs[0].y_units == "dBFS"
    assert np.median(frames[-1].mean) == pytest.approx(np.median(recorded.graph()), abs=0.2)
    assert np.ptp(frames[-1].mean) < 6


def test_a_span_may_not_cross_a_gap_in_the_radios_range():
    radio = INFO.model_copy(update={"frequency_ranges": (Range(52e6, 1.1e9), Range(1.25e9, 2.2e9))})
    spans = [View(frequency=1e9, span=span).settled(radio).span for span in (200e6, 600e6)]
    assert spans == pytest.approx([200e6, 211.2e6])
