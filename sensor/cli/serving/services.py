"""The sensor's processes: all together under `serve`, or each on its own.

Models can be imported only once Django has started, hence the imports inside functions.
"""

import signal
import socket
import time
from argparse import Namespace

from django.db import connections

from bandwatch.documents.errors import SensorError
from bandwatch.service.disk import make_room_to_start
from bandwatch.service.startup import exclusively
from bandwatch.service.supervision.listening import listen, url_of
from bandwatch.service.supervision.probe import WebProbe
from bandwatch.service.supervision.supervisor import Child, supervise
from capabilities.hardware_state import STARTING, read_state
from capabilities.options import Options, read_options
from sensor.cli.startup import start_django

# For the scheduler of a `serve` that was killed to end.
HANDOVER_S = 7.0
RADIO_PATIENCE_S = 10.0


def serve(arguments: Namespace) -> None:
    options = read_options()
    home = options.folders
    home.prepare()
    make_room_to_start(home)
    with home.lock("serve") as ours:
        with home.lock("scheduler", HANDOVER_S if ours else 0) as free:
            if not (ours and free):
                raise SensorError(f"another scheduler is already running in {home.path}")
        with listen(options.bind) as listener:
            start_django("serve")
            _set_up(options)
            announcement = (
                f"Bandwatch is running at {url_of(listener)}\n"
                f"Its home is {home.path}. Ctrl-C stops it."
            )
            supervise(_children(options, listener), options, announcement)


def _set_up(options: Options) -> None:
    from bandwatch.service.accounts import first_admin
    from sensor.cli.serving import first_run

    with exclusively(options):
        first_admin.announce_admin()
        first_run.prepare_to_serve(options)


def _children(options: Options, listener: socket.socket) -> list[Child]:
    from bandwatch.service.http.server import run_server
    from scheduler.loop.main import run_scheduler
    from sensor.celery import run_worker

    def run_web() -> None:
        _await_radio(options)
        run_server(options, listener.fileno())

    connections.close_all()
    return [
        # Only the scheduler has something to put in order.
        Child("scheduler", run_scheduler, last_word=signal.SIGTERM),
        Child("worker", run_worker),
        Child("web", run_web, keeps=listener.fileno(), probe=WebProbe(listener)),
    ]


def _await_radio(options: Options) -> None:
    """So that the very first entry is checked against its ranges. Connections queue meanwhile."""
    deadline = time.monotonic() + RADIO_PATIENCE_S
    while time.monotonic() < deadline:
        if (state := read_state(options.folders)) and (state.radio or state.fault != STARTING):
            return
        time.sleep(0.05)


def setup(arguments: Namespace) -> None:
    _set_up(start_django("setup"))


def web(arguments: Namespace) -> None:
    options = start_django("web")
    from bandwatch.service.accounts import first_admin
    from bandwatch.service.http.server import run_server

    with exclusively(options):
        first_admin.announce_admin()
    run_server(options)


def scheduler(arguments: Namespace) -> None:
    start_django("scheduler")
    from scheduler.loop.main import run_scheduler

    run_scheduler()


def worker(arguments: Namespace) -> None:
    start_django("worker")
    from sensor.celery import run_worker

    run_worker()
