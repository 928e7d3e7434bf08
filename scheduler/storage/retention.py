"""Delete old results, if the operator has set an age or a size. Nothing here reads them all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

from django.db.models import F, Max, Q, QuerySet

from bandwatch.service.audit import events
from bandwatch.service.database import unsynced_transaction
from bandwatch.service.disk import free_bytes
from bandwatch.service.options import MEGABYTE
from capabilities.options import ArchiveOptions
from scheduler.models import Consignment, Delivery, Evidence, Tally, TaskResult
from scheduler.storage import ageing
from scheduler.storage.deletion import delete_by_id

ACTOR = "retention"
BATCH, FEW = 500, 20
# Many results deleted together wear the disk hardly more than one. So retention by size goes up
# to this far below its limit, and retention by age lets results get this much too old.
SLACK_BYTES, SLACK_SHARE_OF_SIZE = 10**6, 0.2
SLACK_TIME, SLACK_SHARE_OF_AGE = timedelta(hours=1), 0.01


class _Doomed(NamedTuple):
    pk: int
    entry: str
    task_id: int
    footprint: int


def apply(options: ArchiveOptions, now: ageing.Moment) -> None:
    """Evidence that is held is never deleted."""
    if options.retention_days:
        _limit_age(options, timedelta(days=options.retention_days), now)
    if megabytes := options.retention_mb:
        limit = megabytes * MEGABYTE
        slack = min(SLACK_BYTES, SLACK_SHARE_OF_SIZE * limit)
        _delete(_oldest(Tally.read().footprint - limit, slack), f"to stay under {megabytes:g} MB")


def _owed() -> Q:
    """To a callback's server, or to the manager."""
    return Q(delivery__state=Delivery.State.PENDING) | Consignment.owed()


def _limit_age(options: ArchiveOptions, limit: timedelta, now: ageing.Moment) -> None:
    last = TaskResult.objects.aggregate(last=Max("pk", default=0))["last"]
    slack = min(SLACK_TIME, SLACK_SHARE_OF_AGE * limit)
    for cutoff in ageing.cutoffs(options.folders.state / "clock.json", limit, now, last):
        # Not by an index of ids, which would be a walk through every result.
        old = (
            TaskResult.objects.alias(order=F("pk") + 0)
            .filter(
                order__gt=cutoff.after, order__lte=cutoff.last, finished__lt=cutoff.finished_before
            )
            .order_by("finished")
        )
        why, unowed = f"older than {limit / timedelta(days=1):g} days", old.exclude(_owed())
        if _rows(unowed.filter(finished__lt=cutoff.finished_before - slack)):
            while batch := _rows(unowed):
                _delete(batch, why)
        # What is measured now is worth more than what a manager has not fetched in all that time.
        while _is_nearly_full(options) and (batch := _rows(old.filter(Consignment.owed()))):
            _delete(batch[:FEW], f"{why} and not yet delivered, since the disk is nearly full")


def _is_nearly_full(options: ArchiveOptions) -> bool:
    return free_bytes(options.folders.recordings) < 1.5 * options.reserve_bytes


def _rows(results: QuerySet[TaskResult]) -> list[_Doomed]:
    columns = ("pk", "entry__name", "task_id", "footprint")
    rows = results.exclude(pk__in=Evidence.spared()).values_list(*columns)
    return list(map(_Doomed._make, rows[:BATCH]))


def _oldest(excess: float, slack: float) -> Iterator[_Doomed]:
    """Enough to free `excess` bytes, and what more fits in `slack`. What is owed goes last."""
    finished = TaskResult.objects.exclude(status=TaskResult.Status.IN_PROGRESS).order_by("pk")
    owed = _owed() if excess > 0 else Q()
    for group, beyond in ((finished.exclude(owed), slack), (finished.filter(owed), 0)):
        if excess <= 0:
            return
        after = 0
        while rows := _rows(group.filter(pk__gt=after)):
            for row in rows:
                if excess <= 0 and row.footprint > excess + beyond:
                    return
                excess, after = excess - row.footprint, row.pk
                yield row


def _delete(doomed: Iterable[_Doomed], why: str) -> None:
    rows = iter(doomed)
    while batch := list(islice(rows, BATCH)):
        by_entry: dict[str, list[_Doomed]] = defaultdict(list)
        for row in batch:
            by_entry[row.entry].append(row)
        for name, group in by_entry.items():
            deleted = delete_by_id([row.pk for row in group])
            tasks = [row.task_id for row in group]
            with unsynced_transaction():
                events.record(
                    ACTOR, f"deleted {deleted} of {name}, tasks {min(tasks)} to {max(tasks)}, {why}"
                )
