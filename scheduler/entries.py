"""Add and change entries, and keep what they are owed in step."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction

from bandwatch.documents.quantities import whole_milliseconds
from bandwatch.service.supervision import heartbeat
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.timetable import owed_after_edit

_MEASUREMENT = {"action", "parameters"}


def create_entry(fields: Mapping[str, Any], now: datetime) -> ScheduleEntry:
    entry = ScheduleEntry(**{"start": whole_milliseconds(now), **fields}, created=now, modified=now)
    entry.next_slot = entry.timetable.first_from(entry.start) if entry.is_active else None
    entry.save()
    transaction.on_commit(wake_scheduler)
    return entry


def update_entry(entry: ScheduleEntry, changes: Mapping[str, Any], now: datetime) -> ScheduleEntry:
    """The caller holds the entry's row lock, so that no slot is taken in between."""
    before = entry.state
    if any(getattr(entry, name) != changes[name] for name in changes.keys() & _MEASUREMENT):
        entry.failures_in_a_row = 0
    for name, value in changes.items():
        setattr(entry, name, value)
    entry.next_slot = owed_after_edit(before, entry.timetable, entry.is_active, now)
    if entry.next_slot is None and not TaskResult.running().filter(entry=entry).exists():
        entry.is_active = False
    entry.modified = now
    entry.save()
    transaction.on_commit(wake_scheduler)
    return entry


def wake_scheduler() -> None:
    heartbeat.wake(current.home(), "scheduler")
