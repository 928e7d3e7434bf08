"""Each of the sensor's processes on its own.

Models can be imported only once Django has started, hence the imports inside functions.
"""

import os
from argparse import Namespace

from sensor.cli.startup import exclusively, start_django

# The radio comes first when the processor is short.
WEB_NICENESS, WORKER_NICENESS = 5, 10


def web(arguments: Namespace) -> None:
    options = start_django("web")
    from sensor.cli import first_run
    from sensor.http.server import run_server

    with exclusively(options):
        first_run.announce_admin()
    os.nice(WEB_NICENESS)
    run_server(options)


def scheduler(arguments: Namespace) -> None:
    start_django("scheduler")
    from scheduler.loop.main import run_scheduler

    run_scheduler()


def worker(arguments: Namespace) -> None:
    start_django("worker")
    from sensor.celery import run_worker

    os.nice(WORKER_NICENESS)
    run_worker()
