"""The scheduler's transactions. A crash between any two of them loses nothing."""

import logging
from datetime import datetime

from django.db import transaction

from actions.recording.model import Schedule
from bandwatch.service.disk import free_bytes
from capabilities import current
from scheduler.models import MAX_DETAIL_LENGTH, Delivery, ScheduleEntry, StoredRecording, TaskResult
from scheduler.radio.messages import Job, Outcome
from scheduler.storage import folders

log = logging.getLogger(__name__)

LAST_BYTES = 50 * 10**6
BLOCK_BYTES, RESULT_ROW_BYTES = 4096, 400
INTERRUPTED = "interrupted: the scheduler stopped or crashed while this task was running"


@transaction.atomic
def claim(now: datetime, due_by: datetime) -> tuple[TaskResult | None, int]:
    """Take the next slot, if it is due, and create its result. Also gives the slots missed."""
    entry = ScheduleEntry.queue().select_for_update().first()
    if entry is None or entry.next_slot is None or entry.next_slot > due_by:
        return None, 0
    started = max(now, entry.next_slot)
    slot, missed, entry.next_slot = entry.timetable.take(entry.next_slot, entry.last_slot, started)
    entry.missed_tasks += missed
    result = None
    if slot is None:
        entry.is_active = False
    elif entry.next_slot and _is_nearly_full():
        entry.missed_tasks, missed = entry.missed_tasks + 1, missed + 1
    else:
        result = TaskResult.objects.create(
            entry=entry,
            task_id=entry.next_task_id,
            action=entry.action,
            scheduled=slot,
            started=started,
        )
        folders.make_way(result)
        entry.next_task_id += 1
        entry.last_slot = max(entry.last_slot or slot, slot)
    entry.save(
        update_fields=("next_slot", "last_slot", "next_task_id", "missed_tasks", "is_active")
    )
    return result, missed


def _is_nearly_full() -> bool:
    """From here on, even the records of a repeating entry's failures would fill the disk."""
    limit = min(current.options().reserve_bytes / 2, LAST_BYTES)
    return free_bytes(current.home().recordings) < limit


def job_for(result: TaskResult) -> Job:
    entry = result.entry
    schedule = Schedule(
        name=entry.name,
        start=entry.start,
        stop=entry.stop,
        relative_stop=entry.relative_stop,
        interval=entry.interval,
        priority=entry.priority,
        roles=tuple(entry.role_list),
        task_id=result.task_id,
        slot=result.scheduled,
    )
    return Job(entry.action, entry.parameters, folders.incoming(), result.stem, schedule)


def finish(result: TaskResult, outcome: Outcome, now: datetime) -> None:
    """Record how a task ended. Safe to repeat."""
    if not outcome.succeeded:
        # First, because on a full disk the database needs the room.
        folders.clear_incoming()
    with transaction.atomic():
        # The entry before the result, in the same order as a deletion locks them.
        entry = ScheduleEntry.objects.select_for_update().filter(pk=result.entry_id).first()
        unfinished = TaskResult.running().select_for_update().filter(pk=result.pk)
        if entry:
            _update_entry(entry, outcome)
        if entry and unfinished.exists():
            stored = _store(result, outcome)
            warnings = [_printable(each) for each in outcome.warnings]
            unfinished.update(
                status=TaskResult.Status.SUCCESS
                if outcome.succeeded
                else TaskResult.Status.FAILURE,
                detail=_printable(outcome.detail),
                stored_warnings=warnings,
                started=outcome.started,
                finished=now,
                duration=outcome.duration,
                size=sum(each.data_size + each.meta_size for each in stored),
                footprint=_footprint(stored) + sum(map(len, warnings)),
                needs_preview=bool(stored),
            )
            if entry.callback_url:
                Delivery.objects.create(result=result, next_attempt=now)
    folders.clear_incoming()


def _update_entry(entry: ScheduleEntry, outcome: Outcome) -> None:
    before = entry.is_active, entry.expected_seconds
    entry.is_active &= entry.next_slot is not None
    # It has no estimate if it was made before the radio had been seen.
    if outcome.succeeded and not entry.expected_seconds:
        entry.expected_seconds = round(outcome.duration.total_seconds(), 3)
    if (entry.is_active, entry.expected_seconds) != before:
        entry.save(update_fields=("is_active", "expected_seconds"))


def _store(result: TaskResult, outcome: Outcome) -> list[StoredRecording]:
    if not outcome.succeeded:
        # A crash just before the commit leaves the files in place, with no record of them.
        folders.remove(folders.of_result(result))
    if not outcome.recordings:
        return []
    folders.accept_incoming(result)
    return StoredRecording.objects.bulk_create(
        StoredRecording(
            result=result,
            number=recording.number,
            data_size=recording.size,
            meta_size=folders.pair_of(result, recording.number)[1].stat().st_size,
            description=recording.to_json(),
        )
        for recording in outcome.recordings
    )


def _footprint(stored: list[StoredRecording]) -> int:
    """An estimate. A result with recordings also has a folder and a preview, a block each."""
    sizes = [size for s in stored for size in (s.data_size, s.meta_size, len(s.description))]
    blocks = sum(-(-size // BLOCK_BYTES) for size in sizes) + 2 * bool(stored)
    return RESULT_ROW_BYTES + blocks * BLOCK_BYTES


def _printable(text: str) -> str:
    """A driver's message may hold anything, and PostgreSQL refuses a NUL."""
    return text[:MAX_DETAIL_LENGTH].replace("\0", "").encode(errors="replace").decode()


def recover(now: datetime) -> None:
    """Close whatever an earlier scheduler left open."""
    for result in TaskResult.running().select_related("entry"):
        log.warning("Task %s was interrupted", result)
        finish(result, Outcome(False, INTERRUPTED, result.started), now)
    folders.clear_incoming()
    ScheduleEntry.objects.filter(is_active=True, next_slot=None).update(is_active=False)


@transaction.atomic
def rewind(now: datetime) -> None:
    """After the clock has been set far back, carry on from the present instead of stalling."""
    for entry in ScheduleEntry.queue().select_for_update().filter(last_slot__gt=now):
        if entry.next_slot:
            entry.next_slot = entry.timetable.rewound(entry.next_slot, entry.last_slot, now)
            entry.save(update_fields=("next_slot",))
