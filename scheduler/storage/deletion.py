"""Delete results so that a crash leaves neither a record without files nor files without one."""

import contextlib
import logging
import math
import time
from collections.abc import Iterable
from typing import NamedTuple

from django.db import IntegrityError, transaction
from django.db.models import Exists, F, OuterRef, QuerySet

from bandwatch.monitoring import upkeep
from bandwatch.monitoring.models import Alert, Source
from bandwatch.service.database import unsynced_transaction
from bandwatch.service.disk import spare_room
from capabilities import current
from scheduler.entries import wake_scheduler
from scheduler.models import (
    Evidence,
    ScheduleEntry,
    Specimen,
    StoredRecording,
    Tally,
    TaskResult,
    Trash,
)
from scheduler.storage import folders, intake

log = logging.getLogger(__name__)

# Small, so that the scheduler never waits long for the database.
BATCH = 100
# For which a request waits while results that the history lacks are taken in first.
INTAKE_PATIENCE_S = 10


class Deleted(NamedTuple):
    results: int = 0
    size: int = 0

    def __str__(self) -> str:
        return f"{self.results} result{'s' * (self.results != 1)} ({self.size / 1e6:.1f} MB)"


def delete_results(results: QuerySet[TaskResult]) -> Deleted:
    return delete_by_id(list(results.values_list("pk", flat=True)), INTAKE_PATIENCE_S)


def delete_by_id(ids: list[int], patience_s: float = math.inf) -> Deleted:
    count = size = 0
    deadline = time.monotonic() + patience_s
    for first in range(0, len(ids), BATCH):
        intake.before_deletion(ids[first : first + BATCH], deadline)
        with spare_room(current.archive().folders):
            batch, trash = _delete_records(ids[first : first + BATCH])
            _remove(trash)
        count += len(batch)
        size += sum(result.size for result in batch)
    return Deleted(count, size)


@transaction.atomic
def _delete_records(ids: list[int]) -> tuple[list[TaskResult], list[Trash]]:
    chosen = TaskResult.objects.filter(pk__in=ids)
    # Locked, so that a running task cannot finish and move its files in meanwhile.
    owners = ScheduleEntry.objects.filter(pk__in=chosen.values("entry")).order_by("pk")
    entries = list(owners.select_for_update().values_list("pk", flat=True))
    batch = list(chosen.select_related("entry").select_for_update(of=("self",)))
    trash = Trash.objects.bulk_create(Trash(folder=folders.name_of(result)) for result in batch)
    chosen.delete()
    Tally.change(footprint=F("footprint") - sum(result.footprint for result in batch))
    for entry in entries:
        newest = max((result.task_id for result in batch if result.entry_id == entry), default=0)
        older = TaskResult.objects.filter(entry=OuterRef("pk"), task_id__lt=newest)
        ScheduleEntry.objects.filter(Exists(older), pk=entry).update(gaps_made=F("gaps_made") + 1)
    if any(result.finished is None for result in batch):
        transaction.on_commit(wake_scheduler)
    return batch, trash


def empty_trash() -> None:
    _remove(Trash.objects.all())


def _remove(trash: Iterable[Trash]) -> None:
    removed = []
    for each in trash:
        try:
            folders.remove_named(each.folder)
        except ConnectionError:
            # The bucket is away. The trash stays for later.
            break
        except OSError as error:
            log.error("The files of a deleted result stay in %s: %s", each.folder, error)
        removed.append(each.pk)
    if removed:
        with unsynced_transaction():
            Trash.objects.filter(pk__in=removed).delete()


def forget_unused_specimens() -> None:
    """Should a task take one up just then, its commit fails and is repeated."""
    in_use = StoredRecording.objects.filter(specimen=OuterRef("pk"))
    with contextlib.suppress(IntegrityError):
        Specimen.objects.exclude(Exists(in_use)).delete()


def delete_entry(entry: ScheduleEntry) -> None:
    """With its history, emissions and watches. Raises ProtectedError while it has results."""
    folder = folders.of_entry(entry)
    with transaction.atomic():
        upkeep.forget(Source.objects.filter(entry=entry.name))
        Alert.objects.filter(pk__in=Evidence.objects.filter(entry=entry).values("alert")).update(
            follow_up_entry="", follow_up_detail="its entry has been deleted", held=False
        )
        entry.delete()
    # Only if it is empty: whatever else lies there is not ours to remove.
    with contextlib.suppress(OSError):
        folder.rmdir()
