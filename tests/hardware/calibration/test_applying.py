from datetime import UTC, datetime, timedelta

import pytest

from hardware.calibration.applying import Calibrations
from hardware.calibration.planes import (
    ANTENNA_OUTPUT,
    ISOTROPIC,
    PRESELECTOR_INPUT,
    RECEIVER_INPUT,
    Chain,
)
from hardware.calibration.table import NotCoveredError, Point, Table
from hardware.definition.model import Antenna
from hardware.errors import CalibrationError

NOW = datetime(2025, 1, 2, tzinfo=UTC)
# A 6 dBi antenna, 2 dB of cable and a 20 dB preselector.
CHAIN = Chain(6, -2, 20)


def table(source, reference=None, frequency=1e9, made_at=NOW, **figures):
    return Table(source, ("frequency",), {frequency: Point(**figures)}, made_at, reference)


SENSOR = table("sensor", gain=50, noise_figure=5, compression_point=-45)
SIGAN = table("sigan", gain=31, noise_figure=12, compression_point=-28)


def find(calibrations, reference=None, chain=CHAIN):
    return calibrations.find({"frequency": 1e9}, reference, chain, PRESELECTOR_INPUT, NOW)


def figures(calibration):
    found = calibration.sensor
    return found.reference, found.gain, found.noise_figure, found.compression_point


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        (None, (PRESELECTOR_INPUT, 50, 5, -45)),
        (ANTENNA_OUTPUT, (ANTENNA_OUTPUT, 48, 7, -43)),
        (ISOTROPIC, (ISOTROPIC, 54, 1, -49)),
        (RECEIVER_INPUT, (RECEIVER_INPUT, 30, None, -25)),
    ],
)
def test_a_sensor_table_reaches_each_plane_and_compresses_at_the_same_samples(reference, expected):
    found = find(Calibrations([SENSOR]), reference)
    assert figures(found) == expected
    assert found.compression_dbfs == -45 + 50 - 10


def test_an_analyzer_table_alone_reaches_the_antenna_through_the_definition():
    assert figures(find(Calibrations(sigan=SIGAN))) == (RECEIVER_INPUT, 31, 12, -28)
    assert find(Calibrations(sigan=SIGAN), ANTENNA_OUTPUT).sensor.gain == 31 + 20 - 2


def test_measured_figures_beat_the_definitions():
    both = Calibrations([SENSOR], SIGAN)
    assert figures(find(both, RECEIVER_INPUT)) == (RECEIVER_INPUT, 31, 12, -28)
    assert (find(both).preselector_gain, find(both).compression_dbfs) == (19, -28 + 31 - 10)
    stated = Calibrations([table("sensor", gain=50, gain_preselector=17)])
    assert find(stated, RECEIVER_INPUT).sensor.gain == 33


def test_a_differential_table_moves_levels_to_its_plane():
    calibrations = Calibrations([SENSOR], differential=table("loss", "antenna port", loss=1.5))
    assert figures(find(calibrations)) == ("antenna port", 48.5, 6.5, -43.5)
    assert find(calibrations, ISOTROPIC).sensor.gain == 48.5 + 6
    assert find(calibrations, PRESELECTOR_INPUT).sensor.gain == 50


def test_a_differential_table_that_does_not_cover_the_settings_is_not_passed_over():
    calibrations = Calibrations([SENSOR], differential=table("loss", "roof", 2e9, loss=1.5))
    with pytest.raises(NotCoveredError, match="loss covers frequency 2 GHz"):
        find(calibrations)
    assert find(calibrations, "noise source output").sensor.gain == 50


@pytest.mark.parametrize(
    ("reference", "chain", "missing"),
    [
        (ISOTROPIC, Chain(None, -2, 20), "antenna.gain"),
        (ANTENNA_OUTPUT, Chain(6, None, 20), "antenna.cable_loss"),
        (RECEIVER_INPUT, Chain(6, -2, None), "the preselector's gain"),
    ],
)
def test_a_plane_out_of_reach_names_the_missing_figure(reference, chain, missing):
    with pytest.raises(CalibrationError, match=missing):
        find(Calibrations([SENSOR]), reference, chain)


def test_the_first_table_that_covers_the_settings_is_used():
    elsewhere = table("onboard", frequency=2e9, gain=1)
    assert find(Calibrations([table("onboard", gain=1), SENSOR])).source == "onboard"
    assert find(Calibrations([elsewhere, SENSOR], SIGAN)).source == "sensor"
    assert find(Calibrations([elsewhere], SIGAN)).source == "sigan"
    with pytest.raises(NotCoveredError, match="no calibration"):
        find(Calibrations())


@pytest.mark.parametrize(
    ("made_at", "expiry", "expired"),
    [
        (NOW - timedelta(hours=2), timedelta(hours=1), True),
        (NOW - timedelta(hours=2), timedelta(hours=3), False),
        (None, timedelta(hours=3), True),
        (None, None, False),
    ],
)
def test_an_expired_table_is_used_and_flagged(made_at, expiry, expired):
    found = find(Calibrations([table("sensor", made_at=made_at, gain=50)], expiry=expiry))
    assert (found.sensor.gain, found.expired) == (50, expired)


def test_a_point_is_as_old_as_its_own_date_and_not_its_tables():
    measured = NOW - timedelta(days=2)
    stale = table("sensor", gain=50, datetime=measured)
    found = find(Calibrations([stale], expiry=timedelta(days=1)))
    assert (found.sensor.datetime, found.expired) == (measured, True)


def test_the_definitions_cable_loss_lowers_the_gain_and_its_antenna_gain_raises_it():
    chain = Chain.of(Antenna(gain=6, cable_loss=2), 20, 1e9)
    found = [find(Calibrations([SENSOR]), plane, chain) for plane in (ANTENNA_OUTPUT, ISOTROPIC)]
    assert [each.sensor.gain for each in found] == [50 - 2, 50 - 2 + 6]
