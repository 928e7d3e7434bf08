"""What is owed, and to whom: each callback URL, and each of a target's URLs, is a destination."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.crypto import salted_hmac

from bandwatch.monitoring.models import Alert, Line, Notice, Watch
from bandwatch.monitoring.project import project
from bandwatch.service.database import unsynced_transaction
from bandwatch.service.outgoing.retrying import FORGET_AFTER, LONGEST_DELAY

# Lines in use at once. Some places are kept from those that are new, and more from those that fail.
MOST_AT_ONCE, MOST_UNTRIED_AT_ONCE, MOST_FAILING_AT_ONCE = 6, 5, 3
# For a notice that a server has received whole, and refused.
LONGEST_REFUSED_DELAY = 6 * LONGEST_DELAY
FOLLOW_UP_PATIENCE = timedelta(seconds=30)
# A file that is being saved is empty or absent for a moment.
MISSING_PATIENCE = timedelta(seconds=10)
# Between the clocks of workers on different hosts.
_SKEW = timedelta(seconds=30)


@dataclass(frozen=True)
class Destination:
    """Either a watch's callback, or one of a target's URLs."""

    watch: Watch | None = None
    target: str = ""
    url: str = field(default="", repr=False)
    # All of the target's, this one among them.
    urls: tuple[str, ...] = field(default=(), repr=False)

    @property
    def key(self) -> str:
        """It tells no secret. One that is mended has a new key, and so a clean record."""
        if watch := self.watch:
            credentials = (watch.callback_secret, watch.callback_authorization)
            return _digest(watch.pk, watch.callback_url, *credentials)
        return _digest(self.target, self.url)

    def pending(self) -> QuerySet[Notice]:
        notices = pending().filter(target=self.target)
        return notices.filter(alert__watch=self.watch) if self.watch else notices

    def due(self, now: datetime) -> QuerySet[Notice]:
        owed = self.pending().exclude(reached__contains=self.key)
        earlier = pending().filter(
            alert=OuterRef("alert"), target=self.target, event=Notice.Event.OPENED
        )
        is_early = Q(event=Notice.Event.CLOSED) & Exists(
            earlier.exclude(reached__contains=self.key)
        )
        is_resting = Q(refused_by=self.key) & _is_running(
            "next_attempt", now, LONGEST_REFUSED_DELAY
        )
        awaits_follow_up = Q(
            alert__follow_up_state=Alert.FollowUp.OWED,
            created__range=(now - FOLLOW_UP_PATIENCE, now + FOLLOW_UP_PATIENCE),
        )
        return owed.exclude(is_early).exclude(is_resting).exclude(awaits_follow_up)

    def finished(self) -> QuerySet[Notice]:
        """Those that are pending, though every URL has had them."""
        keys = [_digest(self.target, url) for url in self.urls] or [self.key]
        return self.pending().filter(*(Q(reached__contains=key) for key in keys))


def _digest(*parts: object) -> str:
    return salted_hmac(__name__, repr(parts), algorithm="sha256").hexdigest()[:32]


def _is_running(name: str, now: datetime, longest: timedelta) -> Q:
    """A wait that ends further off than it could have been set has seen the clock step back."""
    return Q((f"{name}__gt", now), (f"{name}__lte", now + longest + _SKEW))


def is_busy(now: datetime) -> Q:
    """Of a line. One that was taken or left in the future has seen the clock step back."""
    return Q(busy_since__lte=now + _SKEW, busy_until__gt=now)


def pending() -> QuerySet[Notice]:
    return Notice.objects.filter(state=Notice.State.PENDING)


def destinations() -> Iterator[Destination]:
    """As they are now, of all that is pending."""
    called = pending().filter(target="").values("alert__watch")
    for watch in Watch.objects.filter(pk__in=called).exclude(callback_url=""):
        yield Destination(watch)
    if names := set(
        pending().exclude(target="").order_by().values_list("target", flat=True).distinct()
    ):
        for name, urls in project().notification_targets().items():
            for url in urls if name in names else ():
                yield Destination(None, name, url, tuple(urls))


def due_keys(now: datetime) -> list[str]:
    """No more than there is room for, so that silent destinations cannot crowd out the others."""
    failures = dict(Line.objects.exclude(failures=None).values_list("key", "failures"))
    busy = dict(Line.objects.filter(is_busy(now)).values_list("key", "holder"))
    held, chosen = sum(holder is not None for holder in busy.values()), list[str]()

    def rank(destination: Destination) -> float:
        count = failures.get(destination.key)
        return 0.5 if count is None else count

    for each in sorted((each for each in destinations() if each.key not in busy), key=rank):
        room = {0: MOST_AT_ONCE, 0.5: MOST_UNTRIED_AT_ONCE}.get(rank(each), MOST_FAILING_AT_ONCE)
        if held + len(chosen) < room and each.due(now).exists():
            chosen.append(each.key)
    return chosen


def settle(now: datetime) -> None:
    """Close the notices whose destinations have gone. It writes only if there are any."""
    cancelled = {"state": Notice.State.CANCELLED, "last_error": ""}
    pairs = set(pending().order_by().values_list("alert__watch", "target").distinct())
    watches = Watch.objects.only("callback_url", "notify").in_bulk({pk for pk, _ in pairs})
    for pk, target in pairs:
        watch = watches.get(pk)
        if watch and not (target in watch.notify if target else watch.callback_url):
            _change(pending().filter(alert__watch=pk, target=target), **cancelled)
    if not any(target for _, target in pairs):
        return
    present = {each.target: each for each in destinations() if each.target}
    for destination in present.values():
        _change(destination.finished(), state=Notice.State.DELIVERED, last_error="")
    _change(pending().filter(target__in=present, missing_since__isnull=False), missing_since=None)
    missing = pending().exclude(target__in=["", *present])
    _change(missing.filter(missing_since=None), missing_since=now)
    lately = (now - MISSING_PATIENCE, now + MISSING_PATIENCE)
    _change(
        missing.filter(missing_since__isnull=False).exclude(missing_since__range=lately),
        state=Notice.State.CANCELLED,
        last_error="the target is no longer in the configuration",
    )


def _change(notices: QuerySet[Notice], **values: object) -> None:
    if notices.exists():
        with unsynced_transaction():
            notices.update(**values)


def forget_idle_lines(now: datetime) -> None:
    Line.objects.filter(busy_until__lt=now - FORGET_AFTER).delete()
