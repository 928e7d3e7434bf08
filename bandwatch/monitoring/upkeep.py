"""Keep all that monitoring stores within its limits."""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from bandwatch.monitoring.history import grains, thinning
from bandwatch.monitoring.models import Alert, Emission, Sighting, Source, Watch
from bandwatch.service.database import unsynced_transaction

# Over all sources. The oldest go first.
MOST_SIGHTINGS, MOST_ALERTS = 2_000_000, 100_000
_AT_ONCE = 500


def forget(sources: QuerySet[Source]) -> None:
    """Quick, however much there is: `remove_forgotten` does the work later."""
    Alert.objects.filter(source__in=sources).delete()
    Watch.objects.filter(
        entry__in=sources.values("entry"), sensor__in=sources.values("sensor")
    ).delete()
    sources.update(entry=None)


def remove_forgotten() -> None:
    for source in Source.objects.filter(entry=None):
        for setup in source.setups.all():
            thinning.drop_roots(setup.summaries.filter(parent=None))
        _delete(Sighting.objects.filter(emission__source=source))
        with unsynced_transaction():
            source.delete()


def limit_age(now: datetime, days: float | None) -> None:
    thinning.drop_old_detail(now)
    if days:
        # By whole days, since each cut has the summaries across it made again.
        cutoff = grains.floor(now - timedelta(days=days), min(grains.DAY, days * grains.DAY / 4))
        thinning.drop_before(cutoff)
        _delete(Sighting.objects.filter(stop__lt=cutoff))
        _delete(Emission.objects.filter(last_seen__lt=cutoff, label="", ignored=False))
        _delete(Alert.objects.filter(closed__lt=cutoff, held=False))
    _keep_latest(Sighting.objects.all(), MOST_SIGHTINGS)
    _keep_latest(Alert.objects.filter(held=False, closed__isnull=False), MOST_ALERTS)


def _keep_latest(rows: QuerySet[Any], most: int) -> None:
    """By their ids, which takes no count."""
    if latest := rows.order_by("-pk").values_list("pk", flat=True).first():
        _delete(rows.filter(pk__lte=latest - most))


def _delete(rows: QuerySet[Any]) -> None:
    """A few at a time, so that the scheduler never waits long for the database."""
    while ids := list(rows.order_by().values_list("pk", flat=True)[:_AT_ONCE]):
        with unsynced_transaction():
            rows.model.objects.filter(pk__in=ids).delete()
