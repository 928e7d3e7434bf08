"""A sensor and a manager in real processes, joined as the manual says."""

import subprocess

from bandwatch import Client
from tests.support.fleet import MANAGER, LiveManager
from tests.support.live import LiveSensor, bandwatch, environment, eventually


def manager_command(*words):
    return subprocess.run(
        [*MANAGER, *map(str, words)], env=environment(), capture_output=True, text=True
    )


def test_a_running_sensor_joins_delivers_to_a_client_and_leaves(tmp_path):
    with LiveManager(tmp_path / "manager") as manager, LiveSensor(tmp_path / "sensor") as sensor:
        code = manager_command("invite", "north", "--tag", "coast", "--home", manager.home).stdout
        joined = bandwatch("join", manager.url, code.removesuffix("\n"), home=sensor.home)
        assert "as north" in joined.stdout, joined.stderr
        manager.post(
            "campaigns/",
            name="once",
            action="iq",
            parameters={"duration_ms": 10},
            tags=["coast"],
            upload="all",
        )
        url = f"{manager.url}/sensors/north"
        with Client(url, manager.token) as held, Client(sensor.url, sensor.token) as own:
            result = held.wait("once", timeout=60)
            eventually(
                lambda: manager.results_of("north", "once")[0]["data"][0]["whereabouts"] is None
            )
            copies = [
                each.download(result, tmp_path / name).read_bytes()
                for name, each in (("a", held), ("b", own))
            ]
            assert (copies[0] == copies[1], held.status()["healthy"]) == (True, True)
        pulled = bandwatch("remote", "--url", url, "pull", tmp_path / "pulled", token=manager.token)
        assert (pulled.returncode, len(list((tmp_path / "pulled").rglob("*.sigmf-data")))) == (0, 1)
        eventually(lambda: manager.get("history/", entry="once")["counts"])
        assert (
            manager.get("history/", entry="once")["series"]
            == sensor.get("history/", entry="once")["series"]
        )
        assert bandwatch("leave", home=sensor.home).returncode == 0
        assert manager.get("sensors/north/")["membership"] == "left"
    assert "a sensor's home" in manager_command("token", "--home", sensor.home).stderr
