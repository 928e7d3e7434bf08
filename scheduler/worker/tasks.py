"""The worker's Celery tasks. Each finds its work in the database, so a lost message loses none."""

from celery import shared_task
from django.utils import timezone

from bandwatch.monitoring.watches import health
from bandwatch.service.disk import keep_ballast
from capabilities import current
from scheduler.storage import deletion, intake, retention
from scheduler.storage.ageing import Moment
from scheduler.worker import callbacks, follow_ups, upkeep
from scheduler.worker.troubles import troubles

# A chore that finds itself already running waits only briefly, since another will follow.
CHORE_PATIENCE_S = 0.5
UPKEEP_PATIENCE_S = 600.0


@shared_task
def deliver_callbacks(server: str) -> None:
    callbacks.deliver_due(server, timezone.now)


@shared_task
def take_in_results() -> None:
    with current.home().lock("intake", CHORE_PATIENCE_S) as ours:
        has_more = ours
        while has_more:
            has_more = intake.take_turns()
            follow_ups.schedule_owed(timezone.now(), follow_ups.Sensors())


@shared_task
def tidy_monitoring() -> None:
    with current.home().lock("monitoring", CHORE_PATIENCE_S) as ours:
        if ours:
            follow_ups.note_releases()
            follow_ups.remove_spent()
            upkeep.fold_and_limit_size(current.options(), Moment.at(timezone.now()))


@shared_task
def review_health() -> None:
    with current.home().lock("health", CHORE_PATIENCE_S) as ours:
        if ours:
            health.review(troubles, timezone.now())


@shared_task
def tidy_storage() -> None:
    with current.home().lock("tidy", CHORE_PATIENCE_S) as ours:
        if ours:
            deletion.empty_trash()
            retention.apply(current.options(), Moment.at(timezone.now()))
            keep_ballast(current.home())


@shared_task
def tidy_database() -> None:
    upkeep.forget_the_unused(timezone.now())
    with current.home().lock("monitoring", UPKEEP_PATIENCE_S) as ours:
        if ours:
            upkeep.limit_age(current.options(), Moment.at(timezone.now()))
