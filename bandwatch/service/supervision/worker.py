"""A Celery worker of threads, with others beside it that feed it from the database."""

import gc
import os
import socket
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from celery import Celery, signals, states
from celery.exceptions import SecurityWarning
from setproctitle import setproctitle

from bandwatch.service.database import share_connections

# They mostly wait for other people's servers.
THREADS = 32
# Measuring and the API come first when the processor is short.
NICENESS = 10
DATABASE_CONNECTIONS = 8
FAILING_AFTER = 2
_failures_in_a_row: dict[str, int] = {}


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Celery leaves logging alone if anyone listens to this signal."""


@signals.task_postrun.connect
def _note_outcome(task: Any, state: str, **_: Any) -> None:
    _failures_in_a_row[task.name] = (
        _failures_in_a_row.get(task.name, 0) + 1 if state == states.FAILURE else 0
    )


def failing_tasks() -> list[str]:
    """The kinds of task whose latest runs in this process have all raised an error."""
    return [name for name, count in _failures_in_a_row.copy().items() if count >= FAILING_AFTER]


def run_worker(app: Celery, queues: list[str], *forever: Callable[[], None]) -> None:
    def start_dispatching(**_: Any) -> None:
        setproctitle("bandwatch worker")
        gc.freeze()
        for work in forever:
            threading.Thread(target=work, daemon=True).start()

    signals.worker_ready.connect(start_dispatching, weak=False)
    os.nice(NICENESS)
    share_connections(DATABASE_CONNECTIONS)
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
