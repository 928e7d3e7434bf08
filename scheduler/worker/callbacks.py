"""Post each finished result to its entry's callback URL, at least once.

Three things wait ever longer between attempts, each for what it is to blame for: a server, an
entry's URL, and a result that has been refused. So a fault costs the link little, and holds up
little else.
"""

import logging
from datetime import datetime, timedelta

from django.db.models import F, Q, QuerySet

from bandwatch.service.database import unsynced_transaction
from bandwatch.service.http.links import Links
from bandwatch.service.outgoing.posting import longest_s, server_of
from bandwatch.service.outgoing.retrying import (
    FORGET_AFTER,
    LONGEST_DELAY,
    TOLERATED_REFUSALS,
    Clock,
    back_off,
    has_passed,
)
from bandwatch.service.outgoing.webhooks import Attempt, send_webhook
from capabilities import current
from scheduler.api.result_json import result_json
from scheduler.models import CallbackServer, Delivery, ScheduleEntry

log = logging.getLogger(__name__)

# For a result that the server has received whole, and refused.
LONGEST_REFUSED_DELAY = timedelta(days=1)
# Servers with a callback under way. Some places are kept for those that answered last time.
MOST_AT_ONCE, MOST_DOUBTFUL_AT_ONCE = 24, 16
# Of one entry, before the next entry at that server has its turn.
BATCH = 20


def _due(now: datetime) -> QuerySet[Delivery]:
    retry_at = "result__entry__callback_retry_at"
    return Delivery.objects.filter(
        has_passed("next_attempt", now, LONGEST_REFUSED_DELAY),
        has_passed(retry_at, now) | Q((retry_at, None)),
        state=Delivery.State.PENDING,
    )


def _owed_entries(now: datetime) -> list[tuple[int, str]]:
    """Their ids and URLs: first those whose last callback got through, then the newest untried."""
    columns = ("result__entry", "result__entry__callback_url", "result__entry__callback_refusals")
    rows = _due(now).values_list(*columns).distinct()
    ranked = sorted(rows, key=lambda row: (0.5 if row[2] is None else row[2], -row[0]))
    return [(entry, url) for entry, url, _ in ranked]


def due_servers(now: datetime) -> list[str]:
    """No more than there is room for, so that silent servers cannot crowd out the others."""
    owed = dict.fromkeys(server_of(url) for _, url in _owed_entries(now))
    if not owed:
        return []
    answered = CallbackServer.objects.exclude(failures=0, is_held=True)
    failures = dict(answered.values_list("url", "failures"))
    busy = dict(
        CallbackServer.objects.exclude(has_passed("busy_until", now)).values_list("url", "is_held")
    )
    held, chosen = sum(busy.values()), list[str]()
    for server in sorted(
        (each for each in owed if each not in busy), key=lambda each: failures.get(each, 0.5)
    ):
        room = MOST_AT_ONCE if failures.get(server) == 0 else MOST_DOUBTFUL_AT_ONCE
        if held + len(chosen) < room:
            chosen.append(server)
    return chosen


def deliver_due(server: str, clock: Clock) -> None:
    """Until the server fails. The URL is the entry's as it is now, so a typo can be mended."""
    if not server:
        _due(clock()).filter(result__entry__callback_url="").update(
            state=Delivery.State.CANCELLED, next_attempt=None
        )
        return
    if not (held := _hold(server, clock())):
        return
    while entries := [pk for pk, url in _owed_entries(clock()) if server_of(url) == server]:
        for entry in entries[:BATCH]:
            if not _deliver_batch(entry, held, clock):
                return
    _let_go(held, clock())


@unsynced_transaction()
def _hold(server: str, now: datetime) -> CallbackServer | None:
    row, _ = CallbackServer.objects.get_or_create({"busy_until": now}, url=server)
    row.busy_until = now + timedelta(seconds=2 * current.archive().callback_timeout)
    free = CallbackServer.objects.filter(has_passed("busy_until", now), pk=row.pk)
    return row if free.update(busy_until=row.busy_until, is_held=True) else None


@unsynced_transaction()
def _hold_until(server: CallbackServer, until: datetime) -> None:
    """The hold outlasts an attempt, and lapses by itself if this worker is killed."""
    server.busy_until = until
    CallbackServer.objects.filter(pk=server.pk).update(busy_until=until)


@unsynced_transaction()
def _let_go(server: CallbackServer, until: datetime) -> None:
    CallbackServer.objects.filter(pk=server.pk).update(
        busy_until=until, is_held=False, failures=server.failures
    )


def _deliver_batch(entry: int, server: CallbackServer, clock: Clock) -> bool:
    """Whether the server is still held."""
    # Those that have failed least go first, so that one that is always refused holds up no other.
    owed = _due(clock()).filter(result__entry=entry).order_by("attempts", "pk")
    for key in list(owed.values_list("pk", flat=True)[:BATCH]):
        delivery = _due(clock()).filter(pk=key).select_related("result__entry").first()
        if delivery is None or server_of(delivery.result.entry.callback_url) != server.url:
            break
        attempt = _attempt(delivery, server, clock())
        if wait := _note(delivery, attempt, server, clock()):
            _let_go(server, clock() + wait)
            return False
    return True


def _attempt(delivery: Delivery, server: CallbackServer, now: datetime) -> Attempt:
    options, entry = current.archive(), delivery.result.entry
    context = {"links": Links(entry.base_url, sensor=entry.sensor), "dialect": options.dialect}
    body = b"".join(result_json(delivery.result, context))
    needed = timedelta(seconds=longest_s(len(body), options.callback_timeout))
    if server.busy_until < now + needed:
        _hold_until(server, now + min(2 * needed, 6 * LONGEST_DELAY))
    return send_webhook(entry, delivery.message_id, body, now)


@unsynced_transaction()
def _note(delivery: Delivery, attempt: Attempt, server: CallbackServer, now: datetime) -> timedelta:
    """Gives the time for which the server is to be left alone."""
    entry, attempts = delivery.result.entry, delivery.attempts + 1
    # The entry before the delivery, in the same order as a deletion locks them.
    if not attempt.error or attempt.refused:
        _note_answer(entry, attempt, is_news=not delivery.attempts, now=now)
    delay = back_off(attempts, LONGEST_REFUSED_DELAY if attempt.refused else LONGEST_DELAY)
    Delivery.objects.filter(pk=delivery.pk).update(
        state=Delivery.State.PENDING if attempt.error else Delivery.State.DELIVERED,
        attempts=F("attempts") + 1,
        last_attempt=now,
        last_error=attempt.error,
        next_attempt=now + delay if attempt.error else None,
    )
    if not attempt.error:
        server.failures = 0
        return timedelta()
    log.warning("The callback for %s failed: %s", delivery.result, attempt.error)
    if not attempt.refused:
        server.failures += 1
        return back_off(server.failures)
    # That a URL is refused once more says nothing new of its server.
    server.failures += not entry.callback_refusals
    return back_off(server.failures - TOLERATED_REFUSALS)


def _note_answer(entry: ScheduleEntry, attempt: Attempt, *, is_news: bool, now: datetime) -> None:
    """That a result is refused once more says nothing new of its URL."""
    refusals = max((entry.callback_refusals or 0) + is_news, 1) if attempt.refused else 0
    wait = back_off(refusals - TOLERATED_REFUSALS)
    if wait or refusals != entry.callback_refusals:
        ScheduleEntry.objects.filter(pk=entry.pk, callback_url=entry.callback_url).update(
            callback_refusals=refusals, callback_retry_at=now + wait if wait else None
        )


def forget_idle_servers(now: datetime) -> None:
    CallbackServer.objects.filter(busy_until__lt=now - FORGET_AFTER).delete()
