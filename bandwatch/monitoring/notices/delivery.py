"""Send one destination what it is owed, at least once. Any number of workers may try at once."""

import logging
import uuid
from datetime import datetime, timedelta

from django.db.models import Case, F, QuerySet, Value, When
from django.db.models.functions import Concat

from bandwatch.monitoring.models import Line, Notice
from bandwatch.monitoring.notices import messages, owing
from bandwatch.monitoring.notices.courier import Courier, longest_s
from bandwatch.monitoring.notices.owing import Destination
from bandwatch.monitoring.targets import label
from bandwatch.service import current
from bandwatch.service.database import release_connection, unsynced_transaction
from bandwatch.service.outgoing.retrying import TOLERATED_REFUSALS, Clock, back_off
from bandwatch.service.outgoing.webhooks import Attempt, send_webhook

log = logging.getLogger(__name__)

# Then other destinations have their turn.
BATCH = 100
# The oldest notice goes first. But it may be what is at fault, so now and then another is tried.
ANOTHER_EVERY = 3


def deliver_due(key: str, clock: Clock) -> None:
    """Until the destination fails."""
    if not ((destination := _find(key)) and (line := _take(destination, clock()))):
        return
    wait = timedelta()
    with Courier(current.options().callback_timeout) as courier:
        for _ in range(BATCH):
            if not (notice := _next(destination, line, clock())):
                break
            if not _renew(line, destination, clock()):
                return
            attempt = _attempt(notice, destination, courier, clock())
            wait = _note(notice, attempt, destination, line, clock())
            # It may have been mended or removed meanwhile.
            if wait or not (destination := _find(key)):
                break
    _let_go(line, clock(), wait)


def _find(key: str) -> Destination | None:
    return next((each for each in owing.destinations() if each.key == key), None)


def _lease(destination: Destination, now: datetime) -> dict[str, datetime]:
    """It outlasts an attempt, and lapses by itself if this worker is killed."""
    timeout_s = current.options().callback_timeout
    seconds = 3 * timeout_s if destination.watch else longest_s(timeout_s) + timeout_s
    return {"busy_since": now, "busy_until": now + timedelta(seconds=seconds)}


@unsynced_transaction()
def _take(destination: Destination, now: datetime) -> Line | None:
    Line.objects.get_or_create({"busy_since": now, "busy_until": now}, key=destination.key)
    line = Line.objects.filter(key=destination.key)
    free = line.exclude(owing.is_busy(now))
    return line.get() if free.update(holder=uuid.uuid4(), **_lease(destination, now)) else None


def _if_still_ours(line: Line) -> QuerySet[Line]:
    return Line.objects.filter(pk=line.pk, holder=line.holder)


@unsynced_transaction()
def _renew(line: Line, destination: Destination, now: datetime) -> bool:
    return bool(_if_still_ours(line).update(**_lease(destination, now)))


@unsynced_transaction()
def _let_go(line: Line, now: datetime, wait: timedelta) -> None:
    _if_still_ours(line).update(
        holder=None, failures=line.failures, busy_since=now, busy_until=now + wait
    )


def _next(destination: Destination, line: Line, now: datetime) -> Notice | None:
    is_anothers_turn = line.failures and line.failures % ANOTHER_EVERY == 0
    due = destination.due(now).select_related("alert__watch", "alert__source", "alert__emission")
    refused_last = Case(When(refused_by=line.key, then=1), default=0)
    return due.order_by(refused_last, *["attempts"] * bool(is_anothers_turn), "pk").first()


def _attempt(notice: Notice, destination: Destination, courier: Courier, now: datetime) -> Attempt:
    if destination.watch:
        body = messages.body_of(notice).encode()
        return send_webhook(destination.watch, notice.message_id, body, now)
    message = messages.message_of(notice)
    release_connection()
    error = courier.send(destination.url, message)
    return Attempt(error and f"{label(destination.urls, destination.url)}: {error}")


@unsynced_transaction()
def _note(
    notice: Notice, attempt: Attempt, destination: Destination, line: Line, now: datetime
) -> timedelta:
    """Gives the time for which the destination is to be left alone."""
    row, attempts = owing.pending().filter(pk=notice.pk), F("attempts") + 1
    if not attempt.error:
        # In the database, since other workers may be noting the target's other URLs.
        row.update(attempts=attempts, reached=Concat("reached", Value(f"{line.key} ")))
        finished = destination.finished().filter(pk=notice.pk)
        finished.update(state=Notice.State.DELIVERED, last_error="")
        line.failures = 0
        return timedelta()
    name = notice.target or "its callback URL"
    log.warning("Alert %s could not be sent to %s: %s", notice.alert, name, attempt.error)
    row.update(attempts=attempts, last_error=attempt.error)
    # That a notice is refused once more says nothing new of its destination.
    is_news = not (attempt.refused and notice.refused_by == line.key)
    line.failures = (line.failures or 0) + is_news
    if not attempt.refused:
        return back_off(line.failures)
    delay = back_off(notice.attempts + 1, owing.LONGEST_REFUSED_DELAY)
    row.update(refused_by=line.key, next_attempt=now + delay)
    return back_off(line.failures - TOLERATED_REFUSALS)
