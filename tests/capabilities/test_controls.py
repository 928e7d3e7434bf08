from dataclasses import replace

from actions.action import Action
from actions.registry import BUILT_IN, find_type
from capabilities.catalogue import describe_action
from hardware.radios.interface import Range, Settings
from hardware.radios.simulated import INFO
from hardware.rotator import RotatorState, Travel
from hardware.sensor import Profile

DONGLE = Profile(
    INFO.model_copy(
        update={
            "frequency_ranges": (Range(24e6, 1766e6),),
            "sample_rate_ranges": (Range(225_001, 300e3), Range(900_001, 3.2e6)),
            "gain_range": Range(0, 49.6),
            "gain_stages": {},
            "attenuation_range": None,
            "reference_level_range": None,
            "has_preamp": False,
            "defaults": Settings(frequency=100e6, sample_rate=2.4e6, gain=30),
        }
    )
)


def parameters(profile, name="iq"):
    return describe_action(Action(name, find_type(name)), profile)["parameters"]["properties"]


def test_a_schema_says_what_the_radio_lacks_and_its_ranges():
    described = parameters(DONGLE)
    assert {name for name, each in described.items() if "x-unavailable" in each} == {
        *("attenuation", "reference_level", "preamp_enable"),
        *("rf_path", "azimuth_angle", "elevation_angle"),
    }
    assert described["gain"]["x-ranges"] == [[0, 49.6]]
    assert described["gain"]["x-radio-default"] == 30
    assert described["sample_rate"]["x-ranges"] == [[225_001, 300e3], [900_001, 3.2e6]]
    assert parameters(DONGLE, "swept_tuned")["frequency_stop"]["x-ranges"] == [[24e6, 1766e6]]
    assert parameters(Profile(INFO))["gain"]["x-stages"] == {"LNA": [0, 30], "VGA": [0, 30]}
    assert "x-ranges" not in parameters(None)["gain"]


def test_a_rotators_travel_bounds_the_angles():
    def with_travel(**travel):
        return parameters(replace(DONGLE, rotator=RotatorState(travel=Travel(**travel))))

    flat = with_travel(azimuth=(-180, 180))
    assert flat["azimuth_angle"]["x-ranges"] == [[-180, 180]]
    assert "only in azimuth" in flat["elevation_angle"]["x-unavailable"]
    tilting = with_travel(azimuth=(0, 450), elevation=(0, 180))
    assert tilting["elevation_angle"]["x-ranges"] == [[0, 90]]


def test_every_type_and_parameter_has_a_title_of_its_own_in_words():
    for action_type in BUILT_IN:
        described = describe_action(Action("mine", action_type), None)
        titles = [each["title"] for each in described["parameters"]["properties"].values()]
        assert len(set(titles)) == len(titles)
        assert described["title"] == described["parameters"]["x-title"] != action_type.name
        words = {word.lower() for title in titles for word in title.split()}
        assert not words & {"ms", "db", "dbm", "hz", "idx", "iir", "apd", "nffts", "nskip"}
    detector = parameters(None, "frequency_domain_detection")["detector"]
    assert detector["x-choices"]["fft_m4s_power"].startswith("Minimum, maximum, mean, median and")
