"""What a configuration that loads may still have wrong, and what then becomes of tasks."""

import json

import pytest

from bandwatch.documents.errors import InvalidInputError
from capabilities.configuration import ConfigurationSource
from capabilities.doubts import doubts, omissions
from capabilities.options import read_options
from hardware.definition.model import plain
from hardware.radios.simulated import INFO
from hardware.radios.spec import parse_spec
from scheduler.radio.station import Station
from tests.support import described
from tests.support.relay import CONTROL_STATES, relay_server

DEFINITION, PRESELECTOR = "sensor_definition.json", "preselector_config.json"


@pytest.fixture
def options(tmp_path):
    return read_options({"BANDWATCH_HOME": str(tmp_path)})


@pytest.fixture
def load(options):
    def write(name, content):
        path = options.folders.configs / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return ConfigurationSource(options.folders, parse_spec(options.radio)).current()

    return write


@pytest.fixture
def station(options):
    station = Station(options)
    yield station
    station.close()


@pytest.fixture
def server():
    with relay_server() as server:
        yield server


def messages(configuration, *relays):
    return [each.message for each in doubts(configuration, INFO, relays)]


def plan(station, **values):
    station.open()
    return station.plan(station.action("iq", unrestricted=True), values)[1]


@pytest.mark.parametrize(
    ("part", "values", "warning"),
    [
        ("antenna", {"elevation_angle": 95}, "antenna.elevation_angle: 95° is above 90°"),
        ("antenna", {"azimuth_angle": 720}, "antenna.azimuth_angle: 720° is above 360°"),
        ("antenna", {"voltage_standing_wave_ratio": 0.5}, "ratio: 0.5 is below 1"),
        ("antenna", {"vertical_gain_pattern": [0, 1]}, "pattern: has 2 values, not 181"),
        ("antenna", {"frequency_low": 2e9, "frequency_high": 1e9}, "is above frequency_high"),
        ("environment", {"humidity": 101}, "environment.humidity: 101 % is above 100 %"),
        ("environment", {"atmospheric_pressure": 990}, "pressure: 990 bar is above 2 bar"),
        ("receiver", {"noise_figure": -1}, "receiver.noise_figure: -1 dB is below 0 dB"),
    ],
)
def test_an_impossible_value_is_named_and_left_out(load, part, values, warning):
    configuration = load(DEFINITION, {part: values})
    (message,) = messages(configuration)
    assert warning in message
    assert configuration.errors == []
    assert not plain(configuration.definition).get(part.replace("receiver", "signal_analyzer"))


def test_an_impossible_value_in_a_list_takes_no_other_with_it(load):
    amplifiers = [{"gain": 20}, {"gain": 999, "noise_figure": 2}]
    configuration = load(DEFINITION, {"preselector": {"amplifiers": amplifiers}})
    assert messages(configuration)[0].startswith("preselector.amplifiers[1].gain: 999 dB")
    assert plain(configuration.definition.preselector) == {
        "amplifiers": [{"gain": 20}, {"noise_figure": 2}]
    }


def test_a_transmitters_antenna_is_held_to_the_same_limits(load):
    text = "iq: {name: a, frequency: 1e9, transmitter: {id: t, antenna: {elevation_angle: 95}}}"
    configuration = load("actions/a.yml", text)
    assert messages(configuration)[0].startswith("transmitters[0].antenna.elevation_angle")
    assert plain(configuration.actions["a"].parameters().transmitters[0].antenna) == {}


def test_a_sensor_with_every_field_raises_no_doubt(load, server):
    load(PRESELECTOR, {"base_url": server.url, "bypass": "3State=0", "lte": "3State=1"})
    assert messages(load(DEFINITION, described.definition())) == []


def test_ranges_in_kilohertz_are_named_as_the_file_has_them(load):
    written = {
        "antenna": {"low_frequency": 144e3, "high_frequency": 148e3},
        "receiver": {"low_frequency": 70e3, "high_frequency": 3e6},
        "preselector": {"rf_paths": [{"high_frequency_passband": 150e3}]},
    }
    assert [
        each.partition(" that the radio")[0] for each in messages(load(DEFINITION, written))
    ] == [
        "antenna: 144 kHz to 148 kHz fits nothing",
        "receiver: 70 kHz to 3 MHz fits next to nothing",
        "preselector.filters[0], of rf_paths[0]: 0 Hz to 150 kHz fits nothing",
    ]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('{"antenna": {"gain": NaN}}', "antenna.gain: is NaN"),
        ('{"ours": [1, {"a": -1e999}]}', "ours[1].a: is -Infinity"),
        ('{"ours": "\\ud800"}', "ours: has half of a surrogate pair"),
    ],
)
def test_what_json_cannot_hold_is_refused_with_its_key(load, text, place):
    (error,) = load(DEFINITION, text).errors
    assert error.message.startswith(place)


@pytest.mark.parametrize(
    "name",
    ["sensor_calibration.csv", "Lab_Cal.xlsx", "iq.yml", "actions/a.yml.txt", "switches/a.yaml"],
)
def test_a_file_that_is_not_read_is_pointed_out(load, name):
    (warning,) = load(name, "").warnings
    assert (warning.file, warning.message[:11]) == (f"configs/{name}", "is not read")


@pytest.mark.parametrize("name", ["README.md", "local.txt", "actions/a.yml~", "actions/a.yml.off"])
def test_notes_and_files_set_aside_are_not(load, name):
    assert load(name, "").warnings == []


def test_a_relay_file_of_2022_takes_the_relay_off_the_diode(load, station, server):
    server.relays.update({1: 1, 2: 1})
    configuration = load(PRESELECTOR, {"base_url": server.url, "settle_ms": 0} | CONTROL_STATES)
    station.restore_antenna()
    assert set(server.relays.values()) == {0}
    assert (plan(station).first_step.route.state, messages(configuration)) == ("antenna", [])


@pytest.mark.parametrize(
    "keys", [{"antenna": "off"}, {"states": CONTROL_STATES}, {"control_states": {"antenna": "off"}}]
)
def test_tasks_fail_while_a_relays_states_cannot_be_read(load, station, server, keys):
    assert len(load(PRESELECTOR, {"base_url": server.url} | keys).errors) == 1
    with pytest.raises(InvalidInputError, match=f"cannot be switched .*{PRESELECTOR}"):
        plan(station)
    assert "cannot be switched" in station.peripherals().preselector.fault


@pytest.mark.parametrize("text", ["", "{}", '{"base_url": "", "control_states": {}}'])
def test_a_broken_relay_file_with_no_states_stops_no_task(load, station, text):
    assert len(load(PRESELECTOR, text).errors) == 1
    assert plan(station, duration_ms=1).bytes > 0


def test_a_relay_file_that_is_cut_off_among_its_states_does(load, station):
    load(PRESELECTOR, '{"control_states": {"lte": "1Sta')
    with pytest.raises(InvalidInputError, match="cannot be switched"):
        plan(station)


def test_a_placeholder_relay_is_never_asked_and_fails_only_tasks_that_name_a_state(
    load, station, server
):
    server.reply = (500, "")
    configuration = load(PRESELECTOR, {"base_url": server.url})
    assert messages(configuration) == ["names no state and no input, so its relay is not used"]
    assert plan(station).first_step.route.state is None
    assert station.peripherals().preselector.fault is None
    with pytest.raises(InvalidInputError, match="has no control_states"):
        plan(station, rf_path="antenna")


def test_a_placeholder_relay_before_several_paths_claims_none(load, station, server):
    load(PRESELECTOR, {"base_url": server.url})
    load(DEFINITION, {"preselector": {"rf_paths": [{"name": "a"}, {"name": "b"}]}})
    route = plan(station).first_step.route
    assert (route.index, route.unreachable) == (None, "a")


def test_a_relay_in_fahrenheit_is_among_the_warnings(load, station, server):
    server.values["sensor"][1] = "72.5"
    configuration = load(PRESELECTOR, {"base_url": server.url, "sensors": {"lna_temp": 1}})
    (message,) = messages(configuration, station.peripherals().preselector)
    assert "reads 72.5 at sensor 1, which looks like °F" in message


def test_a_makers_table_is_read_followed_and_kept_when_it_breaks(load):
    table = "Antenna_cal.csv"
    missing = load(DEFINITION, {"antenna": {"gain": table.lower()}})
    assert "No such file" in missing.errors[0].message
    assert missing.definition.antenna.gain_at(150e6) is None
    good = load(table, "MHz,dBi\n100,2\n200,4\n")
    assert (good.errors, messages(good), good.definition.antenna.gain_at(150e6)) == ([], [], 3)
    broken = load(table, "MHz,dBi\n100,2\n200,four\n")
    assert str(broken.errors[0]).startswith(f"configs/{table}: line 3: cannot read 'four'")
    assert broken.definition.antenna.gain_at(150e6) == 3
    assert (
        "must be in configs/"
        in load(DEFINITION, {"antenna": {"gain": "../a.csv"}}).errors[0].message
    )


def test_a_key_that_a_dialect_requires_and_nobody_gave_is_an_omission(load, options):
    def lacking(definition):
        return [
            each.message for each in omissions(load(DEFINITION, definition), INFO, options.folders)
        ]

    assert lacking({}) == []
    paths = [{"id": "lte"} | described.PATH_PARTS]
    assert (
        lacking(described.SENSOR | {"preselector": described.PRESELECTOR | {"rf_paths": paths}})
        == []
    )
    load("actions/a.yml", "iq: {name: a, frequency: 1e8, transmitters: {id: tower}}")
    preselector = {"amplifiers": [{"amplifier_spec": {"model": "LNA"}}], "rf_paths": [{"id": "a"}]}
    assert lacking({"antenna": {"gain": 2}, "preselector": preselector}) == [
        "has no antenna.antenna_spec.model, which the scos and ntia-1-2019 dialects require",
        "has no antenna.antenna_spec.id, which the ntia-2 dialect requires",
        "has no preselector.amplifiers[0].amplifier_spec.id, which the ntia-2 dialect requires",
        "has no preselector.rf_paths[0].cal_source_id or filter_id or amplifier_id, "
        "which the ntia-1 dialect requires",
        "the transmitter 'tower': has no antenna.antenna_spec.model, "
        "which the scos dialect requires",
    ]


@pytest.mark.parametrize("angle", ["90", "north"])
def test_an_actions_direction_is_ignored_where_there_is_no_rotator(load, angle):
    loaded = load("actions/a.yml", f"iq: {{name: mine, frequency: 1e9, azimuth_angle: {angle}}}")
    assert not loaded.actions["mine"].parameters().steers
    assert [each.message for each in loaded.warnings] == [
        "ignored 'azimuth_angle', since BANDWATCH_ROTATOR names no rotator"
    ]
