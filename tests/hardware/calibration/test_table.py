from datetime import UTC, datetime

import pytest

from hardware.calibration.table import NotCoveredError, Point, Table, grow_tree
from hardware.radios.interface import Range

NAMES = ("sample_rate", "frequency", "gain")


def true_gain(frequency, gain):
    """Bilinear, so that interpolation is exact."""
    return 10 - frequency / 1e8 + gain * (1 + frequency / 1e10)


def table(*divisions, frequencies=(1e8, 2e8, 4e8)):
    points = [
        (dict(zip(NAMES, (1e6, f, gain), strict=True)), Point(gain=true_gain(f, gain)))
        for f in frequencies
        for gain in (0.0, 40.0)
    ]
    return Table("table.json", NAMES, grow_tree(NAMES, points), divisions=divisions)


def at(frequency=1e8, gain=0.0, sample_rate=1e6):
    return {"sample_rate": sample_rate, "frequency": frequency, "gain": gain}


@pytest.mark.parametrize("frequency", [1e8, 1.3e8, 2e8, 3.99e8])
@pytest.mark.parametrize("gain", [0, 7.5, 40])
def test_it_interpolates_in_frequency_and_gain(frequency, gain):
    assert table().lookup(at(frequency, gain)).gain == pytest.approx(true_gain(frequency, gain))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (at(frequency=99e6), "covers frequency 100 MHz to 400 MHz, not 99 MHz"),
        (at(frequency=401e6), "covers frequency 100 MHz to 400 MHz, not 401 MHz"),
        (at(gain=40.5), "covers gain 0 to 40, not 40.5"),
        (at(sample_rate=1.001e6), "covers sample_rate 1 MHz, not 1.001 MHz"),
        ({"sample_rate": 1e6, "frequency": 1e8}, "depends on gain, which is not set"),
    ],
)
def test_it_never_extrapolates(settings, message):
    with pytest.raises(NotCoveredError, match=f"table.json {message}"):
        table().lookup(settings)


def test_a_radio_that_lands_beside_a_point_is_still_on_it():
    assert table().lookup(at(4e8 + 3, sample_rate=1e6 - 0.02)).gain == true_gain(4e8, 0)


@pytest.mark.parametrize(
    ("division", "covered"),
    [
        (Range(2.9e8, 3.1e8), [1.5e8, 2e8, 4e8]),
        (Range(2e8, 4e8), [1.5e8, 2e8, 4e8]),
        (Range(1.9e8, 2e8), [2e8, 2.5e8, 3e8, 4e8]),
        (Range(2e8, 2e8), [2e8, 2.5e8, 3e8, 4e8]),
    ],
)
def test_it_never_interpolates_across_a_band_division(division, covered):
    tried = (1.5e8, 2e8, 2.5e8, 3e8, 4e8)
    assert [each for each in tried if table(division).covers(at(each))] == covered


def test_a_blend_has_the_figures_that_both_points_have_and_the_older_date():
    old, new = datetime(2020, 1, 1, tzinfo=UTC), datetime(2024, 1, 1, tzinfo=UTC)
    first = Point(gain=10, noise_figure=5, compression_point=-20, datetime=new)
    blend = first.towards(Point(gain=20, noise_figure=9, enbw=1e6, datetime=old), 0.25)
    assert blend.model_dump(exclude_none=True) == {"gain": 12.5, "noise_figure": 6, "datetime": old}


def test_the_next_narrow_channel_is_not_taken_for_the_last_point():
    assert not table().covers(at(4e8 + 6250))
