import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from actions.dsp.spectrum import row_powers
from tests.support import plain
from tests.support.signals import busy, tone

SAMPLES = busy(100_000)


def plain_powers(rows, name):
    return plain.power(plain.spectra(rows.astype(complex).reshape(-1), rows.shape[1], name))


@pytest.mark.parametrize("name", ["flattop", "rectangular"])
def test_every_length_gives_the_plain_powers(name):
    for length in (*range(2, 200), 875, 1024, 2 * 3 * 5 * 7 * 11, 13**3, 8192, 8193, 16_384):
        rows = sliding_window_view(SAMPLES, length)[::701][: 1 + length % 19]
        expected = plain_powers(rows, name)
        assert_allclose(row_powers(rows, name), expected, rtol=1e-4, atol=1e-6 * expected.mean())


@pytest.mark.parametrize("length", [175, 1024, 173])
def test_a_row_reads_the_same_in_any_company_and_any_bins(length):
    rows = plain.rows(SAMPLES, length)[:21]
    alone = [row_powers(row[np.newaxis], "hanning", range(25, 150))[0] for row in rows]
    together = row_powers(rows, "hanning")[:, 25:150]
    # The prime length is SciPy's, which rounds differently for a single row.
    assert_allclose(alone, together, rtol=1e-3 if length == 173 else 0)


@pytest.mark.parametrize("length", [175, 4096])
def test_rounding_stays_130_db_below_a_carrier(length):
    power = row_powers(tone(length, 20 / length, 0)[np.newaxis], "hanning")[0]
    assert np.sort(power)[-4] < 1e-13
