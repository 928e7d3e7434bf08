"""A thread in each worker that turns what the database says is owed into Celery messages."""

import logging
import select
import threading
import time
from dataclasses import dataclass

from django.db import connection
from django.utils import timezone

from bandwatch.monitoring.notices import tasks as notices
from bandwatch.service.database import release_connection
from bandwatch.service.supervision import heartbeat
from bandwatch.service.supervision.worker import failing_tasks
from capabilities import current
from scheduler.models import Delivery
from scheduler.worker import tasks
from scheduler.worker.callbacks import due_servers

log = logging.getLogger(__name__)

CALLBACK_QUEUE = "callbacks"
# Between looks at the database when there is no wake-up, without and with messages owed.
IDLE_S, BUSY_S = 6.0, 1.0
# A look at a long backlog is slow, and gets no more than this share of the time.
LOOKING_SHARE = 0.05
TIDY_STORAGE_S, TIDY_DATABASE_S = 60.0, 3600.0
# While results come in. Otherwise health is reviewed with the storage.
HEALTH_S = 3.0
# Results that follow each other closely share one round of messages.
GATHER_S = 0.2


def storage_queue() -> str:
    """Only a worker that shares the scheduler's home can reach the recordings."""
    return f"storage.{current.home().identity()}"


def dispatch_forever(woken: threading.Event) -> None:
    """`woken` passes each wake-up on."""
    chores, fault = _Chores(), ""
    with heartbeat.Heartbeat(current.home(), "worker", watchdog=True) as here:
        while True:
            began, new_results, owing = time.thread_time(), here.take_wakeups(), True
            if new_results:
                woken.set()
            try:
                owing = _dispatch_callbacks() | notices.dispatch(CALLBACK_QUEUE, timezone.now())
                chores.dispatch(time.monotonic(), new_results=new_results)
                release_connection()
                fault = ""
            except Exception as error:
                connection.close()
                if fault != (fault := " ".join(str(error).split()) or repr(error)):
                    log.warning("Callbacks and chores have to wait: %s", fault)
            here.beat(well=not fault and not failing_tasks())
            time.sleep(min(max(GATHER_S, (time.thread_time() - began) / LOOKING_SHARE), IDLE_S))
            # A new result may be about to open an alert.
            select.select([here.wakeups], [], [], BUSY_S if owing or new_results else IDLE_S)


def _dispatch_callbacks() -> bool:
    """Whether any is owed, now or later."""
    if not Delivery.objects.filter(state=Delivery.State.PENDING).exists():
        return False
    for server in due_servers(timezone.now()):
        tasks.deliver_callbacks.apply_async((server,), queue=CALLBACK_QUEUE)
    return True


@dataclass
class _Chores:
    storage_at: float = 0
    database_at: float = 0
    health_at: float = 0

    def dispatch(self, now: float, *, new_results: bool) -> None:
        options, is_time = current.options(), now >= self.storage_at
        if (
            not (new_results or is_time)
            or heartbeat.health(options.folders, "scheduler") == "absent"
        ):
            return
        chores = [tasks.take_in_results] + [tasks.tidy_monitoring] * is_time
        if is_time or now >= self.health_at:
            chores.append(tasks.review_health)
            self.health_at = now + HEALTH_S
        if is_time or options.retention_days or options.retention_mb:
            chores.append(tasks.tidy_storage)
        if now >= self.database_at:
            chores.append(tasks.tidy_database)
        for chore in chores:
            chore.apply_async(queue=storage_queue())
        if is_time:
            self.storage_at = now + TIDY_STORAGE_S
        if now >= self.database_at:
            self.database_at = now + TIDY_DATABASE_S
