import numpy as np
import pytest
import scipy.signal
import scipy.special

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import validate
from hardware.radios.simulation.emitter import Emitter
from tests.support.listening import CENTRE, emitter, listen, radio_with, tone_db, welch
from tests.support.plain import db, power

MODULATIONS = ["noise", "am", "fm", "fsk", "ook", "qpsk", "pi4_dqpsk", "ofdm"]
TETRA = {"modulation": "pi4_dqpsk", "symbol_rate": 18e3, "roll_off": 0.35}


def heard(count=2**18, rate=1e6, offset=0, **keys):
    return listen(radio_with(emitter(offset, **keys)), count, rate)


def frequencies(samples, rate=1e6):
    return np.angle(samples[1:] * samples[:-1].conj()) * rate / (2 * np.pi)


def true_width(**keys):
    return Emitter.model_validate(emitter(**keys)).occupied_bandwidth


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_power_and_the_occupied_bandwidth_are_as_stated(modulation):
    keys = {"modulation": modulation, "bandwidth": 5e4, "offset": 1e4}
    samples = heard(2**21, **keys)
    at, density = welch(samples, length=8192)
    low, high = np.interp([0.005, 0.995], np.cumsum(density) / density.sum(), at)
    assert db(power(samples).mean()) == pytest.approx(-10, abs=0.03)
    assert high - low == pytest.approx(true_width(**keys), rel=0.01)
    assert high - low < 1.1 * 5e4


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 0),
        ({"bandwidth": 1e5}, 99e3),
        # The textbook figures for minimum-shift keying, and for a raised-cosine spectrum.
        ({"modulation": "fsk", "symbol_rate": 1e4, "deviation": 2500}, 11.8e3),
        (TETRA, 1.167 * 18e3),
    ],
)
def test_the_occupied_bandwidth_is_that_of_theory(keys, expected):
    assert true_width(**keys) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("modulation", ["carrier", *MODULATIONS])
def test_every_tuning_and_sample_rate_hears_the_same_signal(modulation):
    keys = {"modulation": modulation, "bandwidth": 0 if modulation == "carrier" else 1500}
    slow = heard(5000, 5e4, **keys) if modulation != "noise" else heard(50_000, 5e5, **keys)[::10]
    fast = listen(radio_with(emitter(**keys)), 2_000_000, 20e6, CENTRE - 7_654_320)[::400]
    fast *= np.exp(-2j * np.pi * 7_654_320 / 5e4 * np.arange(5000))
    assert db(power(fast - slow).mean() / 0.1) < -80


@pytest.mark.parametrize("rate", [1e5, 2.4e6, 20e6])
def test_pi4_dqpsk_stays_in_its_channel(rate):
    offset = 0.1234 * rate
    # Half a second is longer than the message, so its end is crossed.
    samples = heard(int(min(rate / 2, 2**22)), rate, offset, **TETRA)
    at, density = welch(samples, rate, int(rate / 50))
    outside = abs(at - offset) > 12.5e3
    assert db(density[outside].sum() / density.sum()) < -75


def test_narrow_noise_is_noise_at_a_high_sample_rate():
    samples = heard(2**22, 14e6, bandwidth=8e3)[::512]
    likeness = abs(scipy.signal.correlate(samples, samples)[len(samples) + 50 :])
    assert likeness.max() < 0.1 * power(samples).sum()
    assert np.mean(power(samples) > 0.1) == pytest.approx(np.exp(-1), abs=0.03)


def test_a_signal_is_cut_at_the_edge_of_a_perfect_receiver():
    samples = heard(offset=5e5, modulation="qpsk", bandwidth=2e5)
    at, density = welch(samples)
    assert db(power(samples).mean()) == pytest.approx(-13, abs=0.15)
    assert db(density[(at > -498e3) & (at < 398e3)].sum() / density.sum()) < -80


def test_a_signal_wider_than_the_sample_rate_gives_its_share():
    samples = heard(rate=2.4e6, offset=1e6, modulation="ofdm", bandwidth=9e6)
    assert db(power(samples).mean()) == pytest.approx(-10 + db(2.4 / 9), abs=0.1)


def test_am_by_a_tone_has_two_sidebands():
    samples = heard(modulation="am", tone=1e3, depth=0.5)
    carrier = -10 - db(1 + 0.5**2 / 2)
    sideband = carrier + db(0.25**2)
    levels = [tone_db(samples, at) for at in (-1e3, 0, 1e3)]
    assert levels == pytest.approx([sideband, carrier, sideband], abs=0.001)


def test_am_by_a_voice_changes_only_the_amplitude():
    samples = heard(2**18, 1e5, modulation="am", bandwidth=8e3)
    assert np.abs(frequencies(samples, 1e5)).max() < 10
    assert np.abs(abs(samples) / abs(samples).mean() - 1).max() == pytest.approx(0.8, abs=0.03)


def test_fm_by_a_tone_has_bessels_sidebands():
    samples = heard(modulation="fm", tone=1e3, deviation=3e3)
    orders = np.arange(-6, 7)
    expected = -10 + db(scipy.special.jv(orders, 3) ** 2)
    assert [tone_db(samples, 1e3 * each) for each in orders] == pytest.approx(expected, abs=0.01)


def test_broadcast_fm_has_a_steady_envelope_and_swings_75_khz():
    samples = heard(modulation="fm", bandwidth=180e3)
    assert np.ptp(db(power(samples))) < 0.01
    assert np.abs(frequencies(samples)).max() == pytest.approx(75e3, rel=0.02)


def test_fsk_moves_between_two_frequencies_with_no_jump_in_phase():
    samples = heard(modulation="fsk", symbol_rate=5e3, deviation=7e3)
    swing = frequencies(samples)
    changes = np.flatnonzero(np.diff(swing > 0))
    assert np.median(abs(swing)) == pytest.approx(7e3, rel=0.01)
    assert abs(swing).max() < 1.3 * 7e3
    assert set(np.round(np.diff(changes) / 200, 1)) >= {1, 2, 3}
    assert np.diff(changes).min() == pytest.approx(200, abs=2)
    assert np.ptp(db(power(samples))) < 0.5


def test_ook_is_off_for_half_of_its_symbols():
    centres = abs(heard(2**20, modulation="ook", symbol_rate=1e4))[::100]
    on = centres > centres.max() / 2
    assert on.mean() == pytest.approx(0.5, abs=0.02)
    assert centres[~on].max() < 0.01 * centres[on].min()
    assert np.mean(on[1:] != on[:-1]) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("modulation", "eighths"), [("qpsk", {0, 2, 4, 6}), ("pi4_dqpsk", {1, 3, 5, 7})]
)
def test_a_matched_filter_recovers_the_symbols(modulation, eighths):
    samples = heard(100_000, modulation=modulation, symbol_rate=1e5, roll_off=0.22)
    t = (np.arange(-400, 401) + 1e-6) / 10
    pulse = np.sin(np.pi * t * 0.78) + 0.88 * t * np.cos(np.pi * t * 1.22)
    pulse /= np.pi * t * (1 - (0.88 * t) ** 2)
    symbols = scipy.signal.fftconvolve(samples, pulse, "valid")[::10]
    turns = np.angle(symbols[1:] / symbols[:-1]) / (np.pi / 4)
    assert abs(turns - turns.round()).max() < 0.01
    assert set(turns.round() % 8) == eighths
    assert np.ptp(db(power(symbols))) < 0.05


def test_ofdm_has_a_cyclic_prefix_and_the_peaks_of_noise():
    # Subcarriers 1 kHz apart, so that each symbol's last ninth comes again 1 ms earlier.
    samples = heard(modulation="ofdm", bandwidth=121e3)
    likeness = abs(np.mean(samples[1000:] * samples[:-1000].conj())) / 0.1
    assert likeness == pytest.approx(1 / 9, abs=0.02)
    assert np.mean(power(samples) > 0.3) == pytest.approx(np.exp(-3), rel=0.1)


@pytest.mark.parametrize("spelling", ["PI4-DQPSK", "π/4-DQPSK", "pi/4 dqpsk"])
def test_a_modulation_may_be_spelt_as_in_print(spelling):
    assert validate(Emitter, emitter(modulation=spelling, bandwidth=25e3)).modulation == "pi4_dqpsk"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modulation": "qpsk"}, "qpsk needs a bandwidth, or symbol_rate"),
        ({"modulation": "fsk", "symbol_rate": 1e3}, "or symbol_rate and deviation"),
        ({"modulation": "carrier", "bandwidth": 1e3}, "bandwidth needs a modulation of noise"),
        ({"bandwidth": 1e3, "symbol_rate": 1e3}, "symbol_rate needs a modulation of fsk"),
        ({"modulation": "fm", "bandwidth": 1e4, "deviation": 5e3}, "bandwidth is too narrow"),
        ({"modulation": "fsk", "symbol_rate": 10, "deviation": 5e3}, "over 100 times"),
        ({"jitter": True}, "need on_ms"),
        ({"on_ms": 1, "period_ms": 5, "rise_ms": 2}, "rise_ms is longer"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(keys, message):
    with pytest.raises(InvalidInputError, match=message):
        validate(Emitter, emitter(**keys))
