import socket
from dataclasses import replace

import pytest

from actions.recording.dialects import render
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import read_json
from bandwatch.documents.model import validate
from hardware import relay
from hardware.errors import CalibrationError, PreselectorError
from hardware.radios.simulated import SimulatedPreselector
from hardware.relay import RelayConfig, WebRelay, parse_relay
from tests.support.measuring import measure, simulated_sensor
from tests.support.relay import CONTROL_STATES, relay_server
from tests.support.system import free_port, reference

CONFIG = {
    "control_states": CONTROL_STATES,
    "status_states": {"noise diode powered": "relay2=1", "antenna path enabled": "relay1=0"},
    "sensors": {"noise_diode_temp": 1, "internal_humidity": 2, "lna_temp": 3},
    "digital_inputs": {"ups_power": 1, "ups_trouble": 2},
    "settle_ms": 0,
}


@pytest.fixture(params=["X-410", "X-310"])
def server(request):
    with relay_server(request.param) as server:
        yield server


def connect(url, **changes):
    return WebRelay(validate(RelayConfig, CONFIG | {"base_url": url} | changes))


def behind(preselector, **scene):
    sensor = simulated_sensor(**scene)
    return replace(sensor, preselector=SimulatedPreselector(sensor.radio, preselector))


def test_each_part_of_a_state_is_one_request(server):
    connect(server.url).select("noise_diode_on")
    assert server.commands == ["relay1State=1", "relay2State=1"]


def test_a_state_is_sent_only_when_the_relay_is_found_in_another(server):
    preselector = connect(server.url)
    preselector.select("antenna")
    assert server.commands == []
    server.relays[1] = 1
    preselector.select("antenna")
    assert server.relays[1] == 0


def test_a_pulse_is_always_sent(server):
    connect(server.url, control_states={"reset": "3State=2"}).select("reset")
    assert server.commands == ["relay3State=2"]


def test_a_stuck_relay_is_an_error(server):
    server.stuck = {2}
    with pytest.raises(PreselectorError, match="switch to noise_diode_on: relay2State=1 failed"):
        connect(server.url).select("noise_diode_on")


def test_standard_states_may_be_spelled_in_any_way(server):
    preselector = connect(server.url, control_states={"Noise Diode On": "2State=1"})
    preselector.select("noise_diode_on")
    assert server.relays[2] == 1
    with pytest.raises(PreselectorError, match="no state 'antenna'"):
        preselector.select("antenna")


def test_readings_leave_out_an_absent_probe(server):
    assert connect(server.url).readings() == {
        "noise diode powered": False,
        "antenna path enabled": True,
        "noise_diode_temp": 25.0,
        "internal_humidity": 41.5,
        "ups_power": True,
        "ups_trouble": False,
    }
    with pytest.raises(PreselectorError, match="no reading from sensor 3"):
        connect(server.url).temperature(3)


def test_fahrenheit_is_converted_and_humidity_is_not(server):
    server.values["sensor"] |= {1: "77.0", 2: "H41.5"}
    if server.model == "X-310":
        server.other_tags["units"] = "F"
        preselector = connect(server.url)
    else:
        preselector = connect(server.url, temperature_units="f")
    assert preselector.temperature(None) == preselector.readings()["noise_diode_temp"] == 25
    assert preselector.readings()["internal_humidity"] == 41.5


@pytest.mark.parametrize(
    ("probes", "units"),
    [({1: "77.0"}, None), ({1: "59.0", 3: "80.0"}, None), ({1: "131.0"}, "C")],
)
def test_a_reading_that_looks_like_fahrenheit_is_not_taken_as_celsius(probes, units):
    with relay_server() as server:
        server.values["sensor"] |= probes
        preselector = connect(server.url, temperature_units=units)
        with pytest.raises(PreselectorError, match=r"looks like °F.*set temperature_units"):
            preselector.temperature(None)
        readings = preselector.readings()
    assert [name for name in readings if "temp" in name] == []
    assert readings["internal_humidity"] == 41.5
    assert "looks like °F" in preselector.doubts[0]


def test_a_hot_diode_is_believed_where_the_unit_is_stated(server):
    server.values["sensor"] |= {1: "77.0", 2: "90.0"}
    units = None if server.model == "X-310" else "C"
    assert connect(server.url, temperature_units=units).temperature(None) == 77


def test_states_at_the_top_level_are_sent(server):
    warnings = []
    written = {"base_url": server.url, "settle_ms": 0, "Noise Diode On": "1State=1, 2State=1"}
    WebRelay(parse_relay(written, warnings)).select("noise_diode_on")
    assert (server.commands, warnings) == (["relay1State=1", "relay2State=1"], [])


def test_a_state_at_the_top_level_yields_to_one_in_control_states():
    warnings = []
    written = CONFIG | {"base_url": "http://127.0.0.1/", "antenna": "4State=1", "lte": "3State=1"}
    assert parse_relay(written, warnings).control_states == CONTROL_STATES | {"lte": "3State=1"}
    assert warnings == ["ignored the state 'antenna', which is given twice"]


def test_a_password_in_the_url_is_sent_and_never_shown(server):
    server.reply = (401, "")
    with pytest.raises(PreselectorError, match=r"^preselector answered with HTTP 401$"):
        connect(server.url.replace("//", "//admin:p%40ss@")).readings()
    assert server.authorization == "Basic YWRtaW46cEBzcw=="


@pytest.mark.parametrize("body", ["<html>", "", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'])
def test_a_reply_that_is_not_plain_xml_is_an_error(server, body):
    server.reply = (200, body)
    with pytest.raises(PreselectorError, match="did not answer with XML"):
        connect(server.url).readings()


def test_an_absent_or_silent_relay_is_an_error(monkeypatch):
    monkeypatch.setattr(relay, "TIMEOUT_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port in (free_port(), silent.getsockname()[1]):
            with pytest.raises(PreselectorError, match="does not answer"):
                connect(f"http://127.0.0.1:{port}/state.xml").select("antenna")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base_url": "127.0.0.1/state.xml"}, "base_url: expected a URL"),
        ({"base_url": "http://127.0.0.1:port/"}, "base_url: "),
        ({"control_states": {"antenna": "1=on"}}, "control_states: 'antenna' is '1=on'; expected"),
        ({"control_states": {"antenna": "1=0", "Antenna": "1=1"}}, "one state twice"),
        ({"status_states": {"on": "relay1"}}, "status_states: 'on' is 'relay1'; expected"),
        ({"control_state": {}}, "did you mean 'control_states'"),
    ],
)
def test_a_bad_configuration_names_the_key(changes, message):
    with pytest.raises(InvalidInputError, match=message):
        connect("http://127.0.0.1/state.xml", **changes)


def test_a_calibration_ends_at_the_antenna_and_uses_the_diodes_temperature(server, tmp_path):
    server.values["sensor"][1] = "31.5"
    measured = measure(behind(connect(server.url)), tmp_path, "y_factor_cal", duration_ms=5)
    assert "relay2State=1" in server.commands
    assert set(server.relays.values()) == {0}
    metadata = render(measured.recordings[0], "ntia-2")
    assert metadata["captures"][0]["ntia-sensor:sensor_calibration"]["temperature"] == 31.5
    assert metadata["global"]["ntia-diagnostics:diagnostics"]["preselector"] == {
        "noise_diode_temp": 31.5,
        "humidity": 41.5,
        "noise_diode_powered": False,
        "antenna_path_enabled": True,
    }


@pytest.mark.parametrize(
    ("stuck", "scene", "error"),
    [({2}, {}, PreselectorError), (set(), {"receiver": {"gain_offset": 60}}, CalibrationError)],
)
def test_a_failed_calibration_ends_at_the_antenna_too(server, tmp_path, stuck, scene, error):
    server.stuck = stuck
    with pytest.raises(error):
        measure(behind(connect(server.url), **scene), tmp_path, "y_factor_cal", duration_ms=5)
    assert "relay1State=1" in server.commands
    assert set(server.relays.values()) == {0}


def test_a_measurement_leaves_a_diode_that_a_killed_task_left_on(server, tmp_path):
    server.relays.update({1: 1, 2: 1})
    measure(behind(connect(server.url)), tmp_path, "iq", duration_ms=1)
    assert set(server.relays.values()) == {0}


def test_an_operators_configuration_works_unchanged():
    written = read_json(reference("operator-files/preselector/2023-11-29_preselector_config.json"))
    with relay_server() as server:
        preselector = WebRelay(validate(RelayConfig, written | {"base_url": server.url}))
        preselector.select("noise_diode_off")
        readings = preselector.readings()
    assert server.relays == {1: 1, 2: 0, 3: 0, 4: 0}
    assert readings["noise diode path enabled"] is True
    assert (readings["internal_temp"], readings["door_sensor"]) == (25, 4.98)
