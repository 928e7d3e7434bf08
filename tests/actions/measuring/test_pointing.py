import pytest

from actions.recording.dialects import DIALECTS, render
from actions.registry import find_type
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import validate
from hardware.rotator import Rotator
from tests.support.measuring import measure, simulated_sensor
from tests.support.rotctld import Rotctld, on_instant, steered
from tests.support.sigmf_checks import leaves

SPECTRUM = "frequency_domain_detection"
TUNING = {"frequency": 433e6, "sample_rate": 1e6}
SPAN = {"frequency_start": 432e6, "frequency_stop": 434e6, "sample_rate": 1e6}
CIRCLE = list(range(0, 360, 30))


def scene(bearing, beamwidth=60, **more):
    emitter = {"frequency": 433.2e6, "power_dbm": -70, "bearing": bearing}
    return {"antenna": {"beamwidth": beamwidth}, "emitters": [emitter]} | more


def plan(sensor, action="iq", **values):
    return validate(find_type(action).parameters, values).plan(sensor.profile)


def test_the_real_rotctld_finds_a_bearing_within_a_quarter_of_the_beamwidth(tmp_path):
    with Rotctld() as server:
        sensor = steered(simulated_sensor(**scene(1.1, beamwidth=3)), Rotator(server.address))
        made = measure(sensor, tmp_path, SPECTRUM, **TUNING, azimuth_angle=[0, 1.5, 3])
    (recording,) = made.recordings
    assert recording.bearing.azimuth == pytest.approx(1.1, abs=0.2)
    assert [each.pointing.azimuth for each in recording.content.captures] == [0, 1.5, 3]
    # 0.4° off the axis of a 3° beam loses 12 × (0.4 / 3)² dB.
    assert made.detail.startswith("Bearing 1.1°: -70.2 dBm at 433.2")
    assert made.warnings == []


@pytest.mark.parametrize(
    ("action", "values", "bearing"),
    [
        ("iq", TUNING | {"duration_ms": 5, "datatype": "ci16_le"}, 352),
        ("time_domain_detection", TUNING | {"number_of_samples": 5000, "units": "watts"}, 14),
        (SPECTRUM, {"frequency": [430e6, 433e6], "sample_rate": 1e6, "nffts": 10}, 187),
        ("swept_tuned", SPAN | {"frequency_step": 50e3, "units": "volts"}, 101),
        ("channel_statistics", TUNING | {"duration_ms": 10}, 260),
        ("occupancy", SPAN | {"duration_ms": 20}, 45),
        ("triggered_iq", TUNING | {"threshold": -100, "duration_ms": 5, "timeout_ms": 5}, 299),
    ],
)
def test_every_action_finds_a_bearing_round_the_circle(tmp_path, action, values, bearing):
    sensor = on_instant(simulated_sensor(**scene(bearing)))
    made = measure(sensor, tmp_path, action, **values, azimuth_angle=CIRCLE)
    for recording in made.recordings:
        assert recording.bearing.azimuth == pytest.approx(bearing, abs=1)
        assert recording.bearing.azimuths == tuple(CIRCLE)
    assert "bearing" not in str(made.warnings)


def test_a_stronger_spur_is_not_taken_for_the_signal(tmp_path):
    sensor = on_instant(simulated_sensor(**scene(77, receiver={"dc_offset_dbfs": -20})))
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=20, azimuth_angle=CIRCLE)
    assert made.recordings[0].bearing.azimuth == pytest.approx(77, abs=1)


@pytest.mark.parametrize("detector", ["fft_mean_power", "fft_sample_power", "fft_max_power"])
def test_noise_has_no_bearing(tmp_path, detector):
    sensor = on_instant(simulated_sensor())
    made = measure(sensor, tmp_path, SPECTRUM, nffts=5, detector=detector, azimuth_angle=CIRCLE)
    assert made.recordings[0].bearing.azimuth is None
    assert made.warnings[0].startswith("no_bearing:")


def test_a_signal_beyond_the_scan_is_flagged(tmp_path):
    sensor = on_instant(simulated_sensor(**scene(50)))
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=5, azimuth_angle=[340, 0, 20])
    assert made.warnings[0].startswith("bearing_at_edge: the signal is strongest at 20°")


def test_two_emitters_on_one_frequency_are_flagged(tmp_path):
    (one,), (other,) = (scene(bearing)["emitters"] for bearing in (90, 240))
    emitters = [one, other | {"frequency": 433.2002e6, "power_dbm": -71}]
    sensor = on_instant(simulated_sensor(**scene(0, emitters=emitters)))
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=20, azimuth_angle=CIRCLE)
    assert made.warnings[0].startswith("bearing_doubtful: the signal is nearly as strong at 240°")


def test_bursts_that_some_directions_missed_are_flagged(tmp_path):
    bursts = [scene(120)["emitters"][0] | {"on_ms": 20, "period_ms": 40}]
    sensor = on_instant(simulated_sensor(start_time=1_700_000_000, **scene(0, emitters=bursts)))
    values = TUNING | {"number_of_samples": 10_000, "azimuth_angle": CIRCLE}
    made = measure(sensor, tmp_path, "time_domain_detection", **values)
    assert made.warnings[0].startswith("bearing_doubtful:")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_says_where_it_pointed_and_not_what_the_file_says(tmp_path, dialect):
    def azimuths(**angles):
        made = measure(sensor, tmp_path, SPECTRUM, nffts=2, **angles)
        found = dict(leaves(render(made.recordings[0], dialect)))
        own = [value for path, value in found.items() if path.endswith("pointing/azimuth")]
        return own, [value for path, value in found.items() if path.endswith("/azimuth_angle")]

    sensor = on_instant(simulated_sensor({"antenna": {"azimuth_angle": 135}}))
    assert azimuths(azimuth_angle=-20) == ([340], [340])
    assert azimuths() == ([340], [340])
    assert azimuths(azimuth_angle=[10, 20]) == ([10, 20], [10, 20] if dialect == "scos" else [])


def test_the_expected_length_includes_the_slewing():
    sensor = on_instant(simulated_sensor())
    still = plan(sensor, duration_ms=1000)
    scan = plan(sensor, duration_ms=1000, azimuth_angle=[30, 90], elevation_angle=12)
    # From north, at 6° a second, and tilting on the way.
    assert scan.seconds == pytest.approx(2 * still.seconds + 90 / 6, abs=1)
    assert scan.bytes == 2 * still.bytes
    # Its end stop is at north, so this is the long way round.
    assert plan(sensor, azimuth_angle=354).seconds == pytest.approx(59, abs=1)


def test_the_slewing_is_reckoned_from_the_turn_that_the_rotator_is_on():
    sensor = on_instant(simulated_sensor(), azimuth=(0, 450))
    sensor.rotator.turn(lambda *_: (440, 0))
    # It faces 80°, but 460° is past its end stop.
    seconds = plan(steered(sensor, sensor.rotator), azimuth_angle=100).seconds
    assert seconds == pytest.approx(340 / 6, abs=1)


@pytest.mark.parametrize(
    ("antenna", "values", "cause"),
    [
        (
            {"negative_horizontal_beam_direction": 300, "positive_horizontal_beam_direction": 60},
            {"azimuth_angle": 120},
            "120° is outside the antenna's -60° to 60°",
        ),
        (
            {},
            {"azimuth_angle": [0, 200]},
            "azimuth_angle: 200° is outside the rotator's -90° to 180°",
        ),
        ({}, {"elevation_angle": 10}, "elevation_angle: this rotator turns only in azimuth"),
        (
            {"negative_horizontal_beam_direction": 45, "positive_horizontal_beam_direction": 45},
            {"azimuth_angle": 300},
            "300° is outside the antenna's -45° to 45°",
        ),
        ({"steerable": False}, {"azimuth_angle": 1}, "not steerable"),
        ({}, {"azimuth_angle": [1, 2], "elevation_angle": [0, 0, 0]}, "equally long"),
        ({}, {"azimuth_angle": [1] * 40, "frequency": [1e8] * 40}, "directions × steps"),
        ({}, {"action": "y_factor_cal", "azimuth_angle": [1, 2]}, "not a list"),
        (
            {},
            {"action": SPECTRUM, "fft_size": 2**20, "nffts": 1, "azimuth_angle": [1, 2]},
            "values",
        ),
    ],
)
def test_what_is_refused_when_posted(antenna, values, cause):
    sensor = on_instant(simulated_sensor({"antenna": antenna}), (-90, 180), None)
    with pytest.raises(InvalidInputError, match=cause):
        plan(sensor, **values)


def test_with_no_rotator_only_the_fixed_direction_is_taken():
    sensor = simulated_sensor({"antenna": {"azimuth_angle": 270}})
    assert plan(sensor, azimuth_angle=-90) == plan(sensor)
    with pytest.raises(InvalidInputError, match="no rotator; set BANDWATCH_ROTATOR"):
        plan(sensor, azimuth_angle=90)
