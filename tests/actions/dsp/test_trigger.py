import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actions.dsp.trigger import Band, cut_around_event, with_noise_level
from tests.support import plain
from tests.support.signals import block_sizes, cut, noise, quick, tone


def burst_at(start, length=640):
    samples = noise(30_000, -60)
    samples[start : start + length] += tone(length, 0.25, -10)
    return samples


def listen(samples, sizes, **window):
    kept = []
    looks = Band(64).looks(cut(samples, sizes))
    return cut_around_event(looks, 1e-3, keep=kept.append, **window), kept


@quick
@given(block_sizes, st.integers(0, 6400), st.integers(1, 9000))
def test_the_cut_is_exactly_the_samples_around_the_event(sizes, before, after):
    samples = burst_at(12_800)
    event, kept = listen(samples, sizes, before=before, after=after, timeout=20_000)
    assert (event.start, event.length) == (12_800, min(640, after))
    assert plain.db(event.peak_power) == pytest.approx(-10, abs=0.02)
    np.testing.assert_array_equal(np.concatenate(kept), samples[12_800 - before : 12_800 + after])


@pytest.mark.parametrize("start", [0, 12_800], ids=["before it is armed", "after the timeout"])
def test_nothing_is_kept_of_a_burst(start):
    assert listen(burst_at(start), [1000], before=1000, after=10, timeout=10_000) == (None, [])


@pytest.mark.parametrize(("bins", "share"), [(None, 1), (slice(40, 57), 17 / 64)])
def test_the_noise_in_a_band_is_found_and_no_look_is_lost(bins, share):
    band = Band(64, bins)
    looks, level = with_noise_level(band.looks(cut(noise(256_000, -50), [5000])), band, 3000)
    assert plain.db(level) == pytest.approx(-50 + plain.db(share), abs=0.15)
    assert sum(rows.size for rows, _ in looks) == 256_000
