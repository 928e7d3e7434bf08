import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from actions.dsp import statistics
from actions.dsp.histogram import Histogram
from tests.support import plain
from tests.support.signals import block_sizes, busy, cut, quick

SAMPLES = busy(24_000)
POWER = plain.power(SAMPLES)
ROWS = POWER.reshape(-1, 8)


@pytest.fixture
def few_exact_values(monkeypatch):
    monkeypatch.setattr(statistics, "EXACT_VALUES", 100)
    monkeypatch.setattr(statistics, "EXACT_ROWS", 100)


@quick
@given(block_sizes)
def test_detectors_over_rows_are_exact(sizes):
    found = statistics.detect_over_rows(cut(ROWS, sizes), ROWS.shape, plain.M4S)
    assert_allclose(found, plain.m4s(ROWS.astype(float)), rtol=1e-6)


@pytest.mark.usefixtures("few_exact_values")
@pytest.mark.parametrize("sizes", [[1, 999], [3000]])
def test_a_median_over_many_rows_is_within_a_histogram_level(sizes):
    found = statistics.detect_over_rows(cut(ROWS, sizes), ROWS.shape, ["median"])
    assert_allclose(plain.db(found[0]), plain.db(np.median(ROWS, axis=0)), atol=0.034)


@quick
@given(block_sizes, st.integers(1, 9000))
def test_detectors_over_time_are_exact(sizes, length):
    found = statistics.detect_over_time(cut(SAMPLES, sizes), length, plain.M4S)
    assert_allclose(found, plain.m4s(plain.rows(POWER.astype(float), length).T), rtol=1e-5)


@pytest.mark.usefixtures("few_exact_values")
@pytest.mark.parametrize("sizes", [[700, 1], [24_000]])
def test_runs_too_long_to_hold_are_detected_as_they_pass(sizes):
    found = statistics.detect_over_time(cut(SAMPLES, sizes), 8000, plain.M4S)
    expected = plain.m4s(plain.rows(POWER.astype(float), 8000).T)
    assert_allclose(plain.db(found), plain.db(expected), atol=0.005)


@quick
@given(block_sizes, st.floats(0, 1), st.booleans())
def test_histogram_quantiles_hold_while_its_range_grows(sizes, share, rising):
    ramp = np.logspace(-12, 3, len(ROWS), dtype=np.float32)[:, np.newaxis]
    rows = ROWS * (ramp if rising else ramp[::-1])
    histogram = Histogram(8, 7)
    for batch in cut(rows, sizes):
        histogram.add(batch)
    expected = np.quantile(rows, [share], axis=0)
    assert_allclose(plain.db(histogram.quantiles([share])), plain.db(expected), atol=0.034)


def test_absorbing_a_histogram_adds_its_values():
    quiet, loud = Histogram(1, 10), Histogram(1, 10)
    quiet.add(POWER[:, np.newaxis])
    loud.add(1e6 * POWER[:, np.newaxis])
    loud.absorb(quiet)
    both, limits = np.concatenate([POWER, 1e6 * POWER]), np.logspace(-9, 7, 17)
    expected = (both[:, np.newaxis] > limits).mean(axis=0)
    assert_allclose(loud.share_above(limits)[0], expected, atol=2e-4)
    lowest = np.sort(both)[: len(both) // 5]
    assert loud.mean_of_lowest(0.2) == pytest.approx(lowest.mean(), rel=1e-3)


def test_zero_power_is_counted_at_the_floor():
    histogram = Histogram(1, 7)
    histogram.add(np.array([[0], [0], [0], [1]], np.float32))
    assert plain.db(histogram.quantiles([0.5])[0, 0]) == pytest.approx(-300, abs=0.04)
    assert histogram.share_above([1e-20])[0, 0] == 0.25
