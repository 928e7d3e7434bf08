import contextlib
import hashlib
import json
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actions.recording.dialects import ntia_2
from actions.recording.dialects.core import known
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import read_json
from hardware.definition.loading import complete_definition, parse_definition
from hardware.definition.model import plain
from hardware.radios.simulated import INFO
from tests.support.sigmf_checks import leaves, validate_ntia_2
from tests.support.system import reference


def load(written):
    warnings = []
    return parse_definition(written, warnings), warnings


def test_the_flat_layout_of_2019_is_rearranged():
    definition, warnings = load(
        {
            "id": "mast",
            "ntia-core:antenna": {"model": "Discone", "low_frequency": 25e6},
            "receiver": {"model": "B210", "high_frequency": 6e9},
            "host_controller": "NUC",
            "latitude": 40,
            "longitude": -105,
            "preselector": {
                "rf_paths": [
                    {"low_frequency_passband": 7e8, "lna_gain": 20, "cal_source_type": "diode"},
                    {"rf_path_number": 7, "lna_gain": 30},
                ]
            },
        }
    )
    assert warnings == []
    assert plain(definition.antenna) == {
        "antenna_spec": {"model": "Discone"},
        "frequency_low": 25e6,
    }
    assert definition.signal_analyzer.sigan_spec.model == "B210"
    assert definition.signal_analyzer.frequency_high == 6e9
    assert definition.computer_spec.model == "NUC"
    assert plain(definition.location) == {"x": -105, "y": 40}
    preselector = definition.preselector
    first, second = preselector.rf_paths
    assert (first.label, second.label) == ("0", "7")
    assert preselector.filter_of(first).frequency_low_passband == 7e8
    assert preselector.cal_source_of(first).type == "diode"
    assert [preselector.amplifier_of(path).gain for path in (first, second)] == [20, 30]
    assert preselector.filter_of(second) is None


@pytest.mark.parametrize("spec", [{"model": "Yagi"}, {"antenna_spec": {"model": "Yagi"}}])
def test_a_parts_own_id_goes_into_its_spec(spec):
    definition, warnings = load({"antenna": {"ID": 12} | spec})
    assert (plain(definition.antenna.antenna_spec), warnings) == ({"id": "12", "model": "Yagi"}, [])


def test_values_as_people_type_them():
    definition, _ = load(
        {
            "Mobile": 0,
            "Sensor Spec": {"ID": 1234},
            "antenna": {"gain": "2.15 dBi", "frequency_high": "3 GHz", "steerable": "No"},
            "preselector": {"cal_sources": [{"enr": "14.53 dB"}], "filters": [{}]},
        }
    )
    assert (definition.mobile, definition.name) == (False, "1234")
    assert plain(definition.antenna) == {"gain": 2.15, "frequency_high": 3e9, "steerable": False}
    assert definition.preselector.cal_sources[0].enr == 14.53


@pytest.mark.parametrize(
    ("preselector", "message"),
    [
        (
            {"filters": [{"filter_spec": {"id": "lte700"}}], "rf_paths": [{"filter_id": "lte70"}]},
            r"rf_paths\[0\].filter_id names 'lte70', which no part has .*mean 'lte700'",
        ),
        ({"rf_paths": [{}, {"amplifier_id": "a"}]}, r"rf_paths\[1\].amplifier_id names 'a'"),
        ({"rf_paths": [{"cal_source_id": "a"}]}, r"rf_paths\[0\].cal_source_id names 'a'"),
        (
            {"amplifiers": [{"amplifier_spec": {"id": 1}}] * 2, "rf_paths": [{"amplifier_id": 1}]},
            "which several parts have as id",
        ),
        ({"rf_paths": [{"id": "a"}, {"name": "A"}]}, "like an earlier path"),
        ({"amplifiers": [{"gain": "high"}]}, r"preselector.amplifiers\[0\].gain: cannot read"),
        (
            {"amplifiers": [{"gainn": 3}]},
            r"amplifiers\[0\].gainn: unknown key; did you mean 'gain'",
        ),
        ({"filters": 5, "rf_paths": [{"low_frequency_passband": 1}]}, "filters: expected a list"),
    ],
)
def test_an_error_names_the_place_and_the_cause(preselector, message):
    with pytest.raises(InvalidInputError, match=message):
        load({"preselector": preselector})


def test_a_foreign_key_and_a_placeholder_location_are_warnings():
    definition, warnings = load({"owner": "us", "location": {"x": -199, "y": 99}})
    assert definition.location.position() is None
    assert len(warnings) == 2
    assert "'owner'" in warnings[0]
    assert "no place on Earth" in warnings[1]


def test_the_hash_is_of_the_sorted_json_unless_the_file_has_one():
    expected = hashlib.sha512(b'{"id": "a", "mobile": false}').hexdigest()
    assert load({"mobile": False, "id": "a"})[0].sensor_sha512 == expected
    assert load({"sensor_sha512": "ab"})[0].sensor_sha512 == "ab"


def test_the_radio_and_the_host_fill_in_only_what_is_left_out():
    written = {"signal_analyzer": {"sigan_spec": {"id": "", "model": "Mine"}, "frequency_low": 5e7}}
    definition = complete_definition(load(written)[0], INFO, {})
    assert plain(definition.signal_analyzer) == {
        "sigan_spec": {"id": "simulated", "model": "Mine"},
        "frequency_low": 5e7,
        "frequency_high": 6e9,
        "max_sample_rate": 61.44e6,
    }
    assert definition.name == definition.computer_spec.id == socket.gethostname()
    assert (definition.antenna, definition.preselector, definition.location) == (None, None, None)


def test_a_described_part_replaces_a_built_in_one_whole():
    built_in = {"antenna": {"gain": 2.15, "cable_loss": 0}, "preselector": {}}
    definition = complete_definition(load({"antenna": {"gain": 9}})[0], INFO, built_in)
    assert plain(definition.antenna) == {"gain": 9}
    assert definition.preselector is not None


KEYS = st.sampled_from(
    [
        *("antenna", "receiver", "model", "preselector", "rf_paths", "filters", "amplifiers", "id"),
        *("lna_gain", "rf_path_number", "low_frequency_passband", "filter_id", "location", "x"),
        *("latitude", "host_controller", "\ud800"),
    ]
)
SCALARS = st.none() | st.booleans() | st.floats() | st.just(10**400) | KEYS
TREES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.dictionaries(KEYS, TREES, max_size=3))
def test_any_json_is_loaded_or_refused(written):
    with contextlib.suppress(InvalidInputError):
        assert complete_definition(load(written)[0], INFO, {}).name


def rendered(written):
    """The values of a definition of today's layout that come out changed, and the warnings."""
    definition, warnings = load(written)
    sensor = known(ntia_2.sensor(definition))
    validate_ntia_2(sensor, "Sensor")
    found = dict(leaves(sensor | {"id": definition.id, "location": plain(definition.location)}))
    return {path: found.get(path) for path, v in leaves(written) if found.get(path) != v}, warnings


@pytest.mark.parametrize("date", ["2019-10-24", "2022-08-23", "2023-06-30"])
def test_operators_definitions_keep_every_value(date):
    path = reference(f"operator-files/sensor_definition/{date}_sensor_sensor_definition.json")
    assert rendered(read_json(path)) == ({}, [])


def test_an_operators_definition_of_placeholders():
    path = reference("operator-files/sensor_definition/2023-01-31_sensor_sensor_definition.json")
    changed, (warning,) = rendered(read_json(path))
    assert "no place on Earth" in warning
    renamed = ("horizontal_beam_width", "vertical_beam_width")
    assert set(changed) == {*(f"antenna/{key}" for key in renamed), "preselector/rf_paths/0/name"}
    definition, _ = load(read_json(path))
    assert definition.antenna.horizontal_beamwidth == 360
    assert definition.antenna.vertical_beamwidth == 90
    assert definition.preselector.rf_paths[0].label == "default"


def test_an_operators_definition_of_2019():
    path = reference("operator-files/sensor_definition/2019-03-30_sensor_sensor_definition.json")
    definition, warnings = load(read_json(path))
    assert (definition.name, warnings) == ("testsensor.sms.internal", [])
    assert definition.antenna.antenna_spec.model == "L-com HG3512UP-NF"
    assert definition.signal_analyzer.sigan_spec.model == "Ettus USRP B210"
    assert definition.computer_spec.model == "Intel NUC"


def example_sensor(name):
    text = reference(f"specs/{name}").read_text()
    start = text.index("{", text.index('"ntia-sensor:sensor"'))
    return json.JSONDecoder().raw_decode(text, start)[0]


def test_the_example_of_the_2021_specification():
    assert rendered(example_sensor("ntia-sensor-1.0.0-2021.txt")) == (
        {
            "preselector/cal_sources/0/enr": 14.53,
            "preselector/rf_paths/0/name": None,
            "preselector/rf_paths/1/name": None,
        },
        [],
    )


def test_the_example_of_the_2019_specification():
    definition, warnings = load(example_sensor("ntia-sensor-1.0.0-2019.md"))
    assert warnings == []
    assert definition.antenna.antenna_spec.model == "model_X"
    assert definition.signal_analyzer.sigan_spec.model == "Receiver 123xyz"
    for part in (definition.antenna, definition.signal_analyzer):
        assert (part.frequency_low, part.frequency_high) == (300e6, 3e9)
    assert (definition.antenna.gain, definition.antenna.elevation_angle) == (2, 10.3)
    assert (definition.signal_analyzer.max_power, definition.signal_analyzer.a2d_bits) == (-5, 256)
    (path,) = definition.preselector.rf_paths
    assert definition.preselector.filter_of(path).frequency_high_passband == 750e6
    assert definition.preselector.amplifier_of(path).noise_figure == 2.5
