import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from actions.dsp.trigger.background import dc_offset, quiet_level
from actions.dsp.trigger.band import Band, running_mean
from actions.dsp.trigger.cutting import Trigger
from actions.dsp.trigger.tape import Tape
from tests.support import plain
from tests.support.signals import block_sizes, cut, noise, quick, tone


def burst_at(start, length=640):
    samples = noise(40_000, -60)
    samples[start : start + length] += tone(length, 0.25, -10)
    return samples


def listen(samples, sizes, **window):
    kept = []
    return Trigger(Band(64), 1e-3, **window).cut(Tape(cut(samples, sizes)), kept.append), kept


@quick
@given(block_sizes, st.integers(0, 6400), st.integers(1, 9000), st.integers(12_700, 12_800))
def test_the_cut_is_exactly_the_samples_around_the_event(sizes, before, after, start):
    samples = burst_at(start)
    event, kept = listen(samples, sizes, before=before, after=after, timeout=20_000)
    assert (event.start, event.length, event.already_on) == (start, min(640, after), False)
    if after >= 64:
        assert plain.db(event.peak_power) == pytest.approx(-10, abs=0.03)
    np.testing.assert_array_equal(np.concatenate(kept), samples[start - before : start + after])


@quick
@given(block_sizes, st.integers(0, 9000), st.integers(1, 9000))
def test_a_keyed_signal_is_already_on_even_if_armed_in_a_gap(sizes, before, after):
    samples = noise(30_000, -60) + tone(30_000, 0.25, -10) * (np.arange(30_000) % 1000 < 200)
    event, kept = listen(samples, sizes, before=before, after=after, timeout=5000, hold=900)
    assert (event.start, event.already_on) == (before, True)
    np.testing.assert_array_equal(np.concatenate(kept), samples[: before + after])


@pytest.mark.parametrize("start", [0, 12_800], ids=["before it is armed", "after the timeout"])
def test_nothing_is_kept_of_a_burst(start):
    assert listen(burst_at(start), [1000], before=1000, after=10, timeout=10_000) == (None, [])


@pytest.mark.parametrize(("bins", "share"), [(None, 1), (range(40, 57), 17 / 64)])
def test_the_noise_in_a_band_is_found(bins, share):
    level = quiet_level(Tape(cut(noise(256_000, -50), [5000])), Band(64, bins), 192_000)
    assert plain.db(level) == pytest.approx(-50 + plain.db(share), abs=0.15)


@quick
@given(st.integers(1, 300), st.integers(1, 60))
def test_the_running_mean_is_the_plain_one(length, stride):
    powers, stride = plain.power(noise(1000)), min(stride, length)
    expected = np.convolve(powers, np.ones(length) / length, "valid")[::stride]
    assert_allclose(running_mean(powers, length, stride), expected, rtol=1e-4)


@pytest.mark.parametrize("cycles", [0, 0.0004, 0.1])
@pytest.mark.parametrize("duty", [0.1, 0.7])
def test_a_burst_does_not_move_the_dc_offset(cycles, duty):
    keyed = tone(100_000, cycles, -10) * (np.arange(100_000) % 20_000 < 20_000 * duty)
    found = dc_offset([noise(100_000, -50) + keyed + np.complex64(0.03 - 0.02j)], 200)
    assert found == pytest.approx(0.03 - 0.02j, abs=5e-4)
