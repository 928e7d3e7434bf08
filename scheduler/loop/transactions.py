"""The scheduler's transactions. A crash between any two of them loses nothing."""

import logging
import math
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F, Q, QuerySet

from actions.recording.model import Schedule
from bandwatch.service.database import unsynced_transaction
from bandwatch.service.disk import free_bytes
from capabilities import current
from scheduler.models import (
    MAX_DETAIL_LENGTH,
    Delivery,
    ScheduleEntry,
    StoredRecording,
    Tally,
    TaskResult,
)
from scheduler.radio.messages import Job, Outcome
from scheduler.storage import folders

log = logging.getLogger(__name__)

LAST_BYTES = 50 * 10**6
BLOCK_BYTES, ROW_BYTES = 4096, 400
# A continuous entry waits after a failure, or it would fail hundreds of times a second.
FIRST_PAUSE, LONGEST_PAUSE = timedelta(seconds=1), timedelta(minutes=1)
INTERRUPTED = "interrupted: the scheduler stopped or crashed while this task was running"


def queue(*, timed_only: bool) -> QuerySet[ScheduleEntry]:
    """Continuous entries wait for as long as somebody has the live view open."""
    return ScheduleEntry.queue().filter(continuous=False) if timed_only else ScheduleEntry.queue()


@unsynced_transaction()
def resume_continuous(now: datetime) -> None:
    """They were not due while they waited, so their next tasks are not late."""
    waited = ScheduleEntry.objects.filter(continuous=True, next_slot__lt=now)
    waited.exclude(stop__lte=now).update(next_slot=now)


@unsynced_transaction()
def claim(
    now: datetime, due_by: datetime, *, timed_only: bool = False
) -> tuple[TaskResult | None, int]:
    """Take the next slot, if it is due, and create its result. Also gives the slots missed."""
    entry = queue(timed_only=timed_only).select_for_update().first()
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
        if entry.continuous:
            entry.next_slot = started + LONGEST_PAUSE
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
    return Job(entry.action, entry.parameters, folders.incoming(result), result.stem, schedule)


@unsynced_transaction()
def hand_over(
    ended: TaskResult, now: datetime, *, timed_only: bool = False
) -> tuple[TaskResult | None, int]:
    """After a success that is yet to be stored, claim the next task if it is due already."""
    if entry := ScheduleEntry.objects.select_for_update().filter(pk=ended.entry_id).first():
        _continue_from(entry, now)
    return claim(now, now, timed_only=timed_only)


def _continue_from(entry: ScheduleEntry, moment: datetime) -> None:
    if entry.continuous and entry.next_slot and entry.next_slot < moment:
        # Even before its start, where a step of the clock may have put it.
        entry.next_slot = entry.timetable.before_stop(moment)
        entry.save(update_fields=("next_slot",))


def finish(result: TaskResult, outcome: Outcome, now: datetime) -> None:
    """Record how a task ended, unless it was cancelled or deleted meanwhile. Safe to repeat."""
    if outcome.succeeded:
        folders.sync_incoming(result)
    else:
        # First, because on a full disk the database needs the room.
        folders.remove(folders.incoming(result))
    with transaction.atomic():
        # The entry before the result, in the same order as a deletion locks them.
        entry = ScheduleEntry.objects.select_for_update().filter(pk=result.entry_id).first()
        unfinished = TaskResult.running().select_for_update().filter(pk=result.pk)
        if entry and unfinished.exists():
            footprint = _close(result, outcome, now)
            _learn(entry, outcome, footprint)
            if entry.callback_url:
                Delivery.objects.create(result=result, next_attempt=now)
        if entry:
            _move_on(entry, result, now)
    folders.remove(folders.incoming(result))


def _close(result: TaskResult, outcome: Outcome, now: datetime) -> int:
    """Gives its footprint."""
    stored = _store(result, outcome)
    detail, warnings = _printable(outcome.detail), [_printable(each) for each in outcome.warnings]
    footprint = _footprint(stored) + sum(map(len, warnings))
    TaskResult.objects.filter(pk=result.pk).update(
        status=TaskResult.Status.SUCCESS if outcome.succeeded else TaskResult.Status.FAILURE,
        detail=detail,
        stored_warnings=warnings,
        started=outcome.started,
        finished=now,
        duration=outcome.duration,
        size=sum(each.data_size + each.meta_size for each in stored),
        footprint=footprint,
        needs_intake=bool(stored),
    )
    Tally.change(
        footprint=F("footprint") + footprint,
        failures_in_a_row=0 if outcome.succeeded else F("failures_in_a_row") + 1,
        last_failure="" if outcome.succeeded else detail,
    )
    return footprint


def _learn(entry: ScheduleEntry, outcome: Outcome, footprint: int) -> None:
    learned: dict[str, float] = {
        "failures_in_a_row": 0 if outcome.succeeded else entry.failures_in_a_row + 1
    }
    if outcome.succeeded:
        seconds, expected_s = outcome.duration.total_seconds(), entry.expected_seconds
        # Then its length, and not its interval, decides how much it stores in a day.
        sets_pace = entry.continuous or max(seconds, expected_s) > (entry.interval or math.inf)
        # It has no estimate if it was made before the radio had been seen.
        if sets_pace or not expected_s:
            learned["expected_seconds"] = round(_towards(seconds, expected_s), 3)
        learned["expected_bytes"] = round(_towards(footprint, entry.expected_bytes))
    if changed := [name for name, value in learned.items() if getattr(entry, name) != value]:
        for name in changed:
            setattr(entry, name, learned[name])
        entry.save(update_fields=changed)


def _towards(seen: float, expected: float) -> float:
    """Gradually, since a trigger fires at one time and not at the next."""
    if not expected:
        return seen
    return expected + (seen - expected) / 4 if abs(seen - expected) > expected / 20 else expected


def _move_on(entry: ScheduleEntry, result: TaskResult, now: datetime) -> None:
    """Set a continuous entry's next slot, and end an entry that has no more."""
    if entry.next_task_id != result.task_id + 1:
        return
    # Unless `hand_over` has done so, and another entry's task has gone first.
    if entry.next_slot and entry.next_slot <= result.started:
        doublings = min(entry.failures_in_a_row, 10) - 1
        pause = min(FIRST_PAUSE * 2**doublings, LONGEST_PAUSE) if doublings >= 0 else timedelta()
        _continue_from(entry, now + pause)
    if entry.is_active and entry.next_slot is None:
        entry.is_active = False
        entry.save(update_fields=("is_active",))


def _store(result: TaskResult, outcome: Outcome) -> list[StoredRecording]:
    if not outcome.succeeded:
        # A crash just before the commit leaves the files in place, with no record of them.
        folders.remove(folders.of_result(result))
    if not outcome.recordings:
        return []
    folders.accept_incoming(result)
    stored = []
    for recording in outcome.recordings:
        meta_size = folders.size_of(folders.pair_of(result, recording.number)[1])
        row = StoredRecording(
            result=result, number=recording.number, data_size=recording.size, meta_size=meta_size
        )
        row.describe(recording)
        stored.append(row)
    return StoredRecording.objects.bulk_create(stored)


def _footprint(stored: list[StoredRecording]) -> int:
    """An estimate. A result with recordings also has a folder, of a block."""
    sizes = [size for each in stored for size in (each.data_size, each.meta_size)]
    blocks = sum(-(-size // BLOCK_BYTES) for size in sizes) + bool(stored)
    rows = ROW_BYTES * (1 + bool(stored)) + sum(len(each.difference or b"") for each in stored)
    return rows + blocks * BLOCK_BYTES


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
    for entry in (
        ScheduleEntry.queue().select_for_update().filter(Q(last_slot__gt=now) | Q(continuous=True))
    ):
        if entry.next_slot:
            entry.next_slot = entry.timetable.rewound(entry.next_slot, entry.last_slot, now)
            entry.save(update_fields=("next_slot",))
