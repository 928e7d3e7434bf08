"""Delete old results, if the operator has set an age or a size."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import QuerySet, Sum

from bandwatch.service.audit import events
from bandwatch.service.options import MEGABYTE
from capabilities.options import Options
from scheduler.models import Delivery, TaskResult
from scheduler.storage.deletion import delete_by_id

# A result's id, its entry's name and its task id.
Doomed = tuple[int, str, int]
_COLUMNS = ("pk", "entry__name", "task_id")


def apply(options: Options, now: datetime) -> None:
    finished = TaskResult.objects.filter(finished__isnull=False).order_by("pk")
    if days := options.retention_days:
        old = finished.filter(finished__lt=now - timedelta(days=days))
        delivered = old.exclude(delivery__state=Delivery.State.PENDING)
        _delete(list(delivered.values_list(*_COLUMNS)), f"older than {days:g} days")
    if megabytes := options.retention_mb:
        excess = (finished.aggregate(total=Sum("footprint"))["total"] or 0) - megabytes * MEGABYTE
        _delete(list(_oldest(finished, excess)), f"to stay under {megabytes:g} MB")


def _oldest(results: QuerySet[TaskResult], excess: float) -> Iterator[Doomed]:
    """Enough to free `excess` bytes. One whose callback is still owed goes last."""
    pending = {"delivery__state": Delivery.State.PENDING}
    for group in (results.exclude(**pending), results.filter(**pending)):
        after = 0
        while excess > 0 and (
            rows := group.filter(pk__gt=after).values_list(*_COLUMNS, "footprint")[:500]
        ):
            for after, name, task_id, size in rows:
                if excess > 0:
                    excess -= size
                    yield after, name, task_id


def _delete(doomed: list[Doomed], why: str) -> None:
    by_entry: dict[str, list[Doomed]] = defaultdict(list)
    for row in doomed:
        by_entry[row[1]].append(row)
    for name, rows in by_entry.items():
        deleted = delete_by_id([pk for pk, _, _ in rows])
        tasks = [task_id for _, _, task_id in rows]
        events.record(
            events.RETENTION,
            f"deleted {deleted} of {name}, tasks {min(tasks)} to {max(tasks)}, {why}",
        )
