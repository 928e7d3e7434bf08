"""A thread in each worker that turns what the database says is owed into Celery messages."""

import logging
import select
import time

from django.db import connection
from django.utils import timezone

from capabilities import current
from scheduler import tasks
from scheduler.callbacks.delivery import due_receivers
from scheduler.loop import presence

log = logging.getLogger(__name__)

CALLBACK_QUEUE = "callbacks"
TICK_S, TIDY_S = 2.0, 60.0
# Results that follow each other closely share one round of messages.
GATHER_S = 0.2


def storage_queue() -> str:
    """Only a worker that shares the scheduler's home can reach the recordings."""
    return f"storage.{current.home().identity()}"


def dispatch_forever() -> None:
    options, tidy_at, fault = current.options(), 0.0, ""
    retains = bool(options.retention_days or options.retention_mb)
    with presence.Presence(options.folders, "worker") as here:
        while True:
            new_results, tidy = here.take_wakeups(), time.monotonic() >= tidy_at
            try:
                _dispatch_callbacks()
                if (new_results or tidy) and _dispatch_chores(tidy=tidy or retains) and tidy:
                    tidy_at = time.monotonic() + TIDY_S
                fault = ""
            except Exception as error:
                connection.close()
                if fault != (fault := " ".join(str(error).split()) or repr(error)):
                    log.warning("Callbacks and chores have to wait: %s", fault)
            here.beat(well=not fault)
            time.sleep(GATHER_S)
            select.select([here.wakeups], [], [], TICK_S - GATHER_S)


def _dispatch_callbacks() -> None:
    for url in due_receivers(timezone.now()):
        tasks.deliver_callbacks.apply_async((url,), queue=CALLBACK_QUEUE)


def _dispatch_chores(*, tidy: bool) -> bool:
    """Whether this is the home with the recordings, which the scheduler's presence shows."""
    if presence.health(current.home()) == "absent":
        return False
    tasks.prepare_previews.apply_async(queue=storage_queue())
    if tidy:
        tasks.tidy_storage.apply_async(queue=storage_queue())
    return True
