"""deploy/manager-compose.yml's commands and environment as processes with their own homes."""

import contextlib
import functools
import os
import re
import ssl
import tempfile
from pathlib import Path

import httpx
import psutil

from bandwatch.documents.files import read_yaml
from tests.support.fleet import MANAGER, ManagerApi
from tests.support.live import environment, eventually, is_alive, kill
from tests.support.servers import S3, Postgres, Redis, make_certificate, nginx_scratch, succeeds
from tests.support.system import ROOT, free_port, program

SERVICES = read_yaml(ROOT / "deploy/manager-compose.yml")["services"]


class Container:
    def __init__(self, command, env, log, check=None):
        self.command, self.env, self.log, self._check = command, env, log, check

    def start(self):
        with self.log.open("a") as log:
            self.process = psutil.Popen(self.command, env=self.env, stdout=log, stderr=log)
        return self

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            return [self.process, *self.process.children(recursive=True)]
        return []

    def stop(self):
        family = self.family()
        kill(*family)
        self.process.wait()
        eventually(lambda: not any(map(is_alive, family)))

    def is_healthy(self):
        assert self.process.poll() is None, self.log.read_text()
        return succeeds(*self._check, env=self.env)


class Cluster(ManagerApi):
    """Without `s3`, the homes' folders of recordings are one."""

    def __init__(self, folder, postgres, redis, s3, options):
        self.folder, self.postgres, self.redis, self.s3 = folder, postgres, redis, s3
        self.port, self.log, self._options = free_port(), folder / "log", options
        self.url = f"https://127.0.0.1:{self.port}"
        self.authority = make_certificate(folder, "ca", "/CN=Test authority")[0]
        make_certificate(folder, "manager", "/CN=manager", "ca")
        self.tls = ssl.create_default_context(cafile=self.authority)
        self._serving = {name: self._replicas(name) for name in ("web", "link")}
        self.webs = [*self._serving["web"], *self._serving["link"]]
        self.workers = self._replicas("worker")
        self.proxy = self._proxy()

    def _local(self, text, home="", port=0):
        """With what Docker would provide: its volumes, its network and the operator's variables."""
        substitutes = {
            "/var/lib/bandwatch": f"{home}",
            "/etc/bandwatch/certs": f"{self.folder}",
            r"(0\.0\.0\.0|127\.0\.0\.1):8100": f"127.0.0.1:{port}",
            r"127\.0\.0\.1:443\b": f"127.0.0.1:{self.port}",
            "listen 443": f"listen 127.0.0.1:{self.port}",
            r"172\.30\.81\.0/24": "127.0.0.1",
            "postgres:5432": f"127.0.0.1:{self.postgres.port}",
            "redis:6379": f"127.0.0.1:{self.redis.port}",
            "storage:7070" if self.s3 else ".*storage:7070.*": (
                f"127.0.0.1:{self.s3.port}" if self.s3 else ""
            ),
            r"\$\{POSTGRES_PASSWORD.*?\}": Postgres.password,
            r"\$\{STORAGE_PASSWORD.*?\}": S3.password,
            r"\$\{BANDWATCH_SECRET_KEY.*?\}": "0123456789" * 5,
            r"\$\{BANDWATCH_FQDN.*?\}": "manager.example",
        }
        for pattern, replacement in substitutes.items():
            text = re.sub(pattern, replacement, text)
        return text

    def _replicas(self, name):
        service, containers = SERVICES[name], []
        for number in range(service["deploy"]["replicas"]):
            (home := self.folder / f"{name}-{number}").mkdir()
            if not self.s3:
                (self.folder / "recordings").mkdir(exist_ok=True)
                (home / "recordings").symlink_to(self.folder / "recordings")
            local = functools.partial(self._local, home=home, port=free_port())
            given = {key: local(value) for key, value in service["environment"].items()}
            command, check = (
                [*MANAGER, *words[1:]] if words[0] == "bandwatch-manager" else [*map(local, words)]
                for words in (service["command"], service["healthcheck"]["test"][1:])
            )
            containers.append(
                Container(command, environment(**self._options) | given, self.log, check)
            )
        return containers

    def _proxy(self):
        text = re.sub(
            "server (web|link):8100(.*)",
            lambda line: "".join(
                f"server {web.env['BANDWATCH_BIND']}{line[2]}" for web in self._serving[line[1]]
            ),
            self._local((ROOT / "deploy/manager-nginx.conf").read_text()),
        ).replace("http {", f"http {{ {nginx_scratch(self.folder)}")
        (path := self.folder / "nginx.conf").write_text(
            f"daemon off; pid {self.folder}/pid; {text}"
        )
        command = [program("nginx", "nginx-light"), "-e", self.folder / "nginx.log", "-c", path]
        check = [*map(self._local, SERVICES["proxy"]["healthcheck"]["test"][1:])]
        return Container(command, None, self.log, check)

    def connect(self, **options):
        return httpx.Client(**{"base_url": self.url, "verify": self.tls, "timeout": 60} | options)

    @contextlib.contextmanager
    def logged_in(self):
        with self.connect(follow_redirects=True) as browser:
            page = browser.get("/login/").url
            form = {"username": "admin", "password": self.password}
            form["csrfmiddlewaretoken"] = browser.cookies["manager_csrf"]
            browser.post(page, data=form, headers={"Origin": self.url}).raise_for_status()
            yield browser


@contextlib.contextmanager
def cluster(bucket=True, **options):
    program("curl", "curl")
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        folder = Path(enter(tempfile.TemporaryDirectory()))
        # nginx's workers are not root.
        os.chmod(folder, 0o755)
        servers = enter(Postgres()), enter(Redis()), enter(S3()) if bucket else None
        manager = Cluster(folder, *servers, options)
        containers = (*manager.webs, *manager.workers, manager.proxy)
        for container in containers:
            stack.callback(container.start().stop)
        for container in containers:
            eventually(container.is_healthy, timeout=150, every=0.3)
        manager.password, manager.token = re.search(
            r"Password: (\S+)\s+Token: +(\S+)", manager.log.read_text()
        ).groups()
        headers = {"Authorization": f"Token {manager.token}"}
        manager.http = enter(manager.connect(base_url=f"{manager.url}/api/v1/", headers=headers))
        try:
            yield manager
        except BaseException:
            print(manager.log.read_text()[-8000:])
            raise
