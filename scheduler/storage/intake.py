"""Feed each stored result to monitoring, exactly once and in the order of its entry."""

import logging
import time
from collections.abc import Collection

from django.db import DatabaseError, InterfaceError, OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from bandwatch.documents.files import Readable
from bandwatch.documents.quantities import whole_milliseconds
from bandwatch.monitoring import intake
from bandwatch.monitoring.spectrum import Measurement
from bandwatch.service.database import unsynced_transaction
from bandwatch.service.disk import free_bytes
from capabilities import current
from scheduler.entries import source_of
from scheduler.models import Evidence, StoredRecording, TaskResult
from scheduler.storage import folders
from scheduler.storage.measurements import spectra_of
from scheduler.storage.spectra import Detected

log = logging.getLogger(__name__)

# Of one entry, before the next has its turn, so that a backlog holds up no other.
TURN = 20


def waiting() -> QuerySet[TaskResult]:
    return TaskResult.objects.filter(needs_intake=True)


def take_turns() -> bool:
    """One turn for each entry. Whether more are waiting."""
    # The backlog of an upgrade must not use up the room that is kept for deleting results.
    if free_bytes(current.home().recordings) < current.options().reserve_bytes / 2:
        return False
    entry, has_more = 0, False
    while batch := _next_turn(entry):
        entry, has_more = batch[0].entry_id, has_more or len(batch) == TURN
        for result in batch:
            _take_in(result)
    return has_more


def take_turn(entry: int) -> None:
    for result in waiting().filter(entry=entry).select_related("entry")[:TURN]:
        _take_in(result)


def _next_turn(after_entry: int) -> list[TaskResult]:
    following = waiting().filter(entry__gt=after_entry).order_by("entry_id", "task_id")
    batch = list(following.select_related("entry")[:TURN])
    return [result for result in batch if result.entry_id == batch[0].entry_id]


def before_deletion(ids: Collection[int], deadline: float) -> None:
    """So that the history has what is pulled and deleted at once. By the monotonic clock."""
    try:
        for result in waiting().filter(pk__in=ids).select_related("entry"):
            if time.monotonic() < deadline:
                _take_in(result)
    except (DatabaseError, ConnectionError) as error:
        log.warning("Results are deleted without having entered the history: %s", error)


def _take_in(result: TaskResult, tries: int = 3) -> None:
    unmarked = waiting().filter(pk=result.pk)
    try:
        prepared, source = intake.prepare(_measurement(result)), source_of(result.entry)
        with unsynced_transaction():
            # Evidence would only show its emission in the log a second time.
            is_evidence = Evidence.objects.filter(entry=result.entry_id).exists()
            if unmarked.update(needs_intake=False) and not is_evidence:
                intake.take_in(source, prepared, timezone.now())
    except (OperationalError, InterfaceError, ConnectionError):
        raise
    except Exception as error:
        # On PostgreSQL, someone may just have deleted a watch or a station that it refers to.
        if isinstance(error, DatabaseError) and tries > 1:
            _take_in(result, tries - 1)
            return
        # One result must not hold up all that follow it.
        is_expected = isinstance(error, OSError | ValueError)
        with unsynced_transaction():
            if unmarked.update(needs_intake=False):
                log.warning(
                    "Task %s is not in the history: %s", result, error, exc_info=not is_expected
                )


def _measurement(result: TaskResult) -> Measurement:
    recordings = [stored.recording for stored in result.recording_list]
    dates = filter(None, (each.calibrated_at for each in recordings))
    return Measurement(
        number=result.task_id,
        time=whole_milliseconds(result.started),
        spectra=spectra_of([(_data(each), each.recording) for each in result.recording_list]),
        seconds=result.duration.total_seconds(),
        warnings=tuple(result.warning_kinds),
        calibrated_at=min(dates, default=None),
    )


def _data(stored: StoredRecording) -> Readable | Detected:
    if stored.spectrum is not None:
        return Detected.frombytes(stored.spectrum)
    return folders.pair_of(stored.result, stored.number)[0]
