"""A thread in each worker that turns what the database says is owed into Celery messages."""

import logging
import select
import time

from django.db import connection
from django.utils import timezone

from bandwatch.service.supervision import heartbeat
from capabilities import current
from scheduler.models import Delivery
from scheduler.worker import tasks
from scheduler.worker.callbacks import due_receivers

log = logging.getLogger(__name__)

CALLBACK_QUEUE = "callbacks"
# Between looks at the database when there is no wake-up, without and with callbacks owed.
IDLE_S, BUSY_S = 6.0, 1.0
TIDY_S = 60.0
# Results that follow each other closely share one round of messages.
GATHER_S = 0.2


def storage_queue() -> str:
    """Only a worker that shares the scheduler's home can reach the recordings."""
    return f"storage.{current.home().identity()}"


def dispatch_forever() -> None:
    options, tidy_at, fault = current.options(), 0.0, ""
    retains = bool(options.retention_days or options.retention_mb)
    with heartbeat.Heartbeat(options.folders, "worker", watchdog=True) as here:
        while True:
            new_results, tidy = here.take_wakeups(), time.monotonic() >= tidy_at
            owing = True
            try:
                owing = _dispatch_callbacks()
                if (new_results or tidy) and _shares_schedulers_home():
                    _dispatch_chores(tidy=tidy or retains)
                    if tidy:
                        tidy_at = time.monotonic() + TIDY_S
                fault = ""
            except Exception as error:
                connection.close()
                if fault != (fault := " ".join(str(error).split()) or repr(error)):
                    log.warning("Callbacks and chores have to wait: %s", fault)
            here.beat(well=not fault)
            time.sleep(GATHER_S)
            select.select([here.wakeups], [], [], BUSY_S if owing else IDLE_S)


def _dispatch_callbacks() -> bool:
    """Whether any is owed, now or later."""
    if not Delivery.objects.filter(state=Delivery.State.PENDING).exists():
        return False
    for url in due_receivers(timezone.now()):
        tasks.deliver_callbacks.apply_async((url,), queue=CALLBACK_QUEUE)
    return True


def _shares_schedulers_home() -> bool:
    return heartbeat.health(current.home(), "scheduler") != "absent"


def _dispatch_chores(*, tidy: bool) -> None:
    tasks.prepare_previews.apply_async(queue=storage_queue())
    if tidy:
        tasks.tidy_storage.apply_async(queue=storage_queue())
