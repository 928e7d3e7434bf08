"""`bandwatch remote` on two real sensors, and one that is not there."""

import json
import re

import pytest
import sigmf

from bandwatch.client.pulling.mirror import Pulled
from sensor.cli.remote import output
from tests.support.live import LiveSensor, bandwatch, eventually
from tests.support.system import free_port


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    with LiveSensor(tmp_path_factory.mktemp("second") / "home") as sensor:
        yield sensor


@pytest.fixture
def remote(live, second, tmp_path):
    def run(*words, absent=False):
        sensors = {
            name: {"url": each.url, "token": each.token}
            for name, each in (("north", live), ("south", second))
        }
        sensors |= {"lost": {"url": f"http://127.0.0.1:{free_port()}"}} if absent else {}
        (tmp_path / "fleet.yml").write_text(json.dumps({"sensors": sensors}), "utf-16")
        return bandwatch("remote", "--fleet", "fleet.yml", *words, cwd=tmp_path)

    return run


def test_an_unreachable_sensor_is_named_and_holds_up_no_other(remote):
    done = remote("status", absent=True)
    assert done.returncode == 3
    assert done.stderr.startswith("lost: http://127.0.0.1:")
    assert [line.split()[:2] for line in done.stdout.splitlines()[2:]] == [
        ["north", "healthy"],
        ["south", "healthy"],
    ]
    answers = json.loads(remote("status", "--json", absent=True).stdout)
    assert answers["lost"]["unreachable"]
    assert abs(answers["north"]["clock_offset"]) <= answers["north"]["round_trip"] / 2 + 0.01


def test_a_fleet_measures_at_one_slot_and_is_pulled_into_a_collection(
    remote, live, second, tmp_path
):
    words = ("schedule", "both", "iq", "frequency=1 GHz", "--wait", "duration_ms=2")
    done = remote(*words)
    assert (done.returncode, done.stdout.count("success")) == (0, 2), done.stderr
    assert remote(*words).returncode == 0
    (north,), (south,) = live.results("both"), second.results("both")
    assert north["scheduled"] == south["scheduled"]
    assert len(json.loads(remote("--json", "results", "both").stdout)["south"]) == 1

    assert remote("pull", "data", "--entry", "both", "--delete").returncode == 0
    (path,) = (tmp_path / "data").glob("*.sigmf-collection")
    collection = sigmf.fromfile(path)
    assert collection.get_stream_names() == ["north/both_1", "south/both_1"]
    collection.verify_stream_hashes()
    assert len(collection.get_SigMFFile(stream_index=1)) == 28_000
    assert live.results("both") == second.results("both") == []


def test_waiting_listing_and_pulling_show_warnings_and_still_succeed(remote):
    loud = ("frequency=3552M", "gain=60", "preamp_enable=true", "duration_ms=5")
    for words in (
        ("schedule", "loud", "iq", *loud, "--wait"),
        ("results", "loud"),
        ("pull", "data", "--entry", "loud"),
    ):
        done = remote(*words)
        assert (done.returncode, "Warnings" in done.stdout) == (0, True)
        assert "north: warning: loud 1: overload: the receiver" in done.stderr
    assert remote("pull", "data", "--entry", "loud").stderr == ""


def test_many_warnings_are_summed_up_and_none_commands_the_terminal(capsys):
    warnings = [f"band {task}: overload: \x1b[2J" for task in range(25)]
    output.print_warnings({"roof": Pulled(warnings=warnings)})
    first, *_, last = capsys.readouterr().err.splitlines()
    assert first == "roof: warning: band 0: overload:  [2J"
    assert last == "roof: warning: and 5 more, of the kinds overload"


def test_an_entry_that_one_sensor_refuses_is_created_on_none(remote, live):
    (live.home / "configs/actions/own.yml").write_text("monitor_sigan: {name: only_north}")
    done = remote("schedule", "partial", "only_north")
    assert done.returncode == 1
    assert "north: not scheduled, because south refused" in done.stderr
    assert "south: action: this sensor has no action 'only_north'" in done.stderr
    assert live.http.get("schedule/partial/").status_code == 404


def test_a_sensor_that_was_away_joins_with_the_same_start(remote, live, second):
    words = ("schedule", "joined", "monitor_sigan", "--interval", "600", "--priority", "-3")
    assert bandwatch("remote", "--url", live.url, *words, token=live.token).returncode == 0
    assert remote(*words, absent=True).returncode == 3
    assert live.get("schedule/joined/")["start"] == second.get("schedule/joined/")["start"]
    assert remote("cancel", "joined").returncode == 0
    assert not second.get("schedule/joined/")["is_active"]


def test_a_continuous_entry_is_forecast_watched_and_stopped(remote, live, second):
    values = ("sample_rate=1M", "duration_ms=60000")
    done = remote("schedule", "always", "iq", *values, "--continuous")
    assert (done.returncode, done.stdout.count("continuous")) == (0, 2), done.stderr
    # 8 bytes a sample, a million times a second.
    assert re.search(r"north: always will store 69\d\.\d GB a day, and the disk will", done.stderr)
    for sensor in live, second:
        eventually(lambda sensor=sensor: sensor.http.get("tasks/running/").is_success)
        sensor.http.patch("schedule/always/", json={"is_active": False})
    assert re.search(r"south +always +1 +iq .* 60\.\d s +\d+ %", remote("running").stdout)
    assert json.loads(remote("cancel", "--json").stdout)["north"]["entry"] == "always"
    for sensor in live, second:
        assert sensor.finished("always")[0]["detail"].startswith("cancelled")
    assert remote("running").stdout == "north: no task is running\nsouth: no task is running\n"


def test_a_servers_text_cannot_command_the_terminal(remote, live):
    action = {"monitor_sigan": {"name": "[red]x", "description": "\x1b[2Jgone[/bold]"}}
    (live.home / "configs/actions/odd.yml").write_text(json.dumps(action))
    listing = remote("actions").stdout
    assert "[red]x" in listing
    assert " [2Jgone[/bold]" in listing
    assert "\x1b" not in listing


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sensor: {a: {url: 'http://127.0.0.1'}}", "did you mean 'sensors'"),
        ("sensors: {a: {token: x}}", "sensors.a.url: this is required"),
        ("sensors: {a: {url: mast}}", "sensors.a: 'mast' is not a URL"),
        (
            "sensors: {a/b: {url: 'http://127.0.0.1'}, a_b: {url: 'http://127.0.0.1'}}",
            "share a folder",
        ),
    ],
)
def test_a_bad_fleet_file_is_explained(tmp_path, text, message):
    (tmp_path / "fleet.yml").write_text(text)
    done = bandwatch("remote", "status", "--fleet", "fleet.yml", cwd=tmp_path)
    assert (
        done.returncode,
        done.stderr.startswith("bandwatch: fleet.yml: "),
        message in done.stderr,
    ) == (1, True, True)
