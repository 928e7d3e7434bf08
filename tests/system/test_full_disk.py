import httpx

from tests.support.disks import fill, small_disk
from tests.support.live import LiveSensor, eventually


def log_in(sensor):
    with httpx.Client(base_url=sensor.url) as browser:
        token = browser.get("/login/").cookies["csrftoken"]
        form = {"username": "admin", "password": sensor.password, "csrfmiddlewaretoken": token}
        assert browser.post("/login/", data=form).status_code == 302
        return browser.get("/schedule/").status_code


def test_a_full_disk_corrupts_nothing_and_can_be_emptied_however_often_it_fills(tmp_path):
    with (
        small_disk(tmp_path / "disk", 50) as disk,
        LiveSensor(disk / "home", reserve_mb=0) as sensor,
    ):
        done = sensor.run("before", "iq", duration_ms=1)
        for number in range(8):
            sensor.run(f"spare{number}", "iq", duration_ms=1)
        eventually((sensor.home / "run/ballast").exists)
        sensor.schedule("during", action="iq", parameters={"duration_ms": 2000, "sample_rate": 1e6})
        eventually(lambda: any(".incoming" in path.parts for path in sensor.files()))
        fill(disk)
        assert "No space left" in sensor.finished("during")[0]["detail"]

        fill(disk)
        reply = sensor.http.post("schedule/", json={"name": "full", "action": "monitor_sigan"})
        assert reply.status_code in (201, 503)
        assert sensor.http.get(done["data"][0]["archive"]).status_code == 200
        assert log_in(sensor) == 200
        for number in range(8):
            fill(disk)
            assert sensor.http.delete(f"tasks/completed/spare{number}/").status_code == 204

        for filler in disk.glob("filler*"):
            filler.unlink()
        assert sensor.run("after", "iq", duration_ms=1)["status"] == "success"
        assert (sensor.results("before"), len(sensor.files())) == ([done], 4)
