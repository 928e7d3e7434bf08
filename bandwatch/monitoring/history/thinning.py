"""The history's own retention. It gives up detail in time before it gives up any result."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db.models import F, QuerySet, Sum

from bandwatch.monitoring.history import grains
from bandwatch.monitoring.models import Setup, Summary, Tile
from bandwatch.service.database import unsynced_transaction

# For this long every single spectrum is kept. After it, hours are the finest.
DETAIL = timedelta(days=7)
_AT_ONCE = 200


def size() -> int:
    return int(Setup.objects.aggregate(size=Sum("size", default=0))["size"])


def drop_old_detail(now: datetime) -> None:
    fine = [grain for grain in grains.GRAINS if grain <= grains.HOUR]
    old = Summary.objects.filter(part_count__gt=0, grain__in=fine, last__lt=now - DETAIL)
    while batch := list(old.order_by("grain", "last")[:_AT_ONCE]):
        for summary in batch:
            _drop_parts(summary.pk)


def drop_before(moment: datetime) -> None:
    """A summary that reaches across it gives way to its parts, or is kept if it has none."""
    for setup in Setup.objects.filter(first__lt=moment):
        old = setup.summaries.filter(parent=None, first__lt=moment)
        drop_roots(old.exclude(part_count=0, last__gte=moment))
        _note_beginning(setup)


def drop_roots(roots: QuerySet[Summary]) -> None:
    """Until the query finds no more. A root's parts become roots, so the tree is always whole."""
    while ids := list(roots.values_list("pk", flat=True)[:_AT_ONCE]):
        with unsynced_transaction():
            Summary.objects.filter(parent__in=ids).update(parent=None)
            _delete(ids)


def shrink_to(limit: float, now: datetime) -> None:
    """Whichever summary is oldest for its length loses its parts first."""
    while size() > limit:
        with_parts = Summary.objects.filter(part_count__gt=0).order_by("last")
        oldest = filter(None, (with_parts.filter(grain=grain).first() for grain in grains.GRAINS))
        if chosen := max(oldest, key=lambda each: (now - each.last) / each.grain, default=None):
            _drop_parts(chosen.pk)
        elif root := Summary.objects.filter(parent=None).order_by("last").first():
            drop_roots(Summary.objects.filter(pk=root.pk))
            _note_beginning(root.setup)
        else:
            return


def _drop_parts(pk: int) -> None:
    parts = Summary.objects.filter(parent=pk)
    for part in list(parts.filter(part_count__gt=0).values_list("pk", flat=True)):
        _drop_parts(part)
    with unsynced_transaction():
        Summary.objects.filter(pk=pk).update(part_count=0)
        while ids := list(parts.values_list("pk", flat=True)[:_AT_ONCE]):
            _delete(ids)


def _delete(ids: Iterable[int]) -> None:
    doomed, sizes = Summary.objects.filter(pk__in=ids), Counter[int]()
    for setup, bytes_freed in doomed.select_for_update().values_list("setup", "size"):
        sizes[setup] += bytes_freed
    Tile.objects.filter(summary__in=ids).delete()
    doomed.delete()
    for setup, bytes_freed in sizes.items():
        Setup.objects.filter(pk=setup).update(size=F("size") - bytes_freed)


@unsynced_transaction()
def _note_beginning(setup: Setup) -> None:
    row = Setup.objects.select_for_update().filter(pk=setup.pk)
    if row.exists():
        roots = Summary.objects.filter(setup=setup, parent=None).order_by("first")
        if (first := roots.values_list("first", flat=True).first()) is None:
            row.delete()
        else:
            row.exclude(first=first).update(first=first)
