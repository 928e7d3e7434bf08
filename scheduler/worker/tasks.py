"""The worker's Celery tasks. Each finds its work in the database, so a lost message loses none."""

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from bandwatch.service.audit import events
from bandwatch.service.disk import keep_ballast
from capabilities import current
from scheduler.storage import deletion, previews, retention
from scheduler.storage.ageing import Moment
from scheduler.worker import callbacks

# A chore that finds itself already running waits only briefly, since another will follow.
CHORE_PATIENCE_S = 0.5


@shared_task
def deliver_callbacks(server: str) -> None:
    callbacks.deliver_due(server, timezone.now)


@shared_task
def prepare_previews() -> None:
    with current.home().lock("previews", CHORE_PATIENCE_S) as ours:
        if ours:
            previews.catch_up()


@shared_task
def tidy_storage() -> None:
    with current.home().lock("tidy", CHORE_PATIENCE_S) as ours:
        if ours:
            deletion.empty_trash()
            retention.apply(current.options(), Moment.at(timezone.now()))
            keep_ballast(current.home())


@shared_task
def tidy_database() -> None:
    events.trim()
    SessionStore.clear_expired()
    callbacks.forget_idle_servers(timezone.now())
    deletion.forget_unused_specimens()
