"""Take a sensor's report, and answer with its orders."""

import contextlib
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import F, Min

from bandwatch import protocol
from bandwatch.documents.quantities import whole_milliseconds
from bandwatch.service.roles import Role
from manager import campaigns, register
from manager.link import alerts, clocks
from manager.models import Assignment, Campaign, Description, Receipt, Sensor
from manager.options import options
from scheduler.models import ScheduleEntry, StoredRecording, Whereabouts

WANTED_AT_ONCE = 20
_REPORTED = ("revision", "refusal", "failure", "is_active", "is_overloaded", "backlog")
_PARTS = {
    "signal_analyzer": "radio",
    "preselector": "preselector",
    "rotator": "rotator",
    "tasks": "tasks",
}


@transaction.atomic
def answer(key: int, report: protocol.Report, now: datetime) -> protocol.Orders:
    sensor = Sensor.objects.select_for_update(no_key=True).get(pk=key)
    is_in_step = report.stamp.partition(".")[2] == str(sensor.parcels)
    if report.description:
        register.describe(sensor, report.description, report.description_digest)
    clocks.note_offset(sensor, report.clock_offset, now)
    open_alerts = alerts.take(sensor, report, now)
    _note_status(sensor, report, now)
    assignments = {
        each.entry.name: each for each in sensor.assignments.select_related("entry", "campaign")
    }
    for each in report.entries:
        if each.name not in assignments and each.exists and len(assignments) < protocol.MAX_ENTRIES:
            assignments[each.name] = _adopt(sensor, each.name, now)
        if each.name in assignments:
            _note_entry(assignments[each.name], each)
    # After a restore, the ids that it knows may have been given to other recordings.
    if is_in_step and report.lost_samples:
        _note_lost_samples(sensor, report.lost_samples)
    return protocol.Orders(
        stamp=sensor.stamp,
        poll_seconds=options().poll_seconds,
        wants_description=not Description.objects.filter(
            sensor=sensor, digest=report.description_digest
        ).exists(),
        wants_all_entries=not is_in_step,
        orders=_orders(sensor, assignments, {each.name: each for each in report.entries}),
        alerts_through=sensor.alerts_through,
        open_alerts=open_alerts,
    )


def _note_status(sensor: Sensor, report: protocol.Report, now: datetime) -> None:
    sensor.status, sensor.version, sensor.allowance = (
        report.status,
        report.version,
        report.allowance.model_dump(),
    )
    sensor.reported, sensor.last_parcel = now, ""
    # It cannot tell meanwhile, and a restart should neither open an alert nor close one.
    if report.status.get("restarting") is not True:
        sensor.troubles = _troubles(report.status)
    sensor.latitude, sensor.longitude = _position(report.status.get("location"))
    vars(sensor).update(register.seen_at(now, report.allowance.slowness))
    sensor.save()


def _troubles(status: dict[str, Any]) -> dict[str, str]:
    troubles = {}
    for key, kind in _PARTS.items():
        if isinstance(part := status.get(key), dict) and part.get("healthy") is False:
            troubles[kind] = str(part.get("detail") or "it is not working")[:500]
    with contextlib.suppress(KeyError, TypeError):
        # With twice the reserve left, there is still time to do something about it.
        if (free := status["storage"]["free_bytes"]) <= 2 * status["storage"]["reserve_bytes"]:
            troubles["disk"] = f"{free / 1e6:.0f} MB are left"
    if status.get("healthy") is False and not troubles:
        troubles["health"] = "see its status"
    return troubles


def _position(location: Any) -> tuple[float | None, float | None]:
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        latitude, longitude = float(location["latitude"]), float(location["longitude"])
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    return None, None


def _adopt(sensor: Sensor, name: str, now: datetime) -> Assignment:
    """An entry from after the backup that we were restored from. Its results are wanted."""
    campaign = Campaign.objects.filter(name=name).first()
    unknown = {"action": "", "start": now, "is_active": False, "roles": Role.ADMIN}
    return campaigns.add_assignments([sensor], name, campaign, **unknown)[0]


def _note_entry(assignment: Assignment, report: protocol.EntryReport) -> None:
    changes = {name: getattr(report, name) for name in _REPORTED}
    is_sent = assignment.campaign is None or assignment.campaign.upload != Campaign.Upload.NONE
    if report.exists and is_sent and report.delivered.uid == assignment.through_uid:
        changes["lost"] = max(
            report.tasks - report.backlog - assignment.received - assignment.rejected, 0
        )
    elif is_sent and not report.exists:
        changes["lost"] = assignment.lost + assignment.backlog
    _change(assignment, changes)
    # A client takes an entry that is not active to have all its results.
    is_pending = (
        assignment.is_wanted
        and assignment.campaign
        and report.revision != assignment.campaign.revision
    )
    is_active = (
        report.is_active
        or bool(is_sent and report.backlog)
        or bool(is_pending and assignment.entry.is_active)
    )
    entry: dict[str, Any] = {"is_active": is_active, "next_slot": report.next_slot}
    if report.exists:
        entry |= {"missed_tasks": report.missed_tasks, "expected_seconds": report.expected_seconds}
    _change(assignment.entry, entry)


def _change(row: Assignment | ScheduleEntry, values: dict[str, Any]) -> None:
    if changed := [name for name, value in values.items() if getattr(row, name) != value]:
        vars(row).update(values)
        row.save(update_fields=changed)


def _note_lost_samples(sensor: Sensor, ids: list[int]) -> None:
    wanted = StoredRecording.objects.filter(
        result__entry__sensor=sensor.name, whereabouts=Whereabouts.WANTED
    )
    for key, entry in wanted.filter(pk__in=ids).values_list("pk", "result__entry"):
        StoredRecording.objects.filter(pk=key).update(whereabouts=Whereabouts.LOST)
        Assignment.objects.filter(entry=entry).update(lost_samples=F("lost_samples") + 1)


def _orders(
    sensor: Sensor, assignments: dict[str, Assignment], reports: dict[str, protocol.EntryReport]
) -> list[protocol.Order]:
    awaited = StoredRecording.objects.filter(
        result__entry__sensor=sensor.name,
        whereabouts__in=(Whereabouts.WANTED, Whereabouts.ARRIVING),
    ).order_by()
    firsts = dict(awaited.values_list("result__entry").annotate(Min("result__task_id")))
    next_up: list[StoredRecording] = []
    if firsts:
        wanted = awaited.filter(whereabouts=Whereabouts.WANTED).select_related("result")
        next_up += wanted.order_by("pk")[:WANTED_AT_ONCE]
    orders = []
    for name, assignment in assignments.items():
        campaign, entry = assignment.campaign, assignment.entry
        # Our copy is active until the sensor has said that no more results will come.
        if not (assignment.is_wanted or entry.is_active or name in reports or entry.pk in firsts):
            continue
        holdings = protocol.Holdings(
            through=protocol.Mark(task_id=assignment.through, uid=assignment.through_uid),
            has_delivered=name not in reports or has_had(assignment, reports[name].delivered),
            highest_task_id=entry.next_task_id - 1,
            wanted=[
                _wanted(assignment, each) for each in next_up if each.result.entry_id == entry.pk
            ],
            wants_from_task=_on_the_sensor(assignment, firsts[entry.pk])
            if entry.pk in firsts
            else None,
        )
        orders.append(
            protocol.Order(
                name=name,
                revision=campaign.revision if campaign else "",
                fields=_fields(campaign, entry) if campaign and assignment.is_wanted else None,
                upload=campaign.upload if campaign else Campaign.Upload.PRODUCTS,
                cancel_before=assignment.cancel_before,
                holdings=holdings,
            )
        )
    return orders


def _fields(campaign: Campaign, entry: ScheduleEntry) -> dict[str, Any]:
    """A single task whose result is here must not run again on a sensor that has lost its entry."""
    is_single = not (campaign.interval or campaign.continuous)
    has_run = is_single and entry.last_slot == whole_milliseconds(campaign.start)
    return campaigns.fields_for_sensors(campaign) | ({"is_active": False} if has_run else {})


def has_had(assignment: Assignment, mark: protocol.Mark) -> bool:
    return (
        mark.uid in ("", assignment.through_uid)
        or assignment.receipts.filter(uid=mark.uid).exists()
    )


def _on_the_sensor(assignment: Assignment, stored_as: int) -> int:
    receipts = Receipt.objects.filter(assignment=assignment, stored_as=stored_as)
    return receipts.values_list("task_id", flat=True).first() or stored_as


def _wanted(assignment: Assignment, stored: StoredRecording) -> protocol.WantedSamples:
    task_id = _on_the_sensor(assignment, stored.result.task_id)
    return protocol.WantedSamples(
        id=stored.pk, task_id=task_id, number=stored.number, sha512=stored.summary.sha512
    )
