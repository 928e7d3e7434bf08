import math

import pytest

from actions.recording.dialects import render
from hardware.geometry import line_of_sight
from hardware.gps import Position
from tests.support.measuring import measure, simulated_sensor

SPECTRUM = "frequency_domain_detection"
TUNING = {"frequency": 600e6, "sample_rate": 2e6}
SPAN = {"frequency_start": 599e6, "frequency_stop": 601.5e6, "sample_rate": 2e6}
HOME = {"location": {"latitude": 0, "longitude": 10}}
# A tenth of a degree of the equator, which is 40,075,017 m long.
TOWER = {"id": "tower", "power": 40, "center_frequency": 600.3e6, "latitude": 0, "longitude": 10.1}
METRES = 40_075_017 / 3600


def reception(tmp_path, action, values, emitter=(), tower=(), **scene):
    emitters = [{"frequency": 600.3e6, "power_dbm": -70} | dict(emitter)]
    sensor = simulated_sensor(HOME, emitters=emitters, **scene)
    made = measure(sensor, tmp_path, action, **values, transmitters=TOWER | dict(tower))
    (found,) = render(made.recordings[0], "ntia-2")["captures"][0]["bandwatch:transmitters"]
    return found


def test_distance_and_direction_on_the_ellipsoid():
    # A degree of latitude is 111,132 m long at 45°.
    south, north = (Position(latitude=45 + each, longitude=7) for each in (-0.05, 0.05))
    distance, direction = line_of_sight(north, south)
    assert (distance, direction.azimuth) == pytest.approx((11_113.2, 180), abs=0.1)
    assert direction.elevation is None
    low = Position(latitude=0, longitude=179.9995, altitude=0)
    _, direction = line_of_sight(low, Position(latitude=0, longitude=-179.9995, altitude=111.32))
    assert (direction.azimuth, direction.elevation) == pytest.approx((90, 45), abs=0.01)


def test_a_recording_names_only_the_transmitters_that_it_could_hear(tmp_path):
    listed = [
        {"id": "low", "center_frequency": 100.5e6},
        {"id": "wide", "center_frequency": 205e6, "bandwidth": 10e6},
        {"id": "far", "center_frequency": 205e6},
        {"id": "unknown"},
    ]
    values = {"frequency": [100e6, 200e6], "sample_rate": 2e6, "transmitters": listed}

    def named(action, **more):
        made = measure(simulated_sensor(), tmp_path, action, **values, **more)
        headers = (render(each, "ntia-2")["global"] for each in made.recordings)
        return made, [[t["id"] for t in each.get("ntia-emitter:emitters", ())] for each in headers]

    assert named("iq", duration_ms=1)[1] == [["low", "unknown"], ["wide", "unknown"]]
    assert named("y_factor_cal", duration_ms=5)[1] == [[]]
    made, names = named(SPECTRUM, nffts=2)
    assert names == [["low", "wide", "unknown"]]
    notes = render(made.recordings[0], "scos")["annotations"]
    assert [n["scos:transmitter_identification"]["system_name"] for n in notes] == ["low", "wide"]


@pytest.mark.parametrize("bandwidth", [0, 400e3])
@pytest.mark.parametrize(
    ("action", "values"),
    [
        (SPECTRUM, TUNING),
        (SPECTRUM, TUNING | {"units": "dBuV/m", "window": "hanning"}),
        ("iq", TUNING),
        ("time_domain_detection", TUNING | {"units": "watts"}),
        ("swept_tuned", SPAN | {"frequency_step": 20e3, "dwell_time": 0.02}),
        ("occupancy", SPAN | {"channel_width": 100e3, "duration_ms": 100}),
    ],
)
def test_the_path_loss_stands_beside_that_of_free_space(tmp_path, action, values, bandwidth):
    tower = {"antenna": {"gain": 10}}
    found = reception(tmp_path, action, values, {"bandwidth": bandwidth}, tower)
    assert (found["distance"], found["bearing"]) == pytest.approx((METRES, 90), abs=0.1)
    free = 32.45 + 20 * math.log10(METRES / 1000) + 20 * math.log10(600.3)
    assert found["free_space_loss"] == pytest.approx(free, abs=0.01)
    # The simulated antenna has 2.15 dBi.
    assert found["path_loss"] == pytest.approx(40 + 10 + 72.15, abs=0.3)


def test_both_antennas_patterns_count(tmp_path):
    # The tower faces north, and has 7 dB less to the west, where the sensor is.
    pattern = [10 if degree < 260 else 3 for degree in range(360)]
    theirs = {"gain": 10, "azimuth_angle": 0, "horizontal_gain_pattern": pattern}
    ours = {"beamwidth": 60, "azimuth": 30}
    tower = {"antenna": theirs, "bandwidth": 25e3}
    found = reception(tmp_path, SPECTRUM, TUNING, {"bearing": 90}, tower, antenna=ours)
    assert (found["pattern_loss"], found["transmitter_gain"]) == (12, 3)
    assert found["path_loss"] == pytest.approx(40 + 3 + 72.15, abs=0.05)


@pytest.mark.parametrize(
    ("values", "emitter", "tower"),
    [
        ({}, {"power_dbm": -150}, {}),
        ({}, {"power_dbm": 0}, {}),
        ({}, {}, {"bandwidth": 5e6}),
        ({}, {}, {"power": None}),
        ({"units": "dBFS"}, {}, {}),
        ({"detector": "fft_max_power"}, {}, {}),
    ],
)
def test_there_is_no_path_loss_without_the_signals_whole_power(tmp_path, values, emitter, tower):
    found = reception(tmp_path, SPECTRUM, TUNING | values, emitter, tower)
    assert found.keys() == {"id", "distance", "bearing", "free_space_loss"}


@pytest.mark.parametrize(("other", "has_loss"), [(600.3e6, False), (599.5e6, True)])
def test_transmitters_that_share_a_channel_have_no_path_loss(tmp_path, other, has_loss):
    sensor = simulated_sensor(HOME, emitters=[{"frequency": 600.3e6, "power_dbm": -70}])
    listed = [TOWER, TOWER | {"id": "other", "center_frequency": other}]
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=20, transmitters=listed)
    tower, _ = made.recordings[0].content.captures[0].receptions
    assert (tower.path_loss is not None) == has_loss
