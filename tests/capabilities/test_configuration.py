import json
import shutil

import jsonschema
import pytest

from actions.registry import action_types
from bandwatch.documents.files import read_yaml
from capabilities import current
from capabilities.configuration import ConfigurationSource
from capabilities.hardware_state import HardwareState, publish_state
from hardware.radios.simulated import INFO
from hardware.radios.spec import parse_spec
from tests.support.system import reference

ACTION = "single_frequency_fft:\n  name: mine\n  frequency: 433.92 MHz\n  nffts: 3e1\n"
TABLE = {
    "last_calibration_datetime": "2026-01-02T03:04:05Z",
    "calibration_parameters": [],
    "calibration_data": {"gain": 20, "noise_figure": 5},
}


def actions(admin):
    return {each["name"]: each for each in admin.json("capabilities/")["actions"]}


def findings(admin, kind="errors"):
    return [f"{f['file']}: {f['message']}" for f in admin.json("status")["configuration"][kind]]


def use_real_radio(service):
    radio = INFO.model_copy(update={"driver": "rtlsdr", "simulated": False})
    publish_state(service.home, HardwareState(spec="driver=rtlsdr", radio=radio, fault=None))


def test_a_new_home_has_one_adjustable_action_for_each_type(admin):
    listed = actions(admin)
    assert listed.keys() == action_types().keys()
    for action in listed.values():
        jsonschema.Draft202012Validator.check_schema(action["parameters"])
        assert set(action["adjustable"]) == action["parameters"]["properties"].keys()
        assert action["description"].startswith(action["summary"])
    assert [name for name, each in listed.items() if not each["available"]] == ["sync_gps"]
    assert admin.json("capabilities/")["radio"]["frequency_ranges"] == [[1e6, 6e9]]
    assert findings(admin) == findings(admin, "warnings") == []


@pytest.mark.parametrize("name", ["a.yml", "test_a.yaml", "A.YML"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_action_file_is_read_as_it_was_saved(service, admin, name, encoding):
    text = ACTION.replace("name", "Name").replace("\n", "\r\n") + "  calibration_adjust: 0"
    (service.home.configs / "actions" / name).write_bytes(text.encode(encoding))
    shown = actions(admin)["mine"]["parameters"]["properties"]
    assert [shown[key]["default"] for key in ("frequency", "nffts", "calibration_adjust")] == [
        433.92e6,
        30,
        False,
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("iq:\n  name: a\n   frequency: [", "line 3"),
        ("iq: {name: !!bool ja}", "ja"),
        ("", "defines no action"),
        ("- iq", "expected an action type"),
        ("iq: 5", "iq: expected a name"),
        ("single_frequency_ftt: {name: a}", "did you mean 'single_frequency_fft'"),
        ("iq: {frequency: 1e9}", "iq.name: this is required"),
        ("iq: {name: a, centre: 1e9}", "the file has centre"),
        ("iq: {name: a}", "iq.frequency: this is required"),
        ("iq: {name: a, frequncy: 1e9}", "did you mean 'frequency'"),
        ("iq: {name: a, frequency: 1e9, adjustible: all}", "did you mean 'adjustable'"),
        ("iq: {name: a, frequency: 1e9, adjustable: [gian]}", "'gian' is not a parameter"),
        ("iq: {name: a, frequency: fast}", "iq.frequency: cannot read 'fast'"),
        ("iq: {name: iq, frequency: 1e9}", "'iq' is already defined in iq.yml"),
    ],
)
def test_a_broken_action_file_disables_that_action_alone(service, admin, text, cause):
    service.write("actions/z.yml", text)
    (error,) = findings(admin)
    assert error.startswith("configs/actions/z.yml: ")
    assert cause in error
    assert actions(admin).keys() == action_types().keys()


def test_an_action_that_this_radio_cannot_run_says_why(service, admin):
    service.write("actions/a.yml", ACTION.replace("433.92 MHz", "28 GHz") + "  colour: red")
    assert (
        "28 GHz is outside the radio's 1 MHz to 6 GHz"
        in actions(admin)["mine"]["unavailable_reason"]
    )
    assert findings(admin, "warnings") == [
        "configs/actions/a.yml: ignored the unknown key 'colour'"
    ]


def test_edits_apply_between_tasks_and_a_broken_one_leaves_the_last_good(service, admin):
    def measured(name):
        admin.schedule(name, action="mine")
        service.run_due()
        (recording,) = admin.json(f"tasks/completed/{name}/1/")["data"]
        return recording["metadata"]["captures"][0]["core:frequency"]

    service.write("actions/a.yml", ACTION)
    assert measured("first") == 433.92e6
    service.write("actions/a.yml", ACTION.replace("433.92", "868"))
    assert measured("edited") == 868e6
    path = service.write("actions/a.yml", "iq: [")
    assert measured("broken") == 868e6
    assert "last good version is in use" in findings(admin)[0]

    restarted = ConfigurationSource(service.home, parse_spec("driver=simulated"))
    assert "mine" in restarted.current().actions
    path.unlink()
    assert "mine" not in restarted.current().actions
    path.write_text("iq: [")
    assert "mine" not in restarted.current().actions


def test_the_definition_is_passed_on_without_its_location(service, admin):
    written = {
        "sensor_spec": {"id": "s1"},
        "site": "roof",
        "location": {"x": -105.2, "y": 40, "z": 1650},
    }
    service.write("sensor_definition.json", json.dumps(written))
    sensor = admin.json("capabilities/")["sensor"]
    assert (sensor["sensor_spec"]["id"], sensor["site"], len(sensor["sensor_sha512"])) == (
        "s1",
        "roof",
        128,
    )
    assert "location" not in sensor
    place = {"longitude": -105.2, "latitude": 40, "height": 1650, "gps": False}
    assert admin.json("status")["location"].items() >= place.items()


def test_mistakes_that_would_give_wrong_levels_are_pointed_out(service, admin):
    service.write("sensor_definition.json", json.dumps({"antenna": {"cable_loss": -3}}))
    in_megahertz = {
        "calibration_parameters": ["frequency"],
        "calibration_data": {"900": {"gain": 1}},
    }
    service.write("sensor_calibration.json", json.dumps(in_megahertz))
    assert "antenna.cable_loss: a loss is written as a positive number" in findings(admin)[0]
    assert "they are in hertz" in findings(admin, "warnings")[0]


def test_a_name_keeps_its_leading_zeros(service, admin):
    service.write("actions/a.yml", "iq: {name: 007, frequency: 1e9, gain: 010}")
    assert actions(admin)["007"]["parameters"]["properties"]["gain"]["default"] == 10


def test_a_misnamed_file_is_pointed_out(service, admin):
    service.write("sensor_calibration.json.txt", "{}")
    assert "did you mean 'sensor_calibration.json'" in findings(admin, "warnings")[0]


def test_a_calibration_is_used_at_once_survives_a_restart_and_keeps_its_history(service, admin):
    assert "last_calibration_datetime" not in admin.json("status")
    for name in ("first", "second"):
        admin.schedule(name, action="y_factor_cal", parameters={"duration_ms": 20})
        service.run_due()
    service.configure()
    admin.schedule()
    service.run_due()
    capture = admin.json("tasks/completed/entry/1/")["data"][0]["metadata"]["captures"][0]
    shown = admin.json("calibration/")
    made_at = admin.json("status")["last_calibration_datetime"]
    assert (
        capture["ntia-sensor:sensor_calibration"]["datetime"]
        == shown["last_calibration_datetime"]
        == made_at
    )
    assert (
        capture["bandwatch:calibration_source"]
        == shown["in_use"]["source"]
        == "onboard_sensor_calibration.json"
    )
    newest, _ = shown["history"]
    assert newest["datetime"] == made_at
    assert admin.json(newest["table"])["calibration_data"] == shown["in_use"]["calibration_data"]
    assert admin.get("calibration/%2e%2e/").status_code == 404


def test_nothing_of_the_simulated_radio_reaches_a_real_one(service, admin):
    admin.schedule(action="y_factor_cal", parameters={"duration_ms": 20})
    service.run_due()
    use_real_radio(service)
    assert admin.json("calibration/").items() >= {"calibrated": False, "history": []}.items()
    assert "preselector" not in admin.json("capabilities/")["sensor"]
    assert not actions(admin)["y_factor_cal"]["available"]


def test_a_table_measured_with_another_radio_is_not_applied(service):
    use_real_radio(service)
    service.write("onboard_sensor_calibration.json", json.dumps(TABLE | {"radio": "hackrf:1"}))
    assert current.snapshot().calibrations.in_use is None
    service.write("onboard_sensor_calibration.json", json.dumps(TABLE))
    service.write("sensor_calibration.json", json.dumps(TABLE))
    assert current.snapshot().calibrations.in_use.source == "onboard_sensor_calibration.json"


def test_a_scos_sensor_folder_dropped_into_a_home_works(service, admin):
    files = reference("operator-files")
    shutil.copytree(
        files / "actions",
        service.home.configs / "actions",
        dirs_exist_ok=True,
        copy_function=shutil.copyfile,
    )
    for source, name in (
        ("sensor_definition/2023-06-30_sensor_sensor_definition.json", "sensor_definition.json"),
        ("calibration/2024-01-03_sensor_default_calibration.json", "sensor_calibration.json"),
        (
            "calibration/2024-01-25_sensor_default_differential_calibration.json",
            "differential_calibration.json",
        ),
    ):
        shutil.copyfile(files / source, service.home.configs / name)
    assert findings(admin) == []
    loaded = current.snapshot().configuration.actions
    for path in (files / "actions").iterdir():
        (written,) = read_yaml(path).values()
        parameters = loaded[written.pop("name")].parameters()
        for key, value in written.items():
            assert getattr(parameters, key) in (
                value,
                (value,),
                tuple(value) if isinstance(value, list) else value,
            ), key

    admin.schedule(action="test_single_frequency_m4s_action")
    service.run_due()
    (graph,) = admin.json("tasks/completed/entry/1/")["data"][0]["metadata"]["global"][
        "ntia-algorithm:data_products"
    ]
    assert (graph["length"], graph["x_start"]) == (1024, [739e6 - 15.36e6 / 2])
