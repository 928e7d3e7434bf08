"""Starting, stopping and killing real processes."""

import contextlib
import shutil
import signal
import socket

import httpx
import pytest

from tests.support.integrity import check_integrity
from tests.support.live import KERNELS, LiveSensor, bandwatch, eventually, is_alive, kill
from tests.support.receiver import CallbackReceiver
from tests.support.system import free_port

LONG = {"action": "iq", "parameters": {"duration_ms": 60_000, "sample_rate": 1e5}}
SHORT = {"action": "iq", "parameters": {"duration_ms": 1}}


def start_long_task(sensor, name):
    sensor.schedule(name, **LONG)
    eventually(lambda: any(".incoming" in path.parts for path in sensor.files()))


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
        assert len(slow.posts) == 1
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
    assert not any(".incoming" in path.parts for path in sensor.files())
    complaints = [
        line for line in sensor.log.read_text().splitlines() if "WARNING" in line or "ERROR" in line
    ]
    assert len(complaints) == 1
    assert complaints[0].endswith("Task long/1 failed: interrupted: the sensor was stopped")


def test_a_body_that_comes_in_chunks_is_read(live):
    chunks = iter([b'{"name": "chunked", ', b'"action": "monitor_sigan"}'])
    reply = live.http.post(
        "schedule/", content=chunks, headers={"Content-Type": "application/json"}
    )
    assert reply.status_code == 201


def half_a_request(live, body=b"priority=1"):
    head = (
        "PATCH /api/v1/schedule/half/ HTTP/1.1\r\nHost: sensor\r\nContent-Length: 11\r\n"
        f"Content-Type: application/x-www-form-urlencoded\r\nAuthorization: Token {live.token}"
    )
    link = socket.create_connection(("127.0.0.1", httpx.URL(live.url).port), timeout=60)
    link.sendall(f"{head}\r\n\r\n".encode() + body)
    return link


def test_half_a_body_changes_nothing_and_holds_no_thread_for_good(live):
    live.schedule("half", start="2099-01-01T00:00Z", **SHORT)
    with half_a_request(live) as cut:
        cut.shutdown(socket.SHUT_WR)
        assert cut.recv(12) == b"HTTP/1.1 408"
    web = live.named("web")
    with contextlib.ExitStack() as stalled:
        links = [stalled.enter_context(half_a_request(live)) for _ in range(70)]
        assert live.get("schedule/half/")["priority"] == 10
        assert links[0].recv(12) == b"HTTP/1.1 408"
    assert live.named("web") == web
    live.http.delete("schedule/half/")


def test_clients_that_are_slow_to_hang_up_hold_up_no_other(live):
    # Waited for one at a time, they would take two minutes.
    with contextlib.ExitStack() as lingering:
        for _ in range(60):
            link = socket.create_connection(("127.0.0.1", httpx.URL(live.url).port), timeout=60)
            lingering.enter_context(link).sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert httpx.get(f"{live.url}/healthz", timeout=60).text == "ok\n"
        assert httpx.get(f"{live.url}/healthz", timeout=60).text == "ok\n"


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
