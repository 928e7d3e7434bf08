"""docker-compose.yml's commands and environment as plain processes, behind Debian's nginx."""

import contextlib
import os
import re
import ssl
import subprocess
import tempfile
from pathlib import Path

import httpx
import pytest

from bandwatch.documents.files import read_yaml
from tests.support.live import BANDWATCH, TRIVIAL, Api, bandwatch, environment, eventually
from tests.support.receiver import CallbackReceiver
from tests.support.servers import Postgres, Redis, make_certificate, nginx_scratch, succeeds
from tests.support.system import ROOT, free_port, program
from tests.support.viewing import Viewer

SERVICES = read_yaml(ROOT / "docker-compose.yml")["services"]


class Deployment(Api):
    def __init__(self, folder, postgres, redis):
        self.folder, self.postgres, self.redis = folder, postgres, redis
        self.url = f"https://127.0.0.1:{(port := free_port())}"
        self.processes = []
        # What Docker would provide: its volumes, its network and the operator's variables.
        self._substitutes = {
            "/var/lib/bandwatch": f"{folder}/home",
            "/run/bandwatch": f"{folder}",
            "/etc/bandwatch/certs": f"{folder}",
            "postgres:5432": f"127.0.0.1:{postgres.port}",
            "redis:6379": f"127.0.0.1:{redis.port}",
            "listen 443": f"listen 127.0.0.1:{port}",
            r"127.0.0.1:443\b": f"127.0.0.1:{port}",
            r"\$\{POSTGRES_PASSWORD.*?\}": postgres.password,
            r"\$\{BANDWATCH_RADIO.*?\}": "driver=simulated",
        }

    def local(self, text):
        for pattern, replacement in self._substitutes.items():
            text = re.sub(pattern, replacement, text)
        return text

    def environment(self, service, **changes):
        given = {
            name: self.local(value)
            for name, value in SERVICES[service].get("environment", {}).items()
        }
        return environment(callback_allow="127.0.0.0/8") | given | changes

    def command(self, words):
        return [*BANDWATCH, *words[1:]] if words[0] == "bandwatch" else list(map(self.local, words))

    def start(self, command, env=None):
        with (self.folder / "log").open("a") as log:
            self.processes.append(subprocess.Popen(command, env=env, stdout=log, stderr=log))
        return self.processes[-1]

    def start_service(self, name, **changes):
        return self.start(
            self.command(SERVICES[name]["command"]), self.environment(name, **changes)
        )

    def start_proxy(self):
        make_certificate(self.folder, "ca", "/CN=Test authority")
        make_certificate(self.folder, "sensor", "/CN=sensor", "ca")
        site = self.local((ROOT / "deploy/nginx.conf").read_text())
        whole = f"daemon off; pid {self.folder}/pid; events {{}}"
        whole += f"http {{ access_log off; {nginx_scratch(self.folder)} {site} }}"
        (self.folder / "nginx.conf").write_text(whole)
        self.start(
            [program("nginx", "nginx-light"), "-e", "stderr", "-c", self.folder / "nginx.conf"]
        )

    def is_healthy(self, service):
        _, *words = SERVICES[service]["healthcheck"]["test"]
        return succeeds(*self.command(words), env=self.environment(service))

    def connect(self, certificate=None, **headers):
        context = ssl.create_default_context(cafile=self.folder / "ca.pem")
        if certificate:
            context.load_cert_chain(*certificate)
        return httpx.Client(
            base_url=f"{self.url}/api/v1/", verify=context, headers=headers, timeout=60
        )

    def stop(self):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(15)
            process.kill()
            process.wait()
        print((self.folder / "log").read_text())


@pytest.fixture(scope="module")
def deployed():
    program("curl", "curl")
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres, Redis() as redis:
        # nginx's workers are not root.
        os.chmod(folder, 0o755)
        deployment = Deployment(Path(folder), postgres, redis)
        try:
            deployment.start_proxy()
            for name in ("web", "scheduler"):
                deployment.start_service(name)
            deployment.local_worker = deployment.start_service("worker")
            deployment.start_service("worker", BANDWATCH_HOME=f"{folder}/another-host")
            for name in ("web", "scheduler", "worker", "proxy"):
                eventually(lambda name=name: deployment.is_healthy(name), timeout=150, every=0.5)
            token = bandwatch("token", env=deployment.environment("web")).stdout.strip()
            with deployment.connect(Authorization=f"Token {token}") as deployment.http:
                yield deployment
        finally:
            deployment.stop()


def test_a_measurement_goes_from_entry_to_archive_through_the_proxy(deployed):
    result = deployed.run("sweep", "swept_tuned")
    assert result["self"] == f"{deployed.url}/api/v1/tasks/completed/sweep/1/"
    whole = deployed.http.get(result["data"][0]["archive"])
    part = deployed.http.get(result["data"][0]["archive"], headers={"Range": "bytes=512-"})
    assert part.content == whole.content[512:]
    assert "max-age" in whole.headers["Strict-Transport-Security"]
    assert eventually(lambda: deployed.get("history/", entry="sweep")["counts"])
    assert deployed.results("sweep", search="SUCC", task_id_max=10**30) == [result]
    assert deployed.get("tasks/completed/")["results"][0]["task_results_available"] == 1
    assert deployed.http.delete("tasks/completed/sweep/").status_code == 204
    assert deployed.http.delete("schedule/sweep/").status_code == 204
    assert (deployed.folder / "log").read_text().count("Password:") == 1


def test_the_live_view_is_retuned_and_seen_through_the_proxy(deployed):
    viewer = Viewer(deployed.http, deployed.url)
    serial = viewer.retune(frequency=500e6, span=1e6)
    with contextlib.closing(viewer.frames()) as frames:
        assert len(next(frames).mean) > 1000
    assert viewer.state["serial"] == serial


def test_a_client_certificate_names_the_user_and_its_header_cannot_be_forged(deployed):
    deployed.http.post("users/", json={"username": "alice", "role": "operator"})
    make_certificate(deployed.folder, "other-ca", "/CN=Another authority")
    with deployed.connect(
        make_certificate(deployed.folder, "alice", "/O=Lab/CN=alice", "ca")
    ) as alice:
        assert alice.get("users/me/").json()["username"] == "alice"
        assert alice.post("schedule/", json={"name": "by-alice", **TRIVIAL}).status_code == 201
    with deployed.connect(
        **{"X-SSL-Client-DN": "CN=admin", "X_SSL_Client_DN": "CN=admin"}
    ) as forger:
        assert forger.get("users/me/").status_code == 401
    with deployed.connect(make_certificate(deployed.folder, "eve", "/CN=admin", "other-ca")) as eve:
        assert eve.get("users/me/").status_code == 400


def test_a_scheduler_with_another_home_is_refused_the_database(deployed):
    elsewhere = deployed.environment("scheduler", BANDWATCH_HOME=f"{deployed.folder}/second")
    assert "already running on this database" in bandwatch("scheduler", env=elsewhere).stderr


def test_a_task_that_ends_while_postgresql_is_down_is_kept(deployed):
    incoming = deployed.folder / "home/recordings/.incoming"
    deployed.schedule("spanning", action="iq", parameters={"duration_ms": 1500, "sample_rate": 1e5})
    deployed.schedule("queued")
    eventually(lambda: list(incoming.glob("*")))
    deployed.postgres.stop()
    try:
        eventually(lambda: list(incoming.glob("*/*.sigmf-meta")))
        assert deployed.http.get("status").status_code == 503
        assert not deployed.is_healthy("web")
    finally:
        deployed.postgres.start()
    assert [deployed.finished(name)[0]["status"] for name in ("spanning", "queued")] == [
        "success"
    ] * 2


def test_callbacks_outlive_redis_and_are_made_by_a_worker_on_another_host(deployed):
    deployed.local_worker.terminate()
    deployed.local_worker.wait()
    with CallbackReceiver() as receiver:
        deployed.redis.stop()
        try:
            deployed.schedule(
                "called", **TRIVIAL, interval=1, relative_stop=2, callback_url=receiver.url
            )
            eventually(lambda: not deployed.get("schedule/called/")["is_active"])
            assert receiver.posts == []
        finally:
            deployed.redis.start()
        eventually(lambda: deployed.get("status")["undelivered_callbacks"] == 0)
    assert receiver.tasks() == {each["task_id"] for each in deployed.results("called")} != set()
