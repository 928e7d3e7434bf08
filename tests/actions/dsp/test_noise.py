import numpy as np
import pytest

from actions.dsp.histogram import Histogram
from actions.dsp.noise import noise_level, quietest_share_bias
from tests.support import plain


def powers(averages, count=400_000):
    return np.random.default_rng(0).gamma(averages, 1 / averages, count).astype(np.float32)


@pytest.mark.parametrize(("averages", "bias_db"), [(1, -9.7), (10, -2.2)])
def test_the_quietest_fifth_of_noise_is_biased_low(averages, bias_db):
    drawn = np.sort(powers(averages))
    found = plain.db(quietest_share_bias(averages, 0.2))
    assert found == pytest.approx(bias_db, abs=0.05)
    assert found == pytest.approx(plain.db(drawn[: len(drawn) // 5].mean()), abs=0.05)


@pytest.mark.parametrize("averages", [1, 10])
@pytest.mark.parametrize("occupied", [0, 0.3, 0.7])
def test_noise_is_found_under_strong_signals(averages, occupied):
    drawn = powers(averages)
    drawn[: round(occupied * len(drawn))] *= 1e4
    histogram = Histogram(1, 7)
    histogram.add(drawn[:, np.newaxis])
    assert plain.db(noise_level(histogram, averages)) == pytest.approx(0, abs=0.1)
