"""Each finds its work in the database, so a lost message loses none."""

import contextlib
import threading
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from bandwatch.monitoring.watches import health
from manager.link import uploads
from manager.models import Receipt
from manager.options import options
from manager.worker import feeding, follow_ups
from manager.worker.troubles import troubles
from scheduler.storage import deletion, retention
from scheduler.storage.ageing import Moment
from scheduler.worker import callbacks, upkeep

# A sensor that is restored from a backup older than this may deliver a deleted result again.
RECEIPTS_KEPT = timedelta(days=400)
_running: dict[str, threading.Lock] = defaultdict(threading.Lock)


@contextlib.contextmanager
def _alone(name: str) -> Iterator[bool]:
    """In this process. A second thread would only take turns with the first at the interpreter."""
    is_ours = _running[name].acquire(blocking=False)
    try:
        yield is_ours
    finally:
        if is_ours:
            _running[name].release()


@shared_task
def take_in_results() -> None:
    with _alone("intake") as ours:
        while ours and feeding.take_a_turn(timezone.now):
            follow_ups.schedule_owed(timezone.now())


@shared_task
def finish_samples() -> None:
    with _alone("samples") as ours:
        if ours:
            uploads.finish_samples(timezone.now())


@shared_task
def deliver_callbacks(server: str) -> None:
    callbacks.deliver_due(server, timezone.now)


@shared_task
def review_health() -> None:
    with _alone("health") as ours:
        if ours:
            health.review(lambda: troubles(timezone.now()), timezone.now())


@shared_task
def tidy_up() -> None:
    with _alone("tidy") as ours:
        if ours:
            now = Moment.at(timezone.now())
            follow_ups.schedule_owed(now.wall)
            follow_ups.end_released(now.wall)
            retention.apply(options(), now)
            deletion.empty_trash()
            upkeep.fold_and_limit_size(options(), now)


@shared_task
def tidy_database() -> None:
    now = Moment.at(timezone.now())
    uploads.forget_abandoned(now.wall)
    Receipt.objects.filter(arrived__lt=now.wall - RECEIPTS_KEPT).delete()
    upkeep.forget_the_unused(now.wall)
    upkeep.limit_age(options(), now)
