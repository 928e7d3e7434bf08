"""Alerts about a sensor itself. The project says what is wrong."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import NamedTuple

from bandwatch.monitoring.models import Condition, Source, Watch
from bandwatch.monitoring.watches import episodes
from bandwatch.monitoring.watches.conditions import Hit
from bandwatch.monitoring.watches.watching import active_watches, may_tell_of
from bandwatch.service.database import unsynced_transaction


class Trouble(NamedTuple):
    kind: str
    detail: str
    sensor: str = ""
    # None if it is the whole sensor's, and so every entry's.
    source: Source | None = None

    @property
    def subject(self) -> str:
        return f"{self.kind} of {self.source.entry}" if self.source else self.kind


def review(troubles_now: Callable[[], Iterable[Trouble]], now: datetime) -> None:
    """Looks for troubles only if somebody watches for them."""
    if watches := list(active_watches().filter(condition=Condition.HEALTH)):
        troubles = list(troubles_now())
        for watch in watches:
            _review(watch, [each for each in troubles if _concerns(watch, each)], now)


def _concerns(watch: Watch, trouble: Trouble) -> bool:
    source = trouble.source
    is_ours = source is None or (watch.entry in ("", source.entry) and may_tell_of(watch, source))
    return is_ours and watch.sensor in ("", trouble.sensor)


def _review(watch: Watch, troubles: list[Trouble], now: datetime) -> None:
    present = {(each.sensor, each.subject): each for each in troubles}
    for alert in watch.alerts.filter(closed=None):
        quiet_s = abs((now - alert.last_seen).total_seconds())
        if present.pop((alert.sensor, alert.subject), None):
            # Seldom, since an idle sensor should hardly write.
            if quiet_s > max(watch.quiet_seconds / 4, 600 * (not watch.quiet_seconds)):
                with unsynced_transaction():
                    watch.alerts.filter(pk=alert.pk).update(last_seen=now)
        elif quiet_s >= watch.quiet_seconds:
            with unsynced_transaction():
                episodes.close(alert, now)
    for trouble in present.values():
        with unsynced_transaction():
            hit = Hit(trouble.subject, trouble.detail)
            episodes.begin(watch, hit, now, source=trouble.source, sensor=trouble.sensor)
