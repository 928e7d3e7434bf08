import numpy as np
import pytest

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import validate
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON
from hardware.radios.scene import Scene
from tests.support.listening import (
    CENTRE,
    FLOOR_PER_HZ,
    emitter,
    listen,
    radio_with,
    tone_db,
    welch,
)
from tests.support.plain import db, power


def floor_db(radio, *offsets, width=8e3, length=1024):
    """Above the thermal floor that the calibration states."""
    at, density = welch(listen(radio, 2**21), length=length)
    return [db(density[abs(at - each) <= width / 2].mean() / FLOOR_PER_HZ) for each in offsets]


@pytest.mark.parametrize("rate", [1e6, 2.8e6])
def test_droop_is_quadratic_in_the_share_of_the_sample_rate(rate):
    offsets = np.array([-0.4, 0, 0.2, 0.4]) * rate
    radio = radio_with(*(emitter(each, power_dbm=-30) for each in offsets), droop=2)
    samples = listen(radio, rate=rate)
    levels = [tone_db(samples, each, rate) for each in offsets]
    assert levels == pytest.approx([-32, -30, -30.5, -32], abs=0.001)


def test_droop_shapes_the_noise():
    assert floor_db(radio_with(droop=4), -4e5, 0, 2e5) == pytest.approx([-4, 0, -1], abs=0.12)


@pytest.mark.parametrize("modulation", ["noise", "qpsk"])
def test_droop_shapes_a_wide_signal_across_its_width(modulation):
    wide = emitter(2e5, bandwidth=4e5, modulation=modulation, power_dbm=-20)
    (at, flat), (_, sagging) = (welch(listen(radio_with(wide, droop=d))) for d in (0, 4))
    inside = (at > 2e4) & (at < 3.8e5)
    assert db(sagging / flat)[inside] == pytest.approx(-4 * (at[inside] / 4e5) ** 2, abs=0.05)


def test_a_signal_has_a_mirror_image_about_the_tuning():
    samples = listen(radio_with(emitter(2e5), image_rejection=35), frequency=CENTRE + 5e4)
    assert [tone_db(samples, at) for at in (15e4, -15e4)] == pytest.approx([-10, -45], abs=0.001)


def test_noise_has_an_image_that_the_noise_figure_counts():
    samples = listen(radio_with(image_rejection=10), 2**20)
    # For y = x + k conj(x), the mean of y² is 2k times the power of x.
    assert np.mean(samples**2) / power(samples).mean() == pytest.approx(2 * 0.1**0.5 / 1.1, 0.01)
    assert db(power(samples).mean() / 1e6 / FLOOR_PER_HZ) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("more", [{}, {"bandwidth": 100}, {"bandwidth": 100, "modulation": "fm"}])
@pytest.mark.parametrize(
    ("offset", "heard_at", "loss"),
    [(42e4, 42e4, 0), (-5e5, 5e5, 6), (6e5, -4e5, 30), (-7e5, 3e5, 60)],
)
def test_signals_fold_in_through_the_filters_skirt(offset, heard_at, loss, more):
    samples = listen(radio_with(emitter(offset, **more), aliasing=True), 2**20)
    turn = np.mean(samples[1:] * samples[:-1].conj()) * np.exp(-2j * np.pi * heard_at / 1e6)
    assert abs(np.angle(turn)) < 1e-3
    # A second of noise 100 Hz wide has a power that is itself uncertain.
    assert db(abs(turn)) == pytest.approx(-10 - loss, abs=1.2 if len(more) == 1 else 0.02)


def test_nothing_folds_in_from_far_away():
    assert db(power(listen(radio_with(emitter(81e4), aliasing=True))).mean()) < -110


def test_noise_and_wide_signals_fold_in_as_powers():
    # At the edge, 6 dB down from both sides. At 0.46, 3 dB down with a fold from 15.6 dB down.
    expected = [0, db(10**-0.3 + 10**-1.56), db(2 * 10**-0.6)]
    places = (4e5, 46e4, -5e5)
    assert floor_db(radio_with(aliasing=True), *places, width=4e3) == pytest.approx(
        expected, abs=0.25
    )
    wide = emitter(bandwidth=2e6, power_dbm=db(FLOOR_PER_HZ * 2e6) + 60)
    levels = floor_db(radio_with(wide, aliasing=True), *places, width=4e3)
    assert np.subtract(levels, 60) == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("state", [ANTENNA, DIODE_ON, DIODE_OFF])
def test_one_spur_follows_the_tuning_and_the_other_stays(state):
    radio = radio_with(
        spurs=[
            {"offset": "-300 kHz", "level_dbfs": "-50 dBFS"},
            {"frequency": CENTRE + 1e5, "level_dbfs": -60},
        ]
    )
    radio.input = state
    for moved in (0, 25e4):
        samples = listen(radio, frequency=CENTRE + moved)
        levels = [tone_db(samples, at) for at in (-3e5, 1e5 - moved)]
        assert levels == pytest.approx([-50, -60], abs=0.01)
    assert tone_db(listen(radio, frequency=CENTRE + 1e6), 1e5) < -130


def test_flicker_noise_equals_the_floor_at_its_corner():
    offsets = np.array([-5e4, 5e3, 5e4, 4e5])
    levels = floor_db(radio_with(flicker_corner=5e4), *offsets, width=2e3, length=4096)
    assert levels == pytest.approx(db(1 + 5e4 / abs(offsets)), abs=0.3)


@pytest.mark.parametrize(
    ("slope", "expected"), [(20, [0, 4, 12]), (-20, [4, 0, 0]), (100, [0, 20, 40])]
)
def test_the_floor_rises_from_a_frequency_up_to_a_limit(slope, expected):
    radio = radio_with(floor_slope={"frequency": CENTRE - 2e5, "db_per_mhz": slope})
    assert floor_db(radio, -4e5, 0, 4e5) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("state", [DIODE_ON, DIODE_OFF])
def test_the_diode_sees_the_same_noise_figure_near_the_centre(state):
    slope = {"frequency": CENTRE - 1e7, "db_per_mhz": 2}
    faulty = radio_with(floor_slope=slope, droop=2, aliasing=True, image_rejection=10)
    perfect = radio_with()
    faulty.input = perfect.input = state
    assert floor_db(faulty, 0, width=5e4) == pytest.approx(
        floor_db(perfect, 0, width=5e4), abs=0.08
    )


def test_shaped_noise_is_gaussian_and_steady_across_its_frames():
    powers = power(listen(radio_with(droop=1), 2**21))
    for times in (0.1, 1, 5):
        assert np.mean(powers > times * powers.mean()) == pytest.approx(np.exp(-times), rel=0.04)
    assert np.ptp(db(powers.reshape(-1, 16, 512).mean(axis=(0, 2)))) < 0.1


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        ({"spurs": [{"level_dbfs": -50}]}, "either an offset or a frequency"),
        ({"spurs": [{"offset": 0, "frequency": 1e9, "level_dbfs": -50}]}, "either an offset"),
        ({"image_rejection": -35}, "greater than 0"),
        ({"droop": -1}, "greater than or equal to 0"),
        ({"floor_slope": {"db_per_mhz": 1}}, "frequency: this is required"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(receiver, message):
    with pytest.raises(InvalidInputError, match=message):
        validate(Scene, {"receiver": receiver})
