import json
import re

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from actions.dsp.filtering import filters, orders
from tests.support import plain
from tests.support.signals import block_sizes, busy, cut, quick, tone
from tests.support.system import reference

SAMPLES = busy(12_000)
passbands = st.floats(0.005, 0.4)
widths = st.floats(0.002, 0.09)
ripples = st.sampled_from([0.001, 0.01, 0.1, 1, 3])
rejections = st.integers(10, 120)


def run(designed, samples, sizes):
    return np.concatenate(list(designed.apply(cut(samples, sizes))))


def assert_meets(response, frequencies, passband, stopband, ripple_db, stop_db):
    passed = plain.db(np.abs(response[frequencies <= passband]) ** 2)
    assert np.ptp(passed) <= ripple_db * 1.0001
    assert np.abs(passed).max() <= ripple_db * 1.0001
    assert np.abs(response[frequencies >= stopband]).max() <= 10 ** (-stop_db / 20) * 1.0001


def test_the_design_has_the_coefficients_printed_in_ntia_algorithm():
    text = reference("specs/ntia-algorithm-2.0.1.txt").read_text()
    designed = filters.elliptic(5 / 14, 5.008 / 14, 0.1, 40)
    for name in ("feedforward", "feedback"):
        printed = json.loads(re.findall(rf'"{name}_coefficients"\s*:\s*(\[[^]]*])', text)[-1])
        assert len(printed) == 13
        assert_allclose(getattr(designed, name), printed, rtol=1e-9)


@quick
@given(passbands, widths, ripples, rejections)
def test_an_elliptic_filter_meets_its_mask_at_the_lowest_order(passband, width, ripple, stop):
    mask = (passband, passband + width, ripple, stop)
    designed = filters.elliptic(*mask)
    frequencies, response = scipy.signal.sosfreqz(designed.sections, 8192, fs=1)
    assert_meets(response, frequencies, *mask)
    assert len(designed.feedback) - 1 == scipy.signal.ellipord(*mask, fs=1)[0]


@settings(quick, max_examples=150)
@given(passbands, widths, ripples, rejections)
def test_a_kaiser_filter_meets_its_mask(passband, width, ripple, stop):
    mask = (passband, passband + width, ripple, stop)
    taps = filters.kaiser(*mask).feedforward
    frequencies, response = scipy.signal.freqz(taps, worN=2**15, fs=1)
    assert_meets(response, frequencies, *mask)
    assert len(taps) % 2 == 1


@quick
@given(block_sizes, st.sampled_from([(0.1, 40), (0.5, 45), (0.001, 120)]))
def test_biquads_run_as_sosfilt_does(sizes, ripple_and_rejection):
    designed = filters.elliptic(5 / 14, 5.008 / 14, *ripple_and_rejection)
    expected = scipy.signal.sosfilt(designed.sections, SAMPLES)
    assert_allclose(run(designed, SAMPLES, sizes), expected, atol=1e-6)


@pytest.mark.parametrize("count", [1, 6, 7, 8])
def test_a_capture_shorter_than_the_cascade_is_filtered_too(count):
    designed = filters.elliptic(0.2, 0.25, 0.1, 40)
    expected = scipy.signal.sosfilt(designed.sections, SAMPLES[:count])
    assert_allclose(run(designed, SAMPLES[:count], [2]), expected, atol=1e-7)


@quick
@given(
    block_sizes,
    st.sampled_from(
        [
            (scipy.signal.firwin(401, 0.2), None),
            ([0.5], None),
            ([1, 1], [4]),
            scipy.signal.butter(4, 0.3),
        ]
    ),
)
def test_given_coefficients_run_as_lfilter_does(sizes, coefficients):
    feedforward, feedback = coefficients
    feedback = None if feedback is None else tuple(feedback)
    designed = filters.from_coefficients(tuple(feedforward), feedback)
    expected = scipy.signal.lfilter(feedforward, feedback or 1, SAMPLES)
    assert_allclose(run(designed, SAMPLES, sizes), expected, atol=1e-6)


def test_a_very_narrow_filter_keeps_its_level():
    designed = filters.elliptic(1e-4, 2e-4, 0.01, 60)
    output = run(designed, tone(400_000, 5e-5, -20), [2**16])
    assert plain.db(plain.power(output[-1000:]).mean()) == pytest.approx(-20.005, abs=0.006)


@pytest.mark.parametrize("passband", [0.3, 1e-2, 2e-5])
def test_noise_bandwidth_is_the_energy_of_the_impulse_response(passband):
    cascade = [filters.elliptic(passband, 1.3 * passband, 1, 40), filters.kaiser(0.2, 0.3, 0.1, 40)]
    impulse = np.zeros(round(40 / passband) + 200)
    impulse[: len(cascade[1].feedforward)] = cascade[1].feedforward
    energy = np.sum(scipy.signal.sosfilt(cascade[0].sections, impulse) ** 2)
    assert plain.db(filters.noise_bandwidth(cascade)) == pytest.approx(plain.db(energy), abs=0.01)


def test_the_transient_is_over_after_the_settling_samples():
    designed = filters.elliptic(0.1, 0.11, 0.1, 60)
    step = scipy.signal.sosfilt(designed.sections, np.ones(20_000))
    assert np.abs(step[designed.settling_samples :] - step[-1]).max() < 1e-4


def test_pole_radius():
    assert orders.pole_radius([1, 0, 0.81]) == pytest.approx(0.9)
