"""A sensor in real processes, on loopback."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

BANDWATCH = [sys.executable, "-m", "sensor.cli"]
# Shared, so that the kernels are compiled once and not for every home.
KERNELS = Path(tempfile.gettempdir()) / f"bandwatch-kernels-{os.getuid()}"
TRIVIAL = {"action": "time_domain_detection", "parameters": {"number_of_samples": 1000}}


def environment(**options):
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("BANDWATCH_", "DJANGO_"))
    }
    ours = {f"BANDWATCH_{name.upper()}": str(value) for name, value in options.items()}
    return inherited | {"NUMBA_CACHE_DIR": str(KERNELS)} | ours


def bandwatch(*words, cwd=None, env=None, **options):
    return subprocess.run(
        [*BANDWATCH, *map(str, words)],
        env=environment(**options) | (env or {}),
        cwd=cwd,
        capture_output=True,
        text=True,
        check=False,
    )


def eventually(condition, timeout=60, every=0.05):
    """The first true value. The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout
    while True:
        with contextlib.suppress(httpx.TransportError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, "what was waited for did not happen"
        time.sleep(every)


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill(*processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


class Api:
    """Shorthand for a sensor's routes. A subclass sets `http`."""

    def get(self, path, **query):
        return self.http.get(path, params=query or None).raise_for_status().json()

    def schedule(self, name, **fields):
        reply = self.http.post("schedule/", json={"name": name, **(fields or TRIVIAL)})
        assert reply.status_code == 201, reply.text
        return reply.json()

    def results(self, name, **query):
        return self.get(f"tasks/completed/{name}/", limit=1000, **query)["results"]

    def finished(self, name, count=1, **query):
        def enough():
            reply = self.http.get(f"tasks/completed/{name}/", params={"limit": 1000, **query})
            done = [each for each in reply.json().get("results", ()) if each["finished"]]
            return len(done) >= count and done

        return eventually(enough)

    def run(self, name, action, **parameters):
        self.schedule(name, action=action, parameters=parameters)
        return self.finished(name)[0]


class LiveSensor(Api):
    def __init__(self, home, *words, command=BANDWATCH, env=None, **options):
        self.home = Path(home)
        self.home.mkdir(parents=True, exist_ok=True)
        self.log = self.home.with_name(f"{self.home.name}.log")
        self._command = [*map(str, command), "serve", *words]
        self._options = {"home": home, "bind": "127.0.0.1:0", **options}
        self._env = env or {}
        self.process = self.http = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()
        if exception[0]:
            print(self.log.read_text()[-5000:])

    def launch(self):
        with self.log.open("a") as log:
            self._log_start = log.tell()
            self.process = psutil.Popen(
                self._command,
                env=environment(**self._options) | self._env,
                cwd=self.home.parent,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def await_ready(self):
        def announced():
            text = self.log.read_bytes()[self._log_start :].decode()
            assert self.process.poll() is None, text
            return re.search(r"running at (http://(\S+))/", text)

        self.url, self._options["bind"] = eventually(announced, timeout=150).groups()
        self.password, self.token = re.search(
            r"Password: (\S+)\s+Token: +(\S+)", self.log.read_text()
        ).groups()
        headers = {"Authorization": f"Token {self.token}"}
        self.http = self.http or httpx.Client(
            base_url=f"{self.url}/api/v1/", headers=headers, timeout=60
        )
        return self

    def start(self):
        return self.launch().await_ready()

    def family(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            return [self.process, *self.process.children(recursive=True)]
        return []

    def named(self, name):
        """The living processes of one kind: web, scheduler, worker or radio."""
        found = []
        for process in self.family()[1:]:
            with contextlib.suppress(psutil.Error):
                title = "scheduler.radio.child" if name == "radio" else f"bandwatch {name}"
                if title in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def kill_all(self):
        family = self.family()
        kill(*family)
        self.process.wait()
        eventually(lambda: not any(map(is_alive, family)))

    def stop(self):
        if self.http:
            self.http.close()
            self.http = None
        if self.process and self.process.poll() is None:
            family = self.family()
            self.process.send_signal(signal.SIGTERM)
            with contextlib.suppress(psutil.TimeoutExpired):
                self.process.wait(20)
            kill(*family)
            self.process.wait()

    def files(self):
        return {path for path in (self.home / "recordings").rglob("*") if path.is_file()}
