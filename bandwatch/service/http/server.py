"""gunicorn, set up for a small computer on a slow link."""

import contextlib
import gc
import logging
import os
import signal
import socket
import struct
import sys
from typing import Any

from django.urls import get_resolver
from gunicorn.app.base import BaseApplication
from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from bandwatch.service.database import share_connections
from bandwatch.service.http.wsgi import get_application
from bandwatch.service.options import ServiceOptions
from bandwatch.service.supervision.processes import die_with_parent

# A download holds one for as long as it lasts.
THREADS = 64
# How long a client may fall silent in the middle of its request, and of our reply.
REQUEST_SILENCE_S, REPLY_SILENCE_S = 20, 120
# To PostgreSQL, of one worker and of all together.
CONNECTIONS_EACH, CONNECTIONS_IN_ALL = 8, 40
# Measuring comes first when the processor is short.
NICENESS = 5
_MEMORY = "/dev/shm"

_application = get_application()
# Imports every view before any fork, so that the forks share them and answer at once.
get_resolver().check()


class _Worker(ThreadWorker):
    """gunicorn's own waits for ever on a link that has died, and so runs out of threads."""

    def enqueue_req(self, conn: Any) -> None:
        limits = {socket.SO_RCVTIMEO: REQUEST_SILENCE_S, socket.SO_SNDTIMEO: REPLY_SILENCE_S}
        with contextlib.suppress(OSError):
            for option, seconds in limits.items():
                conn.sock.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", seconds, 0))
        super().enqueue_req(conn)

    def handle(self, conn: Any) -> Any:
        """Wait here for a client to hang up. gunicorn would in its main loop, and so stall all."""
        if not (is_kept := super().handle(conn)):
            with contextlib.suppress(OSError):
                close_graceful(conn.sock.dup())
                conn.sock.shutdown(socket.SHUT_RD)
        return is_kept


def _is_not_a_silent_client(record: logging.LogRecord) -> bool:
    return not (record.exc_info and record.exc_info[0] is BlockingIOError)


class _Server(BaseApplication):
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._settings.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        return _application


def run_server(options: ServiceOptions, inherited: int | None = None) -> None:
    """`inherited` is a socket that is listening already."""
    os.nice(NICENESS)
    # A thread that holds the database's lock must not wait long for its turn at the interpreter.
    sys.setswitchinterval(0.001)
    share_connections(max(min(CONNECTIONS_EACH, CONNECTIONS_IN_ALL // options.web_workers), 1))
    logging.getLogger("gunicorn.error").addFilter(_is_not_a_silent_client)
    gc.freeze()
    settings = {
        "bind": f"fd://{inherited}" if inherited else options.bind,
        "workers": options.web_workers,
        "worker_class": _Worker,
        "threads": THREADS,
        # It touches a file there every second.
        "worker_tmp_dir": _MEMORY if os.access(_MEMORY, os.W_OK) else None,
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
