"""Post each finished result to its entry's callback URL, at least once."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from http import HTTPStatus
from urllib.parse import urlsplit

from django.db.models import Q, QuerySet
from rest_framework.renderers import JSONRenderer
from rest_framework.status import is_client_error, is_success

from bandwatch.service.http.links import Links
from bandwatch.service.outgoing.posting import post
from bandwatch.service.outgoing.signing import signature_headers
from bandwatch.version import VERSION
from capabilities import current
from scheduler.api.result_serializers import ResultSerializer
from scheduler.models import CallbackServer, Delivery

log = logging.getLogger(__name__)

FIRST_DELAY, LONGEST_DELAY = timedelta(seconds=2), timedelta(minutes=10)
# A wait that ends further off than any we set means that the clock has stepped back.
_IMPLAUSIBLE = 2 * LONGEST_DELAY + timedelta(minutes=1)
_COME_BACK_LATER = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
# So that one slow server, behind many URLs, cannot take all of a worker's threads.
_THREADS_PER_SERVER: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(4))


def _has_passed(field: str, now: datetime) -> Q:
    return Q((f"{field}__lte", now)) | Q((f"{field}__gt", now + _IMPLAUSIBLE))


def _due(now: datetime) -> QuerySet[Delivery]:
    return Delivery.objects.filter(_has_passed("next_attempt", now), state=Delivery.State.PENDING)


def due_receivers(now: datetime) -> set[str]:
    urls = set(_due(now).values_list("result__entry__callback_url", flat=True).distinct())
    if not urls:
        return urls
    busy = CallbackServer.objects.exclude(_has_passed("busy_until", now))
    return urls - set(busy.values_list("url", flat=True))


def back_off(failures: int) -> timedelta:
    return min(FIRST_DELAY * (1 << min(failures - 1, 20)), LONGEST_DELAY)


def deliver_due(url: str, clock: Callable[[], datetime]) -> None:
    """Until the receiver fails. The URL is the entry's as it is now, so a typo can be mended."""
    if not url:
        _due(clock()).filter(result__entry__callback_url="").update(
            state=Delivery.State.CANCELLED, next_attempt=None
        )
        return
    server = _THREADS_PER_SERVER[urlsplit(url).netloc]
    if server.acquire(blocking=False):
        try:
            while _deliver_next(url, clock):
                pass
        finally:
            server.release()


def _deliver_next(url: str, clock: Callable[[], datetime]) -> bool:
    now = clock()
    receiver, _ = CallbackServer.objects.get_or_create(url=url, defaults={"busy_until": now})
    row = CallbackServer.objects.filter(pk=receiver.pk)
    # Outlasts an attempt, and frees the receiver by itself if this worker is killed.
    lease = now + timedelta(seconds=2 * current.options().callback_timeout)
    if not row.filter(_has_passed("busy_until", now)).update(busy_until=lease):
        return False
    owed = _due(now).filter(result__entry__callback_url=url).select_related("result__entry")
    # By when they fell due, so that one result that is always refused holds up no other.
    delivery = owed.order_by("next_attempt", "pk").first()
    if delivery is None:
        row.update(busy_until=now)
        return False
    error, is_up = _attempt(delivery, url, now)
    now, attempts = clock(), delivery.attempts + 1
    Delivery.objects.filter(pk=delivery.pk).update(
        state=Delivery.State.PENDING if error else Delivery.State.DELIVERED,
        attempts=attempts,
        last_attempt=now,
        last_error=error,
        next_attempt=now + back_off(attempts) if error else None,
    )
    failures = 0 if is_up else receiver.failures + 1
    row.update(failures=failures, busy_until=now if is_up else now + back_off(failures))
    if error:
        log.warning("The callback for %s failed: %s", delivery.result, error)
    return is_up


def _attempt(delivery: Delivery, url: str, now: datetime) -> tuple[str, bool]:
    """Why it failed, or nothing if it did not; and whether another result is worth trying."""
    options, entry = current.options(), delivery.result.entry
    context = {"links": Links(entry.base_url), "dialect": options.dialect}
    body = JSONRenderer().render(ResultSerializer(delivery.result, context=context).data)
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"Bandwatch/{VERSION}",
        **signature_headers(entry.callback_secret, f"msg_{delivery.message_id.hex}", now, body),
    }
    if entry.callback_authorization:
        headers["Authorization"] = entry.callback_authorization
    try:
        status = post(url, body, headers, options.callback_allow, options.callback_timeout)
    except (OSError, UnicodeError) as error:
        return str(error) or type(error).__name__, False
    if is_success(status):
        return "", True
    refused_this_one = is_client_error(status) and status not in _COME_BACK_LATER
    return f"the receiver answered with HTTP {status}", refused_this_one
