import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from actions.recording import dialects
from actions.triggered_iq import TriggerParameters
from bandwatch.documents.errors import InvalidInputError
from hardware.radios.simulation.emitter import Emitter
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
    began = done.recordings[0].content.captures[0].time.microsecond
    assert began == pytest.approx(182_000, abs=1)
    np.testing.assert_array_equal(done.data(), samples[began : began + 20_000])
    (event,) = done.recordings[0].content.emissions
    assert (event.frequency_low, event.frequency_high) == pytest.approx([100.2e6] * 2, abs=4e3)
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


FAULTS = {"droop": 1.3, "image_rejection": 30, "aliasing": True, "dc_offset_dbfs": -25}
# 30 ms before every period of the simulated emitters begins.
START = 1_700_000_000 - 0.03


def watch(folder, emitters, band=None, faults=FAULTS, **values):
    """At 434 MHz. `band` is in hertz from there."""
    sensor = simulated_sensor(start_time=START, emitters=emitters, receiver=faults)
    if band:
        values |= {"frequency_start": 434e6 + band[0], "frequency_stop": 434e6 + band[1]}
    values = {"sample_rate": 2.4e6, "timeout_ms": 150, "duration_ms": 50} | values
    return measure(sensor, folder, "triggered_iq", frequency=434e6, **values)


def event_of(done):
    content = done.recordings[0].content
    return content.emissions[0], [each.kind for each in content.caveats]


@pytest.mark.parametrize("calibration_adjust", [True, False])
@pytest.mark.parametrize(
    ("offset", "width", "dbm", "band"),
    [
        (300e3, 100e3, -50, (250e3, 350e3)),
        (-600e3, 200e3, -85, (-610e3, -590e3)),
        (0, 60e3, -100, (-30e3, 30e3)),
        (100e3, 1.2e6, -70, (0, 50e3)),
        (-400e3, 100e3, -70, None),
    ],
)
def test_a_steady_emitter_is_already_on(tmp_path, offset, width, dbm, band, calibration_adjust):
    steady = {"frequency": 434e6 + offset, "power_dbm": dbm, "bandwidth": width}
    done = watch(tmp_path, [steady], band, calibration_adjust=calibration_adjust)
    event, kinds = event_of(done)
    assert (event.already_on, event.sample_count, kinds[0]) == (True, 120_000, "already_on")
    assert event.centre == pytest.approx(434e6 + offset, abs=width / 50)
    assert event.occupied_bandwidth == pytest.approx(0.99 * width, rel=0.03)
    assert done.detail.endswith("already on")
    (annotation,) = json.loads(dialects.encode(done.recordings[0], dialects.STORED))["annotations"]
    assert annotation["bandwatch:already_on"] is True


@pytest.mark.parametrize(
    ("values", "already_on"),
    [({}, False), ({"pre_trigger_ms": 500}, True), ({"nskip": 125_000}, True)],
)
def test_arming_in_a_doorbells_burst_is_no_onset(tmp_path, values, already_on):
    with replaying(reference("recordings/g001_868.3M_250k.cu8"), 250e3) as (sensor, _):
        done = measure(sensor, tmp_path, "triggered_iq", **values)
    assert event_of(done)[0].already_on is already_on
    assert already_on or "after 0.295 s" in done.detail


@pytest.mark.parametrize("band", [None, (-50e3, 50e3), (-6e3, 6e3), (800e3, 900e3)])
@pytest.mark.parametrize(
    "fault",
    [
        {"dc_offset_dbfs": -10},
        {"flicker_corner": 50e3},
        {"floor_slope": {"frequency": 432.8e6, "db_per_mhz": 6}},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_the_receivers_faults_are_no_event(tmp_path, fault, band):
    assert watch(tmp_path, [], band, FAULTS | fault).detail.startswith("No event")


@pytest.mark.parametrize("band", [{}, {"frequency_start": 99.95e6, "frequency_stop": 100.05e6}])
@pytest.mark.parametrize(("dc", "cycles"), [(-25, 0.02), (-8, 0)])
def test_a_dc_offset_neither_raises_the_threshold_nor_triggers(tmp_path, band, dc, cycles):
    samples = noise(300_000, -60) + tone(300_000, 0, dc) * np.complex64(np.exp(2j))
    samples[64_000:70_000] += tone(6000, cycles, -47)
    for threshold in ({}, {"threshold": -50}):
        done = measure(array_sensor(samples), tmp_path, "triggered_iq", **band, **threshold)
        event, kinds = event_of(done)
        assert (event.sample_count, kinds) == (pytest.approx(6000, abs=10), [])
        assert event.peak_power == pytest.approx(-47, abs=0.6)
        assert event.centre == pytest.approx(100e6 + cycles * 1e6, abs=500)


@pytest.mark.parametrize("band", [None, (200e3, 400e3), (295e3, 305e3)])
@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"modulation": "pi4_dqpsk", "symbol_rate": 18e3}, {}),
        ({"modulation": "fsk", "bandwidth": 60e3}, {"datatype": "ci16_le"}),
        ({"modulation": "ofdm", "bandwidth": 150e3}, {"sample_rate": 1e6}),
    ],
)
def test_the_annotation_has_the_signals_own_edges(tmp_path, band, keys, values):
    burst = {"frequency": 434.3e6, "power_dbm": -70, "on_ms": 40, "period_ms": 1000, **keys}
    other = {"frequency": 433.55e6, "power_dbm": -80 if band else -110, "bandwidth": 20e3}
    done = watch(tmp_path, [burst, other], band, **values)
    (event, kinds), (capture,) = event_of(done), done.recordings[0].content.captures
    rate, width = capture.settings.sample_rate, Emitter.model_validate(burst).occupied_bandwidth
    assert (event.already_on, kinds) == (False, [])
    assert event.occupied_bandwidth == pytest.approx(width, rel=0.1)
    assert event.centre == pytest.approx(434.3e6, abs=width / 20)
    onset = capture.time.timestamp() + event.sample_start / rate
    assert (onset - START, event.sample_count / rate) == pytest.approx((0.03, 0.04), abs=3e-4)


@pytest.mark.parametrize(("hold_ms", "length"), [(None, 9300), (0, 300)])
def test_gaps_within_the_hold_do_not_end_an_event(tmp_path, hold_ms, length):
    samples = noise(200_000, -60)
    samples[50_000:60_000] += tone(10_000, 0.1, -30) * (np.arange(10_000) % 1000 < 300)
    done = measure(array_sensor(samples), tmp_path, "triggered_iq", hold_ms=hold_ms)
    assert event_of(done)[0].sample_count == length


@pytest.mark.parametrize("band", [{}, {"frequency_start": 100.1e6, "frequency_stop": 100.3e6}])
@pytest.mark.parametrize("length", [10, 50, 200, None], ids=str)
def test_equal_bursts_read_alike_whenever_they_come(tmp_path, band, length):
    def read(start, length):
        samples = noise(30_000, -70)
        samples[start : start + length] += tone(length, 0.2, -20)
        values = {"timeout_ms": 10, "duration_ms": 2, **band}
        return measure(array_sensor(samples), tmp_path, "triggered_iq", **values)

    stated = round(read(15_000, 50).recordings[0].content.shortest_burst * 1e6)
    starts = range(15_000, 15_200, 23)
    peaks = [event_of(read(start, length or stated))[0].peak_power for start in starts]
    assert np.ptp(peaks) < 1
    if length is None:
        assert -21.1 < min(peaks) < -20.5


@pytest.mark.parametrize("rejection", [30, 40])
def test_a_mirror_never_goes_out_bare(tmp_path, rejection):
    strong = {"frequency": 433.6e6, "power_dbm": -55, "modulation": "qpsk", "bandwidth": 40e3}
    keyed, band = {"on_ms": 20, "period_ms": 1000}, (350e3, 450e3)
    faults = FAULTS | {"image_rejection": rejection}
    assert event_of(watch(tmp_path, [strong | keyed], band, faults))[1] == ["mirror"]
    assert watch(tmp_path, [strong], band, faults).warnings[0].startswith("mirror: ")
    real = strong | keyed | {"frequency": 434.4e6, "power_dbm": -70}
    assert event_of(watch(tmp_path, [strong | keyed, real], band, faults))[1] == []


def test_a_strong_steady_neighbour_is_no_event(tmp_path):
    neighbour = {"frequency": 434.375e6, "power_dbm": -45}
    assert watch(tmp_path, [neighbour], (250e3, 350e3)).detail.startswith("No event")


def test_a_full_spectrum_is_an_event_if_the_noise_is_known_and_else_a_doubt(tmp_path):
    wide = [{"frequency": 434e6, "power_dbm": -65, "bandwidth": 2.1e6}]
    event, kinds = event_of(watch(tmp_path, wide, (200e3, 300e3)))
    assert (event.already_on, kinds[0]) == (True, "unseen_floor")
    (warning,) = watch(tmp_path, wide, (200e3, 300e3), calibration_adjust=False).warnings
    assert warning.startswith("unseen_floor")


def test_hearing_nothing_while_overloaded_is_a_warning(tmp_path):
    samples = noise(400_000, -60) + tone(400_000, 0.1, 1)
    done = measure(array_sensor(samples), tmp_path, "triggered_iq", threshold=10, timeout_ms=50)
    assert (done.recordings, done.warnings[0][:9]) == ([], "overload:")


@pytest.mark.parametrize("kind", ["elliptic", "kaiser"])
def test_a_filters_start_and_its_stopband_mislead_no_trigger(tmp_path, kind):
    edges = {"type": kind, "passband_edge": 40e3, "stopband_edge": 50e3, "stopband_attenuation": 80}
    outside = {"frequency": 434.06e6, "power_dbm": -55}
    values = {"filter": edges, "pre_trigger_ms": 0}
    assert watch(tmp_path, [outside], **values).detail.startswith("No event")
    inside = {"frequency": 434.01e6, "power_dbm": -90, "bandwidth": 20e3}
    assert event_of(watch(tmp_path, [outside, inside], **values))[0].already_on


def tuning_for(sensor, **values):
    (step,) = TriggerParameters(**values).steps(sensor.profile)
    return step.settings.frequency, step.settings.sample_rate


def test_a_sub_band_alone_is_tuned_to_and_a_carrier_at_its_middle_is_not_taken_for_dc(tmp_path):
    sensor = simulated_sensor(emitters=[{"frequency": 434e6, "power_dbm": -60}])
    band = {"frequency_start": "433 MHz", "frequency_stop": "435 MHz"}
    done = measure(sensor, tmp_path, "triggered_iq", **band, threshold=-70, duration_ms=2)
    (event,) = done.recordings[0].content.emissions
    assert event.centre == pytest.approx(434e6, abs=20e3)
    assert event.peak_power == pytest.approx(-60, abs=0.5)


def test_a_sub_band_gets_a_rate_that_holds_it_and_one_that_was_heard_keeps_its_tuning():
    sensor, wide = simulated_sensor(), {"frequency_start": 420e6, "frequency_stop": 440e6}
    # 80 % of the rate is flat.
    assert tuning_for(sensor, **wide) == (430e6, 25e6)
    assert tuning_for(sensor, **wide, sample_rate=20e6) == (430e6, 20e6)
    assert tuning_for(sensor, frequency_start=99e6, frequency_stop=100e6) == (98e6, 14e6)
    for values, cause in (
        (wide | {"sample_rate": 2e6}, "sample_rate: a sub-band of 20 MHz does not fit in 2 MHz"),
        (wide | {"frequency": 98e6}, "must be 91 MHz to 105 MHz .* leave the frequency out"),
        ({"frequency_start": 7e9, "frequency_stop": 7.001e9}, "tunes only to 1 MHz to 6 GHz"),
    ):
        with pytest.raises(InvalidInputError, match=cause):
            TriggerParameters(**values).plan(sensor.profile)
