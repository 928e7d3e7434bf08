import numpy as np
import pytest

from bandwatch.monitoring.history import packing
from bandwatch.monitoring.history.histograms import Histograms


@pytest.mark.parametrize(
    ("per_unit", "error"), [(packing.TENTHS, 0.05), (packing.HUNDREDTHS, 0.005)]
)
def test_levels_keep_their_step_and_their_gaps(per_unit, error):
    values = np.random.default_rng(1).uniform(-310, 200, 1000)
    values[[0, 500, 501, 999]] = np.nan
    unpacked = packing.unpack_values(packing.pack_values(values, per_unit))
    assert unpacked == pytest.approx(values, abs=error + 1e-4, nan_ok=True)


@pytest.mark.parametrize("most", [0, 255, 256, 70_000, 2**40])
def test_counts_are_exact(most):
    counts = np.append(np.random.default_rng(1).integers(0, most + 1, 100), most)
    assert packing.unpack_counts(packing.pack_counts(counts)).tolist() == counts.tolist()


@pytest.mark.parametrize("count", [1, 2, 7, 300])
@pytest.mark.parametrize("pooled", [1, 5])
def test_percentiles_agree_with_numpy_even_across_a_gap_between_on_and_off(count, pooled):
    chance = np.random.default_rng(count)
    levels = chance.normal(-100, 3, (count, 40)) + 60 * (chance.random((count, 40)) < 0.5)
    levels[1:][chance.random((count - 1, 40)) < 0.2] = np.nan
    halves = [
        Histograms.added([*map(Histograms.of, rows)])
        for rows in np.array_split(levels, min(count, 2))
    ]
    whole = Histograms.added(
        [Histograms.unpack(each.pack()) for each in halves], np.arange(0, 40, pooled)
    )
    cells = levels.reshape(count, -1, pooled).transpose(1, 0, 2).reshape(40 // pooled, -1)
    percents = [0, 10, 50, 99.9, 100]
    assert (
        np.abs(whole.percentiles(percents) - np.nanpercentile(cells, percents, axis=1)).max() < 0.46
    )


def test_a_point_that_was_never_measured_has_no_percentile():
    some, none = Histograms.of(np.array([np.nan, -50, np.nan])), Histograms.of(np.full(3, np.nan))
    assert Histograms.added([some, none]).percentiles([50])[0] == pytest.approx(
        [np.nan, -50, np.nan], abs=0.25, nan_ok=True
    )
    assert np.isnan(Histograms.unpack(none.pack()).percentiles([50])).all()
