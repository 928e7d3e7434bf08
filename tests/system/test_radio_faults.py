"""A real SoapySDR driver that fails, beneath a running sensor."""

import time

import pytest

from tests.support.driver import driver_environment
from tests.support.live import LiveSensor, eventually


@pytest.fixture(scope="module")
def sensor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    (folder / "fault").write_text("gone")
    radio = f"driver=misbehaving,fault_file={folder}/fault"
    with LiveSensor(folder / "home", radio=radio, env=driver_environment()) as started:
        started.fault = folder / "fault"
        yield started


def radio_is_healthy(sensor):
    return sensor.get("status")["signal_analyzer"]["healthy"]


def recovers(sensor, name):
    sensor.fault.write_text("")
    eventually(lambda: radio_is_healthy(sensor))
    return sensor.run(f"after-{name}", "iq", duration_ms=5, sample_rate=1e6)["status"] == "success"


def test_a_radio_that_is_absent_at_boot_is_used_once_it_appears(sensor):
    assert "no device matches" in sensor.get("status")["signal_analyzer"]["detail"]
    assert "no device matches" in sensor.run("absent", "iq")["detail"]
    assert recovers(sensor, "absent")
    assert sensor.get("capabilities/")["radio"]["driver"] == "misbehaving"


@pytest.mark.parametrize(
    ("word", "cause"),
    [("stall", "stalled"), ("gone", "unplugged"), ("hang", "hung"), ("crash", "SIGABRT")],
)
def test_a_fault_in_a_task_fails_it_with_the_cause_and_passes(sensor, word, cause):
    assert recovers(sensor, f"before-{word}")
    kept = sensor.files()
    sensor.schedule(word, action="iq", parameters={"duration_ms": 60_000, "sample_rate": 1e5})
    eventually(lambda: sensor.files() - kept)
    sensor.fault.write_text(word)
    (result,) = sensor.finished(word)
    assert (result["status"], result["data"], sensor.files()) == ("failure", [], kept)
    assert cause in result["detail"]
    assert not radio_is_healthy(sensor)
    assert not sensor.get("status")["healthy"]
    assert recovers(sensor, word)


def test_a_refused_setting_fails_its_task_and_leaves_the_radio_open(tmp_path):
    journal = tmp_path / "journal"
    radio = f"driver=misbehaving,ignore=rate,settings=1,journal={journal},biastee=perhaps"
    with LiveSensor(tmp_path / "home", radio=radio, env=driver_environment()) as sensor:
        refused = sensor.run("refused", "iq", duration_ms=5, sample_rate=2e6)
        assert "but the radio is at 1000000" in refused["detail"]
        assert sensor.run("default", "iq", duration_ms=5)["status"] == "success"
        status, radio = sensor.get("status"), sensor.get("capabilities/")["radio"]
    assert status["healthy"]
    assert status["configuration"]["warnings"] == [
        {"file": "radio", "message": "biastee=perhaps is not applied: write true or false"}
    ]
    assert [setting["key"] for setting in radio["settings"]] == ["bias_tee", "biastee"]
    assert journal.read_text().split().count("open") == 1


def test_a_child_that_seldom_gets_to_run_is_not_called_hung(sensor):
    assert recovers(sensor, "before-slow")
    (child,) = sensor.named("radio")
    sensor.schedule("slow", action="monitor_sigan", interval=1)
    for _ in range(3):
        child.suspend()
        time.sleep(3)
        child.resume()
        time.sleep(0.3)
    sensor.http.patch("schedule/slow/", json={"is_active": False}).raise_for_status()
    assert not any("hung" in each["detail"] for each in sensor.finished("slow"))
    assert sensor.named("radio") == [child]
