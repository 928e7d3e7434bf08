"""The alerts that a sensor's own watches have raised, shown among the manager's."""

import hashlib
from datetime import datetime

from bandwatch import protocol
from bandwatch.monitoring.models import Alert, Condition, Source, Watch
from manager.link import clocks
from manager.models import Sensor

MOST_WATCHES = 200


def take(sensor: Sensor, report: protocol.Report, now: datetime) -> list[int]:
    """Gives the sensor's ids of those that are still open.

    Moves the sensor's `alerts_through` on, or back if it has been restored from a backup.
    """
    for alert in report.alerts:
        _store(sensor, alert, now)
    through = max([sensor.alerts_through, *(each.id for each in report.alerts)])
    sensor.alerts_through = min(through, report.highest_alert)
    rows = Alert.objects.filter(watch__sensor=sensor.name, watch__is_remote=True, closed=None)
    still_open = {
        key: int(subject.split()[0]) for key, subject in rows.values_list("pk", "subject")
    }
    # Its watch has been deleted, say. One that was only closed comes in this report or the next.
    if report.stamp and len(report.alerts) < protocol.MAX_ALERTS:
        for key in [key for key, own in still_open.items() if own not in report.open_alerts]:
            Alert.objects.filter(pk=key).update(closed=now)
            del still_open[key]
    return list(still_open.values())


def _store(sensor: Sensor, alert: protocol.AlertReport, now: datetime) -> None:
    source = Source.objects.filter(entry=alert.entry or "", sensor=sensor.name).first()
    if (alert.entry and not source) or not (watch := _watch_for(sensor, alert)):
        return
    offset = clocks.offset_at(sensor, alert.opened, now)
    fields = alert.model_dump(exclude={"id", "watch", "condition", "entry"}) | {
        name: moment and moment - offset
        for name in ("opened", "last_seen", "closed")
        for moment in [getattr(alert, name)]
    }
    # With its time, since ids recur after a restore.
    subject = f"{alert.id} {alert.opened.timestamp():.3f}"
    Alert.objects.update_or_create(
        fields | {"source": source}, watch=watch, sensor=sensor.name, subject=subject
    )


def _watch_for(sensor: Sensor, alert: protocol.AlertReport) -> Watch | None:
    """It stands for the sensor's, and judges nothing here."""
    remote, entry = Watch.objects.filter(sensor=sensor.name, is_remote=True), alert.entry or ""
    mark = hashlib.sha256(f"{sensor.pk} {alert.watch} {entry}".encode()).hexdigest()[:6]
    name = f"{alert.watch[:22]}-on-{sensor.name[:17]}-{mark}"
    if watch := remote.filter(name=name).first():
        return watch
    if remote.count() >= MOST_WATCHES or Watch.objects.filter(name=name).exists():
        return None
    condition = alert.condition if alert.condition in Condition.values else Condition.HEALTH
    return remote.create(
        name=name,
        entry=entry,
        sensor=sensor.name,
        condition=condition,
        is_active=False,
        is_remote=True,
    )
