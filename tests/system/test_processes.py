"""Starting, stopping and killing real processes."""

import shutil
import signal
import socket
import subprocess

import httpx
import pytest

from tests.support.integrity import check_integrity
from tests.support.live import KERNELS, LiveSensor, bandwatch, eventually, is_alive, kill
from tests.support.receiver import CallbackReceiver
from tests.support.system import free_port, program

LONG = {"action": "iq", "parameters": {"duration_ms": 60_000, "sample_rate": 1e5}}
SHORT = {"action": "iq", "parameters": {"duration_ms": 1}}


def start_long_task(sensor, name):
    sensor.schedule(name, **LONG)
    eventually(lambda: any(path.parent.name == ".incoming" for path in sensor.files()))


@pytest.mark.parametrize("victim", ["radio", "scheduler", "serve", "all"])
def test_a_kill_fails_the_running_task_and_loses_nothing_else(live, victim):
    done = live.run(f"before-{victim}", "iq", duration_ms=1)
    start_long_task(live, f"during-{victim}")
    live.schedule(f"queued-{victim}", **SHORT)
    family = live.family()
    if victim == "all":
        live.kill_all()
    elif victim == "serve":
        kill(live.process)
        live.process.wait()
        eventually(lambda: not any(map(is_alive, family)))
    else:
        kill(*live.named(victim))
    if victim in ("serve", "all"):
        live.start()

    assert live.finished(f"queued-{victim}")[0]["status"] == "success"
    assert live.results(f"during-{victim}")[0]["status"] == "failure"
    assert live.results(f"before-{victim}") == [done]
    assert len(live.named("radio")) == 1
    check_integrity(live.url, live.token, live.home)


def test_web_and_worker_are_restarted_and_a_callback_outlives_both_ends(live):
    port = free_port()
    live.schedule("called", callback_url=f"http://127.0.0.1:{port}/", **SHORT)
    eventually(lambda: (live.finished("called")[0]["callback"] or {}).get("attempts"))
    victims = live.named("web") + live.named("worker")
    kill(*victims)
    with CallbackReceiver(port) as receiver:
        eventually(lambda: live.results("called")[0]["callback"]["state"] == "delivered")
    assert receiver.tasks() == {1}
    assert not any(map(is_alive, victims))


def test_a_slow_receiver_delays_neither_measurements_nor_other_receivers(live):
    with CallbackReceiver() as slow, CallbackReceiver() as quick:
        slow.gate.clear()
        for number in range(40):
            live.schedule(
                f"slow{number}", callback_url=f"{slow.url}/{number}", action="monitor_sigan"
            )
        live.schedule("quick", callback_url=quick.url, **SHORT)
        eventually(quick.tasks)
        assert 1 <= len(slow.posts) <= 4
        assert live.results("slow0")[0]["callback"]["attempts"] == 0
        slow.gate.set()
        eventually(lambda: live.get("status")["undelivered_callbacks"] == 0)


def test_a_second_scheduler_refuses_to_start(live):
    for command in ("serve", "scheduler"):
        second = bandwatch(command, home=live.home, bind="127.0.0.1:0")
        assert (second.returncode, "already running" in second.stderr) == (1, True)
    assert live.run("still", "monitor_sigan")["status"] == "success"


def test_a_port_in_use_is_reported(live, tmp_path):
    second = bandwatch("serve", home=tmp_path, bind=live.url.removeprefix("http://"))
    assert (second.returncode, "Address already in use" in second.stderr) == (1, True)


def test_health_fails_while_the_scheduler_is_away(live):
    live.process.suspend()
    try:
        kill(*live.named("scheduler"))
        eventually(lambda: httpx.get(f"{live.url}/healthz").status_code == 503)
        assert live.get("status")["scheduler"] == "dead"
        assert bandwatch("health", home=live.home).returncode == 1
    finally:
        live.process.resume()
    eventually(lambda: httpx.get(f"{live.url}/healthz").text == "ok\n")


def test_ctrl_c_stops_everything_and_systemd_is_kept_informed(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}{free_port()}")
        systemd.settimeout(60)
        env = {"NOTIFY_SOCKET": f"@{systemd.getsockname()[1:].decode()}"}
        with LiveSensor(tmp_path / "home", "--demo", env=env) as sensor:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            for entry in sensor.get("schedule/")["results"]:
                assert sensor.finished(entry["name"])[0]["data"]
            start_long_task(sensor, "long")
            family = sensor.family()
            sensor.process.send_signal(signal.SIGINT)
            assert sensor.process.wait(30) == 0
            assert not any(map(is_alive, family))
    assert not any(path.parent.name == ".incoming" for path in sensor.files())
    complaints = [
        line for line in sensor.log.read_text().splitlines() if "WARNING" in line or "ERROR" in line
    ]
    assert len(complaints) == 1
    assert complaints[0].endswith("Task long/1 failed: interrupted: the sensor was stopped")


def test_a_full_disk_corrupts_nothing(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = [program("mount", "mount"), "-t", "tmpfs", "-o", "size=50m", "tmpfs", disk]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        with LiveSensor(disk / "home", reserve_mb=0) as sensor:
            done = sensor.run("before", "iq", duration_ms=1)
            eventually((sensor.home / "run/ballast").exists)
            sensor.schedule(
                "during", action="iq", parameters={"duration_ms": 2000, "sample_rate": 1e6}
            )
            eventually(lambda: any(path.parent.name == ".incoming" for path in sensor.files()))
            subprocess.run(
                ["dd", "if=/dev/zero", f"of={disk}/filler"], capture_output=True, check=False
            )
            assert "No space left" in sensor.finished("during")[0]["detail"]

            subprocess.run(
                ["dd", "if=/dev/zero", f"of={disk}/more"], capture_output=True, check=False
            )
            reply = sensor.http.post("schedule/", json={"name": "full", "action": "monitor_sigan"})
            assert reply.status_code in (201, 503)
            assert sensor.http.get(done["data"][0]["archive"]).status_code == 200

            assert sensor.http.delete("tasks/completed/during/").status_code == 204

            (disk / "filler").unlink()
            assert sensor.run("after", "iq", duration_ms=1)["status"] == "success"
            assert (sensor.results("before"), len(sensor.files())) == ([done], 4)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_body_that_comes_in_chunks_is_read(live):
    chunks = iter([b'{"name": "chunked", ', b'"action": "monitor_sigan"}'])
    reply = live.http.post(
        "schedule/", content=chunks, headers={"Content-Type": "application/json"}
    )
    assert reply.status_code == 201


def test_a_damaged_kernel_cache_costs_only_time(live):
    live.kill_all()
    kernels = live.home.with_name("kernels")
    shutil.copytree(KERNELS, kernels)
    for index in kernels.rglob("*.nbi"):
        index.write_bytes(b"")
    with LiveSensor(live.home, env={"NUMBA_CACHE_DIR": str(kernels)}) as damaged:
        assert damaged.run("damaged", "swept_tuned")["status"] == "success"
    live.start()


def test_a_unix_socket_outlives_the_web_process(tmp_path):
    path = tmp_path / "web.sock"
    sensor = LiveSensor(tmp_path / "home", bind=f"unix:{path}").launch()
    try:
        eventually(lambda: "running at" in sensor.log.read_text())
        with httpx.Client(transport=httpx.HTTPTransport(uds=str(path)), timeout=60) as http:
            eventually(lambda: http.get("http://sensor/healthz").is_success)
            master = sensor.named("web")[0]
            master.terminate()
            eventually(lambda: not is_alive(master))
            assert eventually(lambda: http.get("http://sensor/healthz").is_success)
    finally:
        sensor.stop()
