"""A Celery worker of threads, with one more that feeds it from the database."""

import gc
import os
import socket
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning
from setproctitle import setproctitle

# They mostly wait for other people's servers.
THREADS = 32
# Measuring and the API come first when the processor is short.
NICENESS = 10


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Celery leaves logging alone if anyone listens to this signal."""


def run_worker(app: Celery, queues: list[str], dispatch: Callable[[], None]) -> None:
    def start_dispatching(**_: Any) -> None:
        setproctitle("bandwatch worker")
        gc.freeze()
        threading.Thread(target=dispatch, name="dispatch", daemon=True).start()

    signals.worker_ready.connect(start_dispatching, weak=False)
    os.nice(NICENESS)
    # Django's checks would import every view, and the warning is about pickle, which we refuse.
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    warnings.simplefilter("ignore", SecurityWarning)
    worker = app.Worker(
        hostname=f"bandwatch-worker@{socket.gethostname()}",
        pool_cls="threads",
        concurrency=THREADS,
        queues=queues,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    sys.exit(worker.exitcode)
