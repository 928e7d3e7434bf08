"""Open and close alerts, one to an episode."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import F

from bandwatch.monitoring.emissions.log import Look
from bandwatch.monitoring.models import Alert, Notice, Watch
from bandwatch.monitoring.watches.conditions import Hit

# An episode is over after so many looks without it: the more, the more often it has been missed.
FEWEST_QUIET_LOOKS, MOST_QUIET_LOOKS = 5, 200
# The chance, at any one look, of closing an episode that is still going on.
CLOSED_TOO_SOON = 1e-4
MOST_OPEN = 1000


def advance(watch: Watch, look: Look, hits: Iterable[Hit]) -> None:
    source, time = look.source, look.measurement.time
    by_subject: dict[str, Hit] = {}
    for hit in hits:
        by_subject.setdefault(hit.subject, hit)
    going_on, episodes = [], list(watch.alerts.filter(source=source, closed=None).order_by())
    for alert in episodes:
        if alert.subject in by_subject:
            going_on.append(alert.pk)
            _note_extremes(alert, by_subject.pop(alert.subject), source.looks)
        elif _is_over(watch, alert, source.looks, time):
            close(alert, time)
    if going_on:
        Alert.objects.filter(pk__in=going_on).update(
            last_seen=time, last_look=source.looks, times_seen=F("times_seen") + 1
        )
    opening = [hit for hit in by_subject.values() if hit.may_open]
    for hit in opening[: max(MOST_OPEN - len(episodes), 0)]:
        wants_evidence = bool(watch.follow_up and hit.frequency)
        begin(
            watch,
            hit,
            time,
            source=source,
            sensor=source.sensor,
            result=look.measurement.number,
            first_look=source.looks,
            last_look=source.looks,
            follow_up_state=Alert.FollowUp.OWED if wants_evidence else Alert.FollowUp.NONE,
            held=wants_evidence,
        )


def _note_extremes(alert: Alert, hit: Hit, look: int) -> None:
    changes: dict[str, Any] = {}
    if (gap := look - alert.last_look - 1) > alert.longest_gap:
        changes["longest_gap"] = gap
    if hit.level is not None and alert.level is not None and hit.level > alert.level + 0.05:
        changes |= {"level": hit.level, "frequency": hit.frequency, "bandwidth": hit.bandwidth}
    if changes:
        Alert.objects.filter(pk=alert.pk).update(**changes)


def _is_over(watch: Watch, alert: Alert, look: int, time: datetime) -> bool:
    # As if it had been missed twice more, since a few sightings say little.
    seen_share = alert.times_seen / (
        max(alert.last_look - alert.first_look + 1, alert.times_seen) + 2
    )
    by_chance = math.log(CLOSED_TOO_SOON) / math.log(1 - seen_share)
    needed = min(max(FEWEST_QUIET_LOOKS, by_chance, 2 * alert.longest_gap), MOST_QUIET_LOOKS)
    is_long_enough = abs((time - alert.last_seen).total_seconds()) >= watch.quiet_seconds
    return look - alert.last_look >= needed and is_long_enough


def begin(watch: Watch, hit: Hit, time: datetime, **fields: Any) -> None:
    alert = Alert.objects.create(
        watch=watch,
        subject=hit.subject,
        detail=hit.detail,
        emission_id=hit.emission,
        frequency=hit.frequency,
        bandwidth=hit.bandwidth,
        level=hit.level,
        units=hit.units,
        opened=time,
        last_seen=time,
        **fields,
    )
    _owe_notices(alert, Notice.Event.OPENED)


def close(alert: Alert, time: datetime) -> None:
    if Alert.objects.filter(pk=alert.pk, closed=None).update(closed=max(time, alert.last_seen)):
        _owe_notices(alert, Notice.Event.CLOSED)


def _owe_notices(alert: Alert, event: Notice.Event) -> None:
    targets = [""] * bool(alert.watch.callback_url) + alert.watch.notify
    Notice.objects.bulk_create(Notice(alert=alert, event=event, target=each) for each in targets)
