"""The Celery app, and a worker that feeds itself from the database."""

import gc
import os
import socket
import sys
import threading
import warnings
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning
from setproctitle import setproctitle

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sensor.settings")
app = Celery("bandwatch", include=["scheduler.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()

# They mostly wait for receivers of callbacks.
THREADS = 32
# The radio and the API come first when the processor is short.
NICENESS = 10


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Celery leaves logging alone if anyone listens to this signal."""


@signals.worker_ready.connect
def _start_dispatching(**_: Any) -> None:
    from scheduler.dispatch import dispatch_forever

    setproctitle("bandwatch worker")
    gc.freeze()
    threading.Thread(target=dispatch_forever, name="dispatch", daemon=True).start()


def run_worker() -> None:
    from scheduler.dispatch import CALLBACK_QUEUE, storage_queue

    os.nice(NICENESS)
    # Django's checks would import every view, and the warning is about pickle, which we refuse.
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    warnings.simplefilter("ignore", SecurityWarning)
    worker = app.Worker(
        hostname=f"bandwatch-worker@{socket.gethostname()}",
        pool_cls="threads",
        concurrency=THREADS,
        queues=[CALLBACK_QUEUE, storage_queue()],
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    sys.exit(worker.exitcode)
