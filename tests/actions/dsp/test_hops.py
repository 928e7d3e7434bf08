import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actions.dsp.hops import OutOfReachError, Trace, plan_hops
from tests.support.signals import quick


@settings(quick, max_examples=100)
@given(st.floats(50e6, 1e9), st.floats(1e3, 100e6), st.floats(4e5, 6e6), st.floats(0.01, 0.25))
def test_hops_tile_the_span_clear_of_dc_and_of_the_edges(start, width, reach, guard_share):
    guard = guard_share * reach
    hops = list(plan_hops((start, start + width), reach, guard, float))
    tiles = sorted(span for hop in hops for span in hop.spans)
    assert (tiles[0][0], tiles[-1][1]) == (start, start + width)
    assert all(below[1] == above[0] for below, above in itertools.pairwise(tiles))
    for hop in hops:
        offsets = np.array(hop.spans) - hop.centre
        assert np.all(np.sign(offsets[:, 0]) == np.sign(offsets[:, 1]))
        assert guard - 0.01 <= np.abs(offsets).min() <= np.abs(offsets).max() <= reach + 0.01
    if width >= 2 * reach:
        assert all(start <= hop.centre <= start + width for hop in hops)
    # Two hops that fill each other's centres cover three reaches, less the guard.
    assert len(hops) <= 2 * width / (3 * reach - guard) + 3


def test_a_radio_with_one_frequency_supplies_its_own_centre():
    hops = list(plan_hops((90, 110), 10, 1, lambda centre: 100))
    assert sum(high - low for hop in hops for low, high in hop.spans) == 20


def test_what_no_tuning_hears_is_out_of_reach():
    with pytest.raises(OutOfReachError) as error:
        list(plan_hops((0, 200), 10, 1, lambda centre: min(centre, 100)))
    assert error.value.frequency == pytest.approx(110, abs=0.01)


def test_each_half_is_read_at_the_bin_that_the_other_chooses():
    halves = np.zeros((2, 8))
    halves[:, 3:6] = [[1, 9, 2], [7, 3, 4]]
    trace = Trace(("mean", "maximum"), (3, 1), start=0, step=3, points=1)
    trace.merge(np.array([halves, halves]), centre=0, sample_rate=8, spans=[(-1, 1)])
    assert trace.values().tolist() == [[(3 * 1 + 1 * 3) / 4], [9]]
