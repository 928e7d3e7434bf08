"""Ending a task, and keeping the radio busy, in real processes."""

import pytest

from tests.support.live import eventually

# Long enough never to end by itself within a test.
LONG = {"action": "iq", "parameters": {"duration_ms": 600_000, "sample_rate": 1e5}}


def start_long_task(live, name):
    live.schedule(name, **LONG)
    eventually(lambda: [each for each in live.files() if each.name.startswith(name)])


@pytest.mark.parametrize("route", ["running/", "completed/{}/1/", "completed/{}/"])
def test_ending_or_deleting_a_running_task_frees_the_radio_and_keeps_its_process(live, route):
    name, radio = f"long{len(route)}", live.named("radio")
    start_long_task(live, name)
    assert live.get("tasks/running/")["name"] == name
    assert live.http.delete(f"tasks/{route.format(name)}").status_code == 204
    assert live.run(f"after-{name}", "monitor_sigan")["status"] == "success"
    assert [each for each in live.files() if each.name.startswith(name)] == []
    assert live.named("radio") == radio


def test_a_task_that_does_not_let_go_is_killed(live):
    start_long_task(live, "frozen")
    (radio,) = live.named("radio")
    radio.suspend()
    live.http.delete("tasks/running/")
    assert live.run("after-frozen", "monitor_sigan")["status"] == "success"
    assert live.results("frozen")[0]["detail"] == "cancelled by admin"
    assert live.named("radio") != [radio]


def test_a_continuous_entry_stores_every_task_and_lets_others_in(live):
    parameters = {"duration_ms": 50, "sample_rate": 1e5}
    live.schedule("always", action="iq", parameters=parameters, continuous=True)
    assert live.run("between", "monitor_sigan")["status"] == "success"
    live.finished("always", 10)
    live.http.patch("schedule/always/", json={"is_active": False})
    eventually(lambda: live.get("status")["scheduler"] == "idle")
    assert {(each["status"], len(each["data"])) for each in live.results("always")} == {
        ("success", 1)
    }
