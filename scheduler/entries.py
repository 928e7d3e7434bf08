"""Add and change entries, and keep what they are owed in step."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction

from bandwatch.documents.quantities import whole_milliseconds
from bandwatch.monitoring.models import Source
from bandwatch.service.outgoing.posting import server_of
from bandwatch.service.supervision import heartbeat
from capabilities import current
from scheduler.models import CallbackServer, Delivery, ScheduleEntry, TaskResult
from scheduler.timetable import owed_after_edit

_MEASUREMENT = {"action", "parameters"}
_CALLBACK = {"callback_url", "callback_authorization", "callback_secret"}


def create_entry(fields: Mapping[str, Any], now: datetime) -> ScheduleEntry:
    entry = ScheduleEntry(**{"start": whole_milliseconds(now), **fields}, created=now, modified=now)
    entry.next_slot = entry.timetable.first_from(entry.start) if entry.is_active else None
    entry.save()
    source_of(entry)
    transaction.on_commit(wake_scheduler)
    return entry


def source_of(entry: ScheduleEntry) -> Source:
    """What monitoring knows the entry as."""
    access = {"owner_id": entry.owner_id, "roles": entry.roles}
    return Source.objects.get_or_create(access, entry=entry.name, sensor=entry.sensor)[0]


def update_entry(entry: ScheduleEntry, changes: Mapping[str, Any], now: datetime) -> ScheduleEntry:
    """The caller holds the entry's row lock, so that no slot is taken in between."""
    before = entry.state
    if any(getattr(entry, name) != changes[name] for name in changes.keys() & _MEASUREMENT):
        entry.failures_in_a_row = 0
    if any(getattr(entry, name) != changes[name] for name in changes.keys() & _CALLBACK):
        _try_callbacks_afresh(entry, changes.get("callback_url", entry.callback_url), now)
    for name, value in changes.items():
        setattr(entry, name, value)
    entry.next_slot = owed_after_edit(before, entry.timetable, entry.is_active, now)
    if entry.next_slot is None and not TaskResult.running().filter(entry=entry).exists():
        entry.is_active = False
    entry.modified = now
    entry.save()
    if "roles" in changes:
        Source.objects.filter(entry=entry.name).update(roles=entry.roles)
    transaction.on_commit(wake_scheduler)
    return entry


def _try_callbacks_afresh(entry: ScheduleEntry, url: str, now: datetime) -> None:
    """Whoever has mended a URL or a credential should not have to wait out the old one's faults."""
    entry.callback_refusals = entry.callback_retry_at = None
    owed = Delivery.objects.filter(result__entry=entry, state=Delivery.State.PENDING)
    owed.filter(next_attempt__gt=now).update(next_attempt=now)
    CallbackServer.objects.filter(url=server_of(url), is_held=False).delete()


def wake_scheduler() -> None:
    heartbeat.wake(current.home(), "scheduler")
