"""Annex B over HTTP: class C as a command, and class B as the truth."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from capabilities.hardware_state import publish_state, read_state
from scheduler.radio.station import Station
from tests.support.relay import relay_server
from tests.support.rotctld import Rotctld

SPECTRUM = "frequency_domain_detection"
TUNING = {"frequency": 433e6, "sample_rate": 2e6}
SPAN = {"frequency_start": 430e6, "frequency_stop": 433.01e6, "sample_rate": 2e6}
FIVE_TYPES = {
    "time": ("time_domain_detection", TUNING | {"detector": "max_power", "number_of_samples": 500}),
    "frequency": (SPECTRUM, TUNING | {"nffts": 7, "window": "gauss top", "units": "watts"}),
    "stepped": (SPECTRUM, TUNING | {"frequency": [3e8, 1e8, 2e8], "nffts": 2, "fft_size": 64}),
    "swept": (
        "swept_tuned",
        SPAN | {"frequency_step": 25e3, "video_bandwidth": 7e3, "detector": "max_power"},
    ),
    "y-factor": (
        "y_factor_cal",
        TUNING
        | {
            "frequency": [1e9, 2e9],
            "duration_ms": 20,
            "receiver_settings": [{"attenuation": 0}, {"attenuation": 6}],
        },
    ),
}


def order(kind, value, **class_b):
    items = [{"id": "012", "value": {"Type": kind}}, {"id": f"{13 + kind:03}", "value": value}]
    return items + [{"id": key.removeprefix("b"), "value": each} for key, each in class_b.items()]


def recording_of(service, caller, entry):
    service.run_due()
    result = caller.json(f"tasks/completed/{entry['name']}/1/")
    assert result["status"] == "success", result["detail"]
    return result["data"][0]


def post(service, caller, body):
    reply = caller.post("ieee/tasks/", body)
    assert reply.status_code == 201, reply.content
    return reply.json(), caller.json(recording_of(service, caller, reply.json())["ieee"])


def emitted(service, caller, action, parameters):
    entry = caller.schedule(action=action, parameters=parameters)
    return caller.json(recording_of(service, caller, entry)["ieee"])


def settings_in(document):
    """Without what a calibration found, which differs each time."""
    document = json.loads(json.dumps(document))
    document[1]["value"].pop("last_time_performed", None)
    for row in document[1]["value"].get("calibrations", ()):
        del row["gains"], row["noise_figures"]
    return document


def without_repeat(document):
    return [{key: value for key, value in item.items() if key != "repeat"} for item in document]


def publish_survey(service):
    seen = {"peripherals": Station(service.options).peripherals()}
    publish_state(service.home, read_state(service.home).model_copy(update=seen))


@pytest.mark.parametrize("kind", FIVE_TYPES)
def test_class_c_can_be_posted_back(service, operator, kind):
    action, parameters = FIVE_TYPES[kind]
    first = emitted(service, operator, action, parameters | {"gain": 33})
    entry, again = post(service, operator, first)
    assert entry["parameters"]["gain"] == [33]
    assert settings_in(again) == settings_in(first)
    # The annex's own items are enough for all that the annex can say.
    _, again = post(service, operator, without_repeat(first))
    assert without_repeat(settings_in(again)) == without_repeat(settings_in(first))


def test_an_edit_counts_and_an_action_keeps_its_limits(service, operator):
    for path in (service.home.configs / "actions").iterdir():
        path.unlink()
    fixed = {"name": "fixed", "adjustable": ["dwell_time"], "resolution_bandwidth": 31e3} | SPAN
    service.write("actions/fixed.yml", json.dumps({"swept_tuned": fixed}))
    document = emitted(service, operator, "fixed", {})
    assert post(service, operator, document)[0]["parameters"] == {}
    document[1]["value"]["Dwell_time"] = 0.004
    assert post(service, operator, document)[0]["parameters"] == {"dwell_time": 0.004}
    document[1]["value"]["Frequency_stop"] = 440e6
    assert (
        "frequency_stop: not adjustable" in operator.post("ieee/tasks/", document).json()["ieee"][0]
    )


def test_class_b_points_the_antenna_picks_the_path_and_tunes(service, operator):
    with Rotctld() as server:
        service.configure(rotator=server.option)
        document = order(
            1,
            {"Detector": "fft_mean_power", "Number_of_ffts": 3, "Reference": 2},
            b006={"horizontal_beam_direction": 1, "vertical_beam_direction": 0.5},
            b007={"rf_path_selected_number": 0},
            b008={"low_frequency": 100e6, "high_frequency": 104e6, "sampling_rate": 2e6},
        )
        body = {"ieee": document, "name": "mine", "priority": 3, "parameters": {"gain": 20}}
        entry, (_, found) = post(service, operator, body)
        publish_survey(service)
    assert (entry["name"], entry["priority"], entry["parameters"]["gain"]) == ("mine", 3, 20)
    assert found["value"].items() >= {"Detector": 2, "Number_of_ffts": 3, "Reference": 2}.items()
    assert [each["value"] for each in found["status"]] == [
        document[2]["value"],
        document[3]["value"],
        {"low_frequency": 100e6, "high_frequency": 102e6, "sampling_rate": 2e6},
        {"low_frequency": 102e6, "high_frequency": 104e6, "sampling_rate": 2e6},
    ]
    assert operator.json("ieee/status/")[0]["value"] == document[2]["value"]


def test_a_noise_bandwidth_sets_the_sample_rate(service, operator):
    value = {
        "Number_of_samples_in_fft": 1000,
        "Windowing_function": 5,
        "Equivalent_noise_bandwidth": 3e3,
    }
    assert operator.post("ieee/tasks/", order(1, value)).json()["parameters"]["sample_rate"] == 2e6


@pytest.mark.parametrize(
    ("value", "class_b"),
    [
        ({}, {"b008": {"low_frequency": 97e6, "high_frequency": 99e6, "sampling_rate": 2e6}}),
        ({"Windowing_function": 5}, {"b008": {"low_frequency": 97e6, "high_frequency": 99e6}}),
        ({"Number_of_samples_in_fft": 4096}, {}),
        ({}, {}),
    ],
)
def test_a_noise_bandwidth_is_met_by_whatever_is_left_open(service, operator, value, class_b):
    value = value | {"Equivalent_noise_bandwidth": 5e3, "Number_of_ffts": 1}
    _, (_, found) = post(service, operator, order(1, value, **class_b))
    assert found["value"]["Equivalent_noise_bandwidth"] == pytest.approx(5e3, rel=1e-3)


def test_values_may_be_bare_as_in_the_annex(service, operator):
    settings = {"receiver_setting_name": "Attenuation", "calibrations": [0, 6]}
    reply = operator.post("ieee/tasks/", [{"id": 12, "value": 3}, {"id": 16, "value": settings}])
    assert reply.json()["parameters"] == {
        "receiver_settings": [{"attenuation": 0}, {"attenuation": 6}]
    }


def test_a_calibration_at_a_plane_that_its_entry_named_can_be_repeated(service, operator):
    parameters = {"duration_ms": 5, "reference_point": "antenna terminal"}
    first = emitted(service, operator, "y_factor_cal", parameters)
    assert post(service, operator, first)[1][1]["value"]["reference"] == 1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (order(3, {"reference": 2}), "016.reference: a calibration holds where the noise source"),
        ([], "expected one item 012"),
        ({"name": "x"}, "ieee: this is required"),
        (
            [order(0, {})[0], order(1, {})[1]],
            "012.Type: TimeDomainDetection goes with 013, not 014",
        ),
        (order(0, {"Detector": 6}), "013.detector: should be one of 0 (sample_power)"),
        (order(0, {"Detector": -1}), "013.detector: should be one of"),
        (order(0, {"Number_of_sample": 6}), "did you mean 'number_of_samples'"),
        (
            order(0, {}, b007={"rf_path_selected_number": 1}),
            "rf_path_selected_number: must be 0 to 0",
        ),
        (order(0, {}, b006={"horizontal_beam_direction": 9}), "this sensor has no rotator"),
        (order(0, {}, b008={"low_frequency": 1e8}), "go together"),
        (
            order(0, {}, b008={"low_frequency": 0, "high_frequency": 1e9, "sampling_rate": 1}),
            "steps",
        ),
        ({"ieee": order(0, {}), "action": "iq"}, "iq is not of the type time_domain_detection"),
    ],
)
def test_a_bad_command_is_refused(service, operator, body, cause):
    reply = operator.post("ieee/tasks/", body)
    assert reply.status_code == 400
    assert cause in reply.content.decode()


def test_a_viewer_cannot_command(service, viewer):
    assert viewer.post("ieee/tasks/", order(0, {})).status_code == 403


def test_the_dialects_names_are_parameters(service, operator):
    parameters = {"number_of_ffts": 3, "number_of_samples_in_fft": 32, "rf_path_number": 0}
    found = emitted(service, operator, SPECTRUM, parameters)[1]["value"]
    assert (found["Number_of_ffts"], found["Number_of_samples_in_fft"]) == (3, 32)


def test_a_paths_number_is_its_place_in_the_list_and_not_its_name(service, operator):
    paths = [{"id": "1"}, {"id": "2"}]
    service.write("sensor_definition.json", json.dumps({"preselector": {"rf_paths": paths}}))
    with relay_server() as relay:
        states = {"1": "1State=0", "2": "1State=1"}
        config = {"base_url": relay.url, "control_states": states, "settle_ms": 0}
        service.write("preselector_config.json", json.dumps(config))
        for key, number in (("rf_path", 0), ("rf_path_number", 1)):
            entry = operator.schedule(key, action=SPECTRUM, parameters={"nffts": 1, key: 1})
            first = operator.json(recording_of(service, operator, entry)["ieee"])
            for document in (first, post(service, operator, first)[1]):
                assert document[1]["status"][0]["value"] == {"rf_path_selected_number": number}


def test_after_a_sweep_class_b_has_its_span_and_the_metadata_its_detector_and_paths(service, admin):
    filters = [
        {
            "filter_spec": {"id": name},
            "frequency_low_passband": low,
            "frequency_high_passband": high,
        }
        for name, low, high in (("low", 80e6, 140e6), ("high", 140e6, 200e6))
    ]
    paths = [{"id": name, "filter_id": name} for name in ("low", "high")]
    service.write(
        "sensor_definition.json",
        json.dumps({"preselector": {"filters": filters, "rf_paths": paths}}),
    )
    with relay_server() as relay:
        states = {"low": "1State=0", "high": "1State=1"}
        config = {"base_url": relay.url, "control_states": states, "settle_ms": 0}
        service.write("preselector_config.json", json.dumps(config))
        span = {"frequency_start": 88e6, "frequency_stop": 188e6, "detector": "max_power"}
        made = recording_of(service, admin, admin.schedule(action="swept_tuned", parameters=span))
    tuning = admin.json("ieee/status/")[2]["value"]
    assert tuning == {"low_frequency": 88e6, "high_frequency": 188e6, "sampling_rate": 14e6}
    sweep = json.loads(admin.download(made["sigmf_meta"]).body)["global"]["bandwatch:sweep"]
    assert sweep["detector"] == admin.json(made["ieee"])[1]["detector"] == "fft_max_power"
    hops = sweep["hops"]
    assert hops["rf_paths"] == ["low" if f < 140e6 else "high" for f in hops["frequencies"]]


def test_the_weather_is_a_reading_with_its_age_or_else_nominal(service, admin):
    service.write("sensor_definition.json", '{"environment": {"temperature": 20, "humidity": 50}}')
    service.configure(weather_file="weather.json")

    def weather(age, **figures):
        written = {"time": (datetime.now(UTC) - age).isoformat()} | figures
        (service.home.path / "weather.json").write_text(json.dumps(written))
        return admin.json("ieee/status/")[3]

    found = weather(timedelta(minutes=10), temperature=-3.5, pressure=987)
    assert found["value"] == {"Temperature": -3.5, "Humidity": 50, "Atmospheric Pressure": 0.987}
    assert found["nominal"] == ["Humidity"]
    assert 600 <= found["measured"]["Temperature"]["age_seconds"] < 900
    found = weather(timedelta(hours=2), temperature=-3.5)
    assert (found["value"]["Temperature"], found["nominal"]) == (20, ["Temperature", "Humidity"])
    assert "so it is not used" in admin.json("status")["configuration"]["warnings"][0]["message"]


def test_a_relays_outside_probe_is_the_weather(service, admin):
    with relay_server() as relay:
        config = {
            "name": "mast",
            "base_url": relay.url,
            "sensors": {"internal_temp": 2, "Ambient Temp": 1},
        }
        service.write("switches/mast.json", json.dumps(config))
        publish_survey(service)
    found = admin.json("ieee/status/")[3]
    assert found["value"] == {"Temperature": admin.json("status")["switches"][0]["Ambient Temp"]}
    assert found["measured"]["Temperature"]["source"] == "mast"


def test_a_self_calibration_is_not_the_certified_one(service, admin):
    emitted(service, admin, "y_factor_cal", {"duration_ms": 5})
    assert "Last_calibration_date" not in admin.json("ieee/status/")[1]["value"]
    table = {"calibration_parameters": [], "calibration_data": {"gain": 30}}
    table["last_calibration_datetime"] = "2001-09-09T01:46:40Z"
    service.write("sensor_calibration.json", json.dumps(table))
    assert admin.json("ieee/status/")[1]["value"]["Last_calibration_date"] == 10**9


def test_the_certificate_can_be_downloaded(service, viewer, stranger):
    certificate = {"name": "calibration.pdf", "date": "1970-01-02"}
    service.write("sensor_definition.json", json.dumps({"certificate": certificate}))
    assert viewer.get("ieee/certificate/").status_code == 404
    service.write("calibration.pdf", "%PDF-1.7")
    items = viewer.json("ieee/status/")
    assert items[1]["value"]["Last_calibration_date"] == 86_400
    reply = viewer.download(items[5]["download"])
    assert (reply.body, reply["Content-Disposition"]) == (
        b"%PDF-1.7",
        'attachment; filename="calibration.pdf"',
    )
    assert stranger.get("ieee/certificate/").status_code in (401, 403)
    assert viewer.json("status")["configuration"]["warnings"] == []
