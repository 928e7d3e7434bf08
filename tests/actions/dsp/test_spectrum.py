import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from actions.dsp import spectrum
from actions.dsp.windows import (
    WINDOWS,
    enbw_bins,
    fast_length,
    independent_share,
    shortest_burst,
    window,
)
from tests.support import plain
from tests.support.signals import block_sizes, busy, cut, noise, quick, tone

PUBLISHED_ENBW = {
    "rectangular": 1.000,
    "hamming": 1.363,
    "hanning": 1.500,
    "gaussian_a3.5": 1.977,
    "blackman-harris": 2.004,
    "gauss top": 2.215,
    "flattop": 3.770,
}


@pytest.mark.parametrize("name", WINDOWS)
def test_each_window_is_scipys_and_has_its_published_noise_bandwidth(name):
    for length in (175, 1024):
        assert_allclose(window(name, length), plain.window(name, length), atol=1e-9)
    assert enbw_bins(name, 1024) == pytest.approx(PUBLISHED_ENBW[name], abs=0.001)


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("length", [175, 256])
def test_a_tone_reads_its_power_in_its_own_bin(name, length):
    (power,) = spectrum.power_spectra([tone(length, -20 / length, -17)], length, name)
    assert power.argmax() == length // 2 - 20
    assert plain.db(power.max()) == pytest.approx(-17, abs=0.001)


@quick
@given(block_sizes, st.sampled_from(WINDOWS), st.integers(8, 700))
def test_spectra_are_the_plain_ones(sizes, name, length):
    samples = busy(8000)
    found = np.vstack(list(spectrum.power_spectra(cut(samples, sizes), length, name)))
    expected = np.abs(plain.spectra(samples.astype(complex), length, name))
    assert_allclose(np.sqrt(found), expected, atol=1e-6 * expected.max())


@quick
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(1, 50))
def test_averaging_takes_consecutive_rows_across_batches(sizes, count):
    rows = plain.power(noise(800)).reshape(200, 4)
    found = np.vstack(list(spectrum.averaged(cut(rows, sizes), count)))
    expected = rows[: 200 // count * count].reshape(-1, count, 4).mean(axis=1)
    assert_allclose(found, expected, rtol=1e-5)


def test_dc_is_removed_and_neither_a_carrier_beside_it_nor_a_burst_on_it():
    signals = tone(100 * 256, 4.5 / 256, -30) + 0.5 * (np.arange(100 * 256) < 20 * 256)
    spectra = plain.spectra(signals + np.complex64(0.1 + 0.05j), 256, "blackman-harris")
    found = spectrum.without_dc(spectra, "blackman-harris")
    assert_allclose(found, plain.spectra(signals, 256, "blackman-harris"), atol=2e-6)


@pytest.mark.parametrize(("wanted", "length"), [(64, 64), (1055.6, 1056), (905, 900), (26.5, 28)])
def test_fast_lengths_are_the_nearest_with_small_factors(wanted, length):
    assert fast_length(wanted) == length


@pytest.mark.parametrize(
    ("name", "stride"), [("flattop", 20), ("flattop", 200), ("hanning", 50), ("rectangular", 200)]
)
def test_the_shortest_burst_reads_within_a_decibel_whenever_it_comes(name, stride):
    def lowest_reading(count):
        readings = []
        for start in range(400, 400 + stride):
            samples = np.zeros(1200, np.complex64)
            samples[start : start + count] = 1
            readings.append(np.vstack(list(spectrum.power_spectra([samples], 200, name, stride))))
        return plain.db(np.max(readings, axis=1)[:, 100].min())

    shortest = shortest_burst(name, 200, stride)
    assert lowest_reading(shortest + 1) >= -1 > lowest_reading(shortest - 3)


@pytest.mark.parametrize(("name", "stride"), [("flattop", 40), ("hanning", 60), ("hanning", 240)])
def test_overlapped_noise_averages_as_so_many_independent_powers(name, stride):
    power = np.vstack(list(spectrum.power_spectra([noise(2**20)], 240, name, stride)))
    means = power[: len(power) // 100 * 100].reshape(-1, 100, 240).mean(axis=1)
    averages = means.mean() ** 2 / means.var()
    assert averages == pytest.approx(100 * independent_share(name, 240, stride), rel=0.06)
