"""A thread in each worker that turns what the database says is owed into Celery messages."""

import logging
import time
from datetime import datetime, timedelta

from django.db import connection
from django.utils import timezone

from bandwatch.monitoring.notices import tasks as notices
from bandwatch.service.database import release_connection, unsynced_transaction
from bandwatch.service.supervision import heartbeat
from bandwatch.service.supervision.worker import failing_tasks
from manager.link import uploads
from manager.models import Chore
from manager.options import options
from manager.worker import tasks
from scheduler.models import Delivery
from scheduler.storage import intake
from scheduler.worker.callbacks import due_servers

log = logging.getLogger(__name__)

# Not a sensor's, so that the two can share a broker.
QUEUE = "manager"
TICK_S = 0.5
# Seconds between runs.
CHORES = {tasks.review_health: 3, tasks.tidy_up: 60, tasks.tidy_database: 3600}


def dispatch_forever() -> None:
    fault, well_since = "", time.monotonic()
    with heartbeat.Heartbeat(options().folders, "worker", watchdog=True) as here:
        while True:
            try:
                _dispatch(timezone.now(), time.monotonic() - well_since)
                release_connection()
                fault = ""
            except Exception as error:
                connection.close()
                well_since = time.monotonic()
                if fault != (fault := " ".join(str(error).split()) or repr(error)):
                    log.warning("The workers have to wait: %s", fault)
            here.beat(well=not fault and not failing_tasks())
            time.sleep(TICK_S)


def _dispatch(now: datetime, well_s: float) -> None:
    if intake.waiting().exists():
        tasks.take_in_results.apply_async(queue=QUEUE)
    if uploads.whole_samples(now).exists():
        tasks.finish_samples.apply_async(queue=QUEUE)
    if Delivery.objects.filter(state=Delivery.State.PENDING).exists():
        for server in due_servers(now):
            tasks.deliver_callbacks.apply_async((server,), queue=QUEUE)
    notices.dispatch(QUEUE, now)
    due = dict(Chore.objects.values_list("name", "due"))
    for task, seconds in CHORES.items():
        # After an outage of our own every sensor seems silent, until it has had time to call.
        is_too_soon = task is tasks.review_health and well_s < options().silence_s
        if not is_too_soon and _is_our_turn(
            task.name, due.get(task.name), timedelta(seconds=seconds), now
        ):
            task.apply_async(queue=QUEUE)


def _is_our_turn(name: str, due: datetime | None, every: timedelta, now: datetime) -> bool:
    """A time that is further off than `every` was set by a clock that was ahead."""
    if due and now < due <= now + 2 * every:
        return False
    with unsynced_transaction():
        if due is None:
            return Chore.objects.get_or_create({"due": now + every}, name=name)[1]
        return bool(Chore.objects.filter(name=name, due=due).update(due=now + every))
