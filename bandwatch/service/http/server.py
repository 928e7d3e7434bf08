"""gunicorn, set up for a small computer on a slow link."""

import gc
import os
import signal
import sys
from typing import Any

from django.db import connections
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from bandwatch.service.http.wsgi import get_application
from bandwatch.service.options import ServiceOptions
from bandwatch.service.supervision.processes import die_with_parent

# A download holds one for as long as it lasts.
THREADS = 24
# Measuring comes first when the processor is short.
NICENESS = 5

_application = get_application()
# Imports every view before any fork, so that the forks share them and answer at once.
get_resolver().check()


class _Server(BaseApplication):
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._settings.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        return _application


def run_server(options: ServiceOptions, inherited: int | None = None) -> None:
    """`inherited` is a socket that is listening already."""
    os.nice(NICENESS)
    # A thread that holds the database's lock must not wait long for its turn at the interpreter.
    sys.setswitchinterval(0.001)
    connections.close_all()
    gc.freeze()
    settings = {
        "bind": f"fd://{inherited}" if inherited else options.bind,
        "workers": options.web_workers,
        "worker_class": "gthread",
        "threads": THREADS,
        "keepalive": 30,
        "graceful_timeout": 2,
        "proc_name": "bandwatch web",
        "loglevel": "warning",
        "control_socket_disable": True,
        # Our middleware decides whose headers to trust.
        "secure_scheme_headers": {},
        "forwarder_headers": "",
        # Like a socket from systemd, an inherited one is not gunicorn's to unlink.
        "when_ready": lambda server: setattr(server, "systemd", bool(inherited)),
        "post_fork": lambda server, worker: die_with_parent(signal.SIGKILL),
    }
    _Server(settings).run()
