import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from actions.dsp import spectrum
from actions.dsp.sweeping.hops import OutOfReachError, check_heard, hear_once, hear_twice
from actions.dsp.sweeping.mirrors import MirrorCanceller
from actions.dsp.sweeping.spurious import with_neighbours
from actions.dsp.sweeping.trace import sum_between
from tests.support import plain
from tests.support.signals import noise, quick, tone

spans = st.floats(50e6, 1e9), st.floats(1e3, 100e6), st.floats(4e5, 6e6), st.floats(0.02, 0.25)


def offsets(plan, start, width, reach, guard_share):
    """From each tuning to places across the span, or NaN where it does not hear them."""
    guard = guard_share * reach
    centres = plan((start, start + width), reach, guard, reach / 300, float)
    assert_allclose(
        np.diff(centres) / (reach / 300), np.rint(np.diff(centres) / (reach / 300)), atol=1e-3
    )
    away = np.linspace(start, start + width, 1001)[:, np.newaxis] - centres
    return np.where((np.abs(away) >= guard - 1) & (np.abs(away) <= reach + 1), away, np.nan)


@settings(quick, max_examples=100)
@given(*spans)
def test_pairs_of_hops_cover_the_span_clear_of_dc(start, width, reach, guard_share):
    heard = offsets(hear_once, start, width, reach, guard_share)
    assert np.isfinite(heard).any(axis=1).all()
    # Two hops that fill each other's centres cover three reaches, less the guard.
    assert heard.shape[1] <= 2.02 * width / (reach * (3 - guard_share)) + 2


@settings(quick, max_examples=100)
@given(*spans)
def test_each_frequency_is_heard_from_below_and_from_above(start, width, reach, guard_share):
    heard = offsets(hear_twice, start, width, reach, guard_share)
    assert ((heard > 0).any(axis=1) & (heard < 0).any(axis=1)).all()
    assert heard.shape[1] <= 1.01 * width / (reach * (1 - guard_share)) + 5


def test_what_no_tuning_hears_is_out_of_reach():
    check_heard((90, 110), [100], 10)
    with pytest.raises(OutOfReachError) as error:
        check_heard((0, 200), [10, 30, 51, 190], 10)
    assert error.value.frequency == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize("count", range(8))
def test_each_item_comes_with_its_neighbours(count):
    expected = [(n, list(range(max(n - 2, 0), min(n + 3, count)))) for n in range(count)]
    assert list(with_neighbours(range(count), 2)) == expected


def test_sums_cut_the_values_on_their_borders_and_drown_in_nothing():
    values = np.array([1e12, 1, 2, 4, 8], np.float32)
    assert sum_between(values, np.array([-1, 1, 1.25, 1.5, 3.5, 9]))[1:].tolist() == [
        0.25,
        0.25,
        4.5,
        10,
    ]


def test_a_mirror_is_cancelled_and_a_signal_beneath_it_is_kept():
    wanted = tone(64_000, 0.2, -10) + noise(64_000, -70)
    beneath = tone(64_000, -0.2013, -50)
    for extra, expected in ((0, -70 + plain.db(3.77 / 256)), (beneath, -50)):
        samples = (wanted + 0.03j * wanted.conj() + extra).astype(np.complex64)
        batches = spectrum.transforms(np.split(samples, 4), 256, "flattop", 42)
        mean = plain.db(np.vstack(list(MirrorCanceller(256).powers(batches))).mean(axis=0))
        assert mean[[128 + 51, 128 - 51]] == pytest.approx([-10, expected], abs=0.5)
