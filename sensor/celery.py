"""The Celery app, and a worker that feeds itself from the database."""

import gc
import os
import threading
import warnings
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sensor.settings")
app = Celery("bandwatch", include=["scheduler.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()

# They mostly wait for receivers of callbacks.
THREADS = 32


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Celery leaves logging alone if anyone listens to this signal."""


@signals.worker_ready.connect
def _start_dispatching(**_: Any) -> None:
    from scheduler.dispatch import dispatch_forever

    gc.freeze()
    threading.Thread(target=dispatch_forever, name="dispatch", daemon=True).start()


def run_worker() -> None:
    from scheduler.dispatch import CALLBACK_QUEUE, storage_queue

    # Django's checks would import every view, and the warning is about pickle, which we refuse.
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    warnings.simplefilter("ignore", SecurityWarning)
    app.worker_main(
        [
            *("--quiet", "worker", "--pool=threads", f"--concurrency={THREADS}"),
            f"--queues={CALLBACK_QUEUE},{storage_queue()}",
            *("--without-gossip", "--without-mingle", "--without-heartbeat"),
        ]
    )
