"""Make the manager's entries what it wants them to be, as an operator would."""

import contextlib
from datetime import datetime, timedelta
from types import SimpleNamespace
from typing import Any

from django.db import transaction
from django.db.models import F, ProtectedError
from django.db.models.functions import Greatest
from django.utils import timezone
from rest_framework.exceptions import APIException

from bandwatch import protocol
from bandwatch.documents.errors import SensorError
from bandwatch.documents.quantities import format_time
from bandwatch.service.accounts.models import User
from bandwatch.service.audit import events
from bandwatch.service.http.links import Links
from bandwatch.service.roles import Role, may_schedule
from scheduler.api.entry_serializers import EntrySerializer
from scheduler.cancelling import cancel
from scheduler.entries import update_entry
from scheduler.models import Consignment, ScheduleEntry, TaskResult
from scheduler.storage.deletion import delete_entry
from scheduler.timetable import owed_after_edit
from sensor.link.models import Link

_FIELDS = {
    "action",
    "parameters",
    "priority",
    "start",
    "stop",
    "interval",
    "continuous",
    "is_active",
    "roles",
}
_TIMES = ("start", "stop")


def converge(
    link: Link, orders: list[protocol.Order], now: datetime
) -> dict[str, protocol.EntryReport]:
    """Gives the revision and any refusal of each order."""
    outcomes = {}
    for order in orders:
        refusal = ""
        try:
            if order.fields is not None:
                _take_up(link, order, order.fields, now)
        except (SensorError, APIException) as error:
            refusal = _in_words(error)[:2000]
        if consignment := _consignment_for(order, link):
            if refusal or order.fields is None:
                _stop(consignment.entry, link.user, now)
            _cancel(consignment.entry, order, link, now)
            _settle(consignment, order, link)
        # Without an outcome, the manager would never learn that there is no such entry.
        if order.fields is not None or consignment is None:
            outcomes[order.name] = protocol.EntryReport(
                name=order.name, revision=order.revision, refusal=refusal
            )
    for consignment in Consignment.objects.exclude(entry__name__in=outcomes).exclude(
        entry__next_slot=None
    ):
        _stop(consignment.entry, link.user, now)
    return outcomes


def stop_all(now: datetime) -> None:
    for consignment in Consignment.objects.select_related("entry"):
        _stop(consignment.entry, "the link", now)


def _consignment_for(order: protocol.Order, link: Link) -> Consignment | None:
    """After leaving and joining again, an entry that has finished may still have much to send."""
    if found := Consignment.objects.filter(entry__name=order.name).first():
        return found
    if not (
        entry := ScheduleEntry.objects.filter(name=order.name, owner=link.user_id or 0).first()
    ):
        return None
    start = (order.fields or {}).get("start", "")
    with transaction.atomic():
        if Link.objects.select_for_update().exists():
            return Consignment.objects.create(entry=entry, start=start, upload=order.upload)
    return None


def _in_words(error: Exception) -> str:
    detail = getattr(error, "detail", None)
    if not isinstance(detail, dict):
        return " ".join(detail) if isinstance(detail, list) else str(error)
    named = {key: " ".join(map(str, causes)) for key, causes in detail.items()}
    return "; ".join(
        text if key == "non_field_errors" else f"{key}: {text}" for key, text in named.items()
    )


def _take_up(link: Link, order: protocol.Order, fields: dict[str, Any], now: datetime) -> None:
    user = _operator(link)
    _check_allowed(link, fields)
    entry = ScheduleEntry.objects.filter(name=order.name).first()
    if entry and entry.owner_id != user.pk:
        raise SensorError("name: the sensor has an entry of its own with this name")
    consignment = Consignment.objects.filter(entry=entry).first() if entry else None
    wanted: dict[str, Any] = _on_our_clock(fields, link) | {
        "priority": max(fields.get("priority", 10), link.highest_priority)
    }
    if wanted["stop"] and wanted["stop"] <= now:
        # The stop may have been brought forward, and the entry still have the old one.
        if entry:
            _stop(entry, user, now)
        return
    if entry and _has_run_its_course(entry, consignment, fields):
        return
    changes = {
        name: format_time(value) if isinstance(value, datetime) else value
        for name, value in wanted.items()
        if entry is None or value != (entry.role_list if name == "roles" else getattr(entry, name))
    }
    if entry and changes == {"is_active": True} and _has_no_slot_left(entry, now):
        return
    if changes or not consignment:
        _save(entry, order, changes, user, fields["start"])


def _operator(link: Link) -> User:
    """No more than that, whatever role the account has been given."""
    user = User.objects.filter(pk=link.user_id or 0, is_active=True).first()
    if user is None or not may_schedule(user):
        raise SensorError("the sensor's admin does not let the manager schedule anything")
    user.role = Role.OPERATOR
    return user


def _check_allowed(link: Link, fields: dict[str, Any]) -> None:
    if unknown := sorted(fields.keys() - _FIELDS):
        raise SensorError(f"{unknown[0][:60]}: the sensor's release does not know this field")
    if link.actions is not None and fields.get("action") not in link.actions:
        allowed = ", ".join(link.actions) or "none"
        raise SensorError(f"action: the sensor's admin allows the manager only these: {allowed}")


def _on_our_clock(fields: dict[str, Any], link: Link) -> dict[str, Any]:
    """So that a sensor whose clock is wrong still measures together with the others."""
    offset = timedelta(seconds=link.clock_offset)
    try:
        return fields | {
            name: fields.get(name) and datetime.fromisoformat(fields[name]) + offset
            for name in _TIMES
        }
    except (ValueError, TypeError, OverflowError) as error:
        raise SensorError(f"start: {error}") from None


def _has_run_its_course(
    entry: ScheduleEntry, consignment: Consignment | None, fields: dict[str, Any]
) -> bool:
    """A single task runs again only for a new start, and not for a step of the clock."""
    is_single = not (fields.get("interval") or fields.get("continuous"))
    has_run = (
        entry.last_slot is not None and entry.next_slot is None and entry.last_slot >= entry.start
    )
    return is_single and has_run and (consignment is None or consignment.start == fields["start"])


def _has_no_slot_left(entry: ScheduleEntry, now: datetime) -> bool:
    """As between its last slot and its stop, when nothing would make it active."""
    return owed_after_edit(entry.state, entry.timetable, True, now) is None


def _save(
    entry: ScheduleEntry | None,
    order: protocol.Order,
    changes: dict[str, Any],
    user: User,
    start: str,
) -> None:
    context = {"request": SimpleNamespace(user=user), "links": Links(""), "planned": {}}
    options: dict[str, Any] = {
        "data": changes | {"name": order.name},
        "partial": bool(entry),
        "context": context,
    }
    # Once without the lock, since planning a measurement is slow. The context keeps the plan.
    EntrySerializer(entry, **options).is_valid(raise_exception=True)
    with transaction.atomic():
        # Somebody may have left the manager meanwhile.
        if not Link.objects.select_for_update().exists():
            return
        locked = entry and ScheduleEntry.objects.select_for_update().filter(pk=entry.pk).first()
        serializer = EntrySerializer(locked, **options)
        serializer.is_valid(raise_exception=True)
        serializer.validated_data.pop("validate_only", None)
        saved = serializer.save()
        # So that an entry that is made again does not repeat the ids of the one before.
        following = Greatest(F("next_task_id"), order.holdings.highest_task_id + 1)
        ScheduleEntry.objects.filter(pk=saved.pk).update(next_task_id=following)
        if saved.interval and saved.next_slot and "start" in changes:
            # A slot that passed before the sensor heard of it would be out of step with the others.
            on_grid = saved.timetable.first_from(max(saved.next_slot, timezone.now()))
            ScheduleEntry.objects.filter(pk=saved.pk).update(next_slot=on_grid)
        Consignment.objects.update_or_create({"start": start}, entry=saved)
        done = (
            f"changed {saved}: {', '.join(changes)}"
            if entry
            else f"scheduled {saved} to run {saved.action}"
        )
        events.record(user, done)


def _stop(entry: ScheduleEntry, by: object, now: datetime) -> None:
    if entry.next_slot:
        with transaction.atomic():
            if locked := ScheduleEntry.objects.select_for_update().filter(pk=entry.pk).first():
                update_entry(locked, {"is_active": False}, now)
                events.record(by, f"changed {entry}: is_active")


def _cancel(entry: ScheduleEntry, order: protocol.Order, link: Link, now: datetime) -> None:
    if order.cancel_before:
        before = order.cancel_before + timedelta(seconds=link.clock_offset)
        for result in TaskResult.running().filter(entry=entry, started__lt=before):
            if cancel(result, link.user, now):
                events.record(link.user, f"cancelled the task {result.task_id} of {entry}")


def _settle(consignment: Consignment, order: protocol.Order, link: Link) -> None:
    """Agree on what is still owed."""
    held, entry = order.holdings, consignment.entry
    wants_samples = link.may_upload_iq and order.upload == "all"
    owed: dict[str, Any] = {
        "upload": order.upload,
        "samples_from": held.wants_from_task if wants_samples else None,
        "samples_of": sorted({each.task_id for each in held.wanted}) if link.may_upload_iq else [],
    }
    if (mark := _delivered(consignment, held)) is not None:
        owed |= {"through": mark.task_id, "through_uid": mark.uid}
    if any(getattr(consignment, name) != value for name, value in owed.items()):
        Consignment.objects.filter(pk=consignment.pk).update(**owed)
    is_spent = order.fields is None and entry.next_slot is None and entry.next_task_id <= 2
    if is_spent and not entry.results.exists():
        with contextlib.suppress(ProtectedError):
            delete_entry(entry)


def _delivered(consignment: Consignment, held: protocol.Holdings) -> protocol.Mark | None:
    """Where delivery goes on from, if that changes. Either side may have been restored."""
    if held.through.uid == consignment.through_uid:
        return None
    ours = consignment.entry.results.filter(task_id=held.through.task_id).first()
    if ours and ours.uid == held.through.uid:
        return held.through
    return None if held.has_delivered and held.through.uid else protocol.Mark()
