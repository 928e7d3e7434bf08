import numpy as np
import pytest
from numpy.testing import assert_allclose

from actions.dsp.histogram import Histogram
from tests.support import plain
from tests.support.signals import cut, noise


@pytest.mark.parametrize("bits", [7, 8, 10])
@pytest.mark.parametrize("columns", [3, 16, 17, 125])
def test_each_column_is_counted_by_itself_however_the_rows_arrive(columns, bits):
    rows = plain.power(noise(9000 * columns)).reshape(-1, columns)
    rows *= np.geomspace(1e-12, 1e3, columns, dtype=np.float32)
    rows[::50] = 0
    first, second = Histogram(columns, bits), Histogram(columns, bits)
    for histogram, part in ((first, rows[:3000]), (second, rows[3000:])):
        for batch in cut(part, [1, 2500, 64]):
            histogram.add(batch)
    first.absorb(second)
    shares = [0.1, 0.5, 0.99]
    assert_allclose(first.quantiles(shares), np.quantile(rows, shares, axis=0), rtol=2.0**-bits)
