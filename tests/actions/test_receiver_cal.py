import numpy as np
import pytest
from numpy.testing import assert_allclose

from actions.recording.dialects import render
from bandwatch.documents.errors import InvalidInputError
from hardware.calibration.applying import Calibrations
from hardware.errors import CalibrationError
from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.radios import attached
from tests.support.scenes import FRONT_END, NOISE_DBM_PER_HZ, RATE, RECEIVER, calibrated
from tests.support.signals import array_sensor, noise

FAULTS = {"droop": 2.3, "flicker_corner": 50e3, "dc_offset_dbfs": -30, "aliasing": True}
SPUR = {"spurs": [{"offset": 300e3, "level_dbfs": -50}]}
CARRIERS = [{"frequency": 430e6 + 1e5 * n, "power_dbm": -85} for n in range(1, 40)]
SPAN = {"frequency_start": 430e6, "frequency_stop": 434e6, "sample_rate": RATE}


def imperfect(emitters=(), **faults):
    return simulated_sensor(emitters=emitters, receiver=RECEIVER | FAULTS | faults, **FRONT_END)


def test_a_crowded_band_gives_the_passband_the_spurs_and_the_noise(tmp_path):
    chance = np.random.default_rng(0)
    stations = [
        {"frequency": hertz, "bandwidth": chance.choice([2e4, 2e5, 3e6]), "power_dbm": -80}
        for hertz in chance.uniform(400e6, 500e6, 40)
    ]
    span = {"frequency_start": 400e6, "frequency_stop": 500e6, "tunings": 48}
    sensor = imperfect(stations, **SPUR)
    _, made = calibrated(sensor, tmp_path, **span)
    offsets = np.linspace(-0.4, 0.4, 17)
    assert_allclose(plain.db(made.response(RATE * offsets)), -2.3 * (offsets / 0.4) ** 2, atol=0.12)
    assert_allclose([each.frequency for each in made.spurs], [0, 300e3], atol=1200)
    assert_allclose([each.level_dbfs for each in made.spurs], [-30, -50.2], atol=0.2)
    gain = sensor.radio.scene.gain_db(made.settings)
    assert plain.db(made.noise_density(450e6)) == pytest.approx(
        NOISE_DBM_PER_HZ + gain - 10, abs=0.5
    )


@pytest.mark.parametrize("reject", [True, False])
def test_carriers_then_read_true_wherever_they_fall_in_a_hop(tmp_path, reject):
    before = imperfect(CARRIERS)
    after, made = calibrated(before, tmp_path)
    values = SPAN | {"resolution_bandwidth": 10e3, "reject_spurious": reject, "dwell_time": 0.01}
    errors = measure(before, tmp_path, "swept_tuned", **values).graph()[0, 10:-1:10] + 85
    assert np.ptp(errors) > 0.8
    assert np.abs(errors).max() < FAULTS["droop"] + 0.1
    done = measure(after, tmp_path, "swept_tuned", **values)
    assert_allclose(done.graph()[0, 10:-1:10], -85, atol=0.15)
    named = render(done.recordings[0], "ntia-2")["global"]["bandwatch:receiver_cal"]
    assert named["datetime"][:19] == made.datetime.isoformat()[:19]
    assert not any(each.startswith("uneven") for each in done.warnings)


def test_an_eight_bit_converters_own_noise_is_not_taken_for_the_passband(tmp_path):
    with attached("rtlsdr", tmp_path / "log", droop=1, noise=-44) as radio:
        _, made = calibrated(radio.sensor, tmp_path, duration_ms=20)
    assert_allclose(plain.db(made.response([-0.4 * RATE, 0.4 * RATE])), -1.3, atol=0.12)


def test_every_spectral_action_uses_it_at_its_own_rate_alone(tmp_path):
    sensor, _ = calibrated(
        imperfect([{"frequency": 100.84e6, "power_dbm": -80}], dc_offset_dbfs=None), tmp_path
    )
    tuned = {"frequency": 100e6, "sample_rate": RATE}

    def peak(action, row, **values):
        done = measure(sensor, tmp_path, action, **tuned | values)
        return done.graph()[row].max(), bool(done.recordings[0].content.receiver_cal)

    assert peak("frequency_domain_detection", 2) == (pytest.approx(-80, abs=0.15), True)
    density = -80 - plain.db(3.77 * RATE / 175)
    assert peak("channel_statistics", 1, duration_ms=50) == (pytest.approx(density, abs=0.2), True)
    raw = pytest.approx(-80 - 2.3 * (0.35 / 0.4) ** 2, abs=0.05)
    assert peak("frequency_domain_detection", 2, use_receiver_cal=False) == (raw, False)
    assert not peak("frequency_domain_detection", 2, sample_rate=2.5e6)[1]
    watched = {"frequency_start": 100.8e6, "frequency_stop": 100.88e6, "duration_ms": 5}
    (event,) = (
        measure(sensor, tmp_path, "triggered_iq", **tuned, **watched)
        .recordings[0]
        .content.emissions
    )
    assert event.peak_power == pytest.approx(-80, abs=0.5)
    band = {"frequency_start": 100e6, "frequency_stop": 102e6, "channel_width": 100e3}
    done = measure(sensor, tmp_path, "occupancy", **band, sample_rate=RATE, duration_ms=100)
    assert done.graph(1)[1].max() == pytest.approx(-80, abs=0.15)


def test_a_spur_is_blanked_and_named_but_a_signal_on_it_is_not(tmp_path):
    sensor = imperfect([{"frequency": 200.3e6, "power_dbm": -40}], **SPUR)
    sensor, _ = calibrated(sensor, tmp_path)
    values = {"frequency": [100e6, 200e6], "sample_rate": RATE, "detector": "mean_power"}
    done = measure(sensor, tmp_path, "frequency_domain_detection", **values)
    empty, covered = (done.graph(capture=each)[0] for each in (0, 1))
    assert empty[640] < np.median(empty) + 2
    assert covered[640] == pytest.approx(-40, abs=0.3)
    assert "100.3 MHz" in done.warnings[0]
    assert "200.3 MHz" not in done.warnings[1]


def test_on_a_load_it_finds_birdies_which_sweeps_then_blank_and_flag(tmp_path):
    sensor = imperfect(spurs=[{"frequency": 432e6, "level_dbfs": -55}])
    values = SPAN | {"resolution_bandwidth": 10e3}
    (trace,) = measure(sensor, tmp_path, "swept_tuned", **values).graph()
    assert trace[200] > np.median(trace) + 15
    sensor, made = calibrated(sensor, tmp_path, **SPAN, terminated=True)
    assert_allclose([each.frequency for each in made.birdies], [432e6], atol=1200, rtol=0)
    done = measure(sensor, tmp_path, "swept_tuned", **values)
    assert done.graph().max() < np.median(trace) + 5
    ((low, high),) = done.recordings[0].content.sweep.flagged
    assert 431.97e6 <= low < 432e6 < high <= 432.03e6


@pytest.mark.parametrize("reject", [True, False])
@pytest.mark.parametrize("width", [12.5e3, 100e3, 500e3])
def test_a_known_spur_occupies_no_channel(tmp_path, width, reject):
    sensor, _ = calibrated(imperfect(**SPUR), tmp_path, tunings=8)
    values = {"channel_width": width, "duration_ms": 200, "reject_spurious": reject}
    done = measure(sensor, tmp_path, "occupancy", **SPAN, **values)
    assert done.graph().max() < 1
    # Without rejection, the flicker noise shows.
    assert done.recordings[0].content.emissions == () or not reject


def test_a_known_birdie_occupies_no_channel_and_is_flagged(tmp_path):
    sensor = imperfect(spurs=[{"frequency": 432.01e6, "level_dbfs": -70}])
    sensor, _ = calibrated(sensor, tmp_path, **SPAN, terminated=True, tunings=8)
    done = measure(sensor, tmp_path, "occupancy", **SPAN, channel_width=25e3, duration_ms=200)
    assert done.graph().max() < 1
    assert done.recordings[0].content.sweep.flagged == ((432.0125e6, 432.0125e6),)


@pytest.mark.parametrize("gain", [30, 40, 46])
def test_a_full_band_reads_full_with_no_other_calibration(tmp_path, gain):
    wide = [{"frequency": 432e6, "bandwidth": 12e6, "power_dbm": -70}]
    sensor = simulated_sensor(
        calibrations=Calibrations([], None), emitters=wide, receiver=RECEIVER, **FRONT_END
    )
    sensor, _ = calibrated(sensor, tmp_path, gain=40)
    values = {"channel_width": 100e3, "duration_ms": 100, "gain": gain, "units": "dBFS"}
    assert measure(sensor, tmp_path, "occupancy", **SPAN, **values).graph().min() > 99


def test_a_y_factor_calibration_then_gives_the_gain_at_the_centre(tmp_path):
    sensor, _ = calibrated(imperfect(dc_offset_dbfs=None), tmp_path)
    done = measure(
        sensor, tmp_path, "y_factor_cal", frequency=1e9, sample_rate=RATE, iir_apply=True
    )
    true_gain = sensor.radio.scene.gain_db(done.recordings[0].content.captures[0].settings)
    assert done.graph()[0, 0] == pytest.approx(true_gain, abs=0.1)


def test_a_new_one_replaces_only_that_of_the_same_rate_and_gain(tmp_path):
    sensor = imperfect()
    for values in ({}, {"sample_rate": 1e6}, {"gain": 30}, {}):
        sensor, _ = calibrated(sensor, tmp_path, **values | {"tunings": 8})
    kept = [
        (each.settings.sample_rate, each.settings.gain)
        for each in sensor.profile.receiver_calibrations
    ]
    assert kept == [(RATE, 40), (RATE, 30), (1e6, 40)]
    assert len(list((tmp_path / "past").iterdir())) == 4


def test_an_overloaded_radio_is_not_calibrated(tmp_path):
    with pytest.raises(CalibrationError, match="only 0 of 24 tunings had no overload"):
        calibrated(imperfect(dc_offset_dbfs=0), tmp_path)
    assert not (tmp_path / "cal.json").exists()


def test_a_file_cannot_be_calibrated(tmp_path):
    with pytest.raises(InvalidInputError, match="needs 8 tunings, and this radio has 1"):
        measure(array_sensor(noise(1000)), tmp_path, "receiver_cal")
