import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from actions.dsp.arrays import frames, skip, sliding
from tests.support import plain
from tests.support.signals import block_sizes, cut, quick

VALUES = np.arange(10_000)


@quick
@given(block_sizes, st.integers(1, 5000))
def test_frames_are_the_whole_rows_wherever_blocks_are_cut(sizes, length):
    rows = np.vstack(list(frames(cut(VALUES, sizes), length)))
    np.testing.assert_array_equal(rows, plain.rows(VALUES, length))


@quick
@given(block_sizes, st.integers(0, 9999))
def test_skip_drops_exactly_that_many(sizes, count):
    kept = np.concatenate(list(skip(cut(VALUES, sizes), count)))
    np.testing.assert_array_equal(kept, VALUES[count:])


@quick
@given(block_sizes, st.integers(1, 3000), st.floats(0.01, 1))
def test_sliding_rows_begin_every_stride_wherever_blocks_are_cut(sizes, length, share):
    stride = max(round(share * length), 1)
    rows = np.vstack(list(sliding(cut(VALUES, sizes), length, stride)))
    firsts = np.arange(0, len(VALUES) - length + 1, stride)
    np.testing.assert_array_equal(rows, firsts[:, np.newaxis] + np.arange(length))
