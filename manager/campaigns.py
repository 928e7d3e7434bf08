"""Add and change campaigns, and keep each sensor's assignments in step with them.

So that no two transactions wait for each other, all take their locks in this order: the fleet,
sensors, uploads, entries, results, recordings, the tally. Several of a kind go by their ids. A
sensor's row is locked with `no_key`, since a commit that refers to it would otherwise wait for it.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.models import Source
from manager.models import Assignment, Campaign, Sensor
from manager.models.sensors import new_revision
from manager.options import options
from scheduler.models import EntryFields, ScheduleEntry, StoredRecording, Whereabouts

# For sensors to hear of a campaign and tune, beyond the time between their polls.
LEAD_S = 2.0
_COPIED = [
    field.attname
    for field in EntryFields._meta.fields
    if field.name not in ("is_active", "created")
]
_SENT = ("action", "parameters", "priority", "interval", "continuous", "is_active")
_FLEET_KEY = int.from_bytes(b"bandwflt")


def lock_fleet() -> None:
    """Until the commit. Else a sensor that joins as a campaign is made would be missed by both."""
    # SQLite has only one writer anyway.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_FLEET_KEY])


def first_slot(now: datetime) -> datetime:
    """The first whole second by which every sensor that is online will have heard."""
    return (now + timedelta(seconds=options().poll_seconds + LEAD_S + 1)).replace(microsecond=0)


def fields_for_sensors(campaign: Campaign) -> dict[str, Any]:
    times = {
        "start": format_time(campaign.start),
        "stop": campaign.stop and format_time(campaign.stop),
    }
    return {name: getattr(campaign, name) for name in _SENT} | times | {"roles": campaign.role_list}


@transaction.atomic
def create(fields: Mapping[str, Any], now: datetime) -> Campaign:
    """In the place of one of that name that has ended, if there is one."""
    lock_fleet()
    named = Campaign.objects.filter(name=fields["name"])
    if named.filter(ended=None).exists():
        raise InvalidInputError.about("name", "a campaign has this name already")
    earlier = named.values("pk", "created").first() or {"created": now}
    campaign = Campaign(**{"start": first_slot(now), **fields, **earlier}, modified=now)
    campaign.save()
    Source.objects.get_or_create(entry=campaign.name, sensor="")
    _spread(campaign)
    return campaign


@transaction.atomic
def update(campaign: Campaign, changes: Mapping[str, Any], now: datetime) -> Campaign:
    lock_fleet()
    campaign.refresh_from_db()
    before = campaign.upload
    for name, value in changes.items():
        setattr(campaign, name, value)
    campaign.revision, campaign.modified = new_revision(), now
    campaign.save()
    _spread(campaign)
    # Only now that its sensors are locked, so that no parcel is on its way in.
    if campaign.upload != before:
        _ask_for_samples(campaign)
    return campaign


@transaction.atomic
def end(campaign: Campaign, now: datetime) -> None:
    """Its running tasks stop. What it has measured is still delivered, and kept."""
    cancel(campaign.assignments.filter(is_wanted=True), now)
    update(campaign, {"ended": now}, now)


@transaction.atomic
def cancel(assignments: QuerySet[Assignment], now: datetime) -> None:
    lock_fleet()
    nudge(Sensor.objects.filter(pk__in=assignments.values("sensor")))
    assignments.update(cancel_before=now)


def nudge(sensors: QuerySet[Sensor]) -> None:
    """At their next poll they fetch their orders. Whoever changes assignments locks these first."""
    Sensor.objects.filter(pk__in=_lock(sensors)).update(revision=new_revision())


def _lock(rows: QuerySet[Any]) -> list[int]:
    return list(rows.order_by("pk").select_for_update(no_key=True).values_list("pk", flat=True))


def _spread(campaign: Campaign) -> None:
    chosen = [
        each
        for each in Sensor.members().only("name", "tags", "membership")
        if campaign.includes(each)
    ]
    named = Assignment.objects.filter(entry__name=campaign.name)
    nudge(
        Sensor.objects.filter(
            pk__in=[*named.values_list("sensor", flat=True), *(each.pk for each in chosen)]
        )
    )
    had = set(named.values_list("sensor", flat=True))
    add_assignments([each for each in chosen if each.pk not in had], campaign.name, campaign)
    named.update(campaign=campaign, is_wanted=False)
    named.filter(sensor__in=chosen).update(is_wanted=True)
    copies = ScheduleEntry.objects.filter(name=campaign.name)
    _lock(copies)
    copies.update(**{name: getattr(campaign, name) for name in _COPIED})
    if campaign.is_active:
        copies.filter(sensor__in=[each.name for each in chosen]).update(is_active=True)
    Source.objects.filter(entry=campaign.name).update(owner=campaign.owner_id, roles=campaign.roles)


def assign_to(sensor: Sensor) -> None:
    """After it has joined or gone, or its tags have changed. With the fleet and its row locked."""
    wanted = [each for each in Campaign.objects.filter(ended=None) if each.includes(sensor)]
    had = set(sensor.assignments.values_list("entry__name", flat=True))
    for campaign in wanted:
        if campaign.name not in had:
            add_assignments([sensor], campaign.name, campaign)
    sensor.assignments.exclude(campaign__in=wanted).update(is_wanted=False)
    sensor.assignments.filter(campaign__in=wanted).update(is_wanted=True)


def add_assignments(
    sensors: Sequence[Sensor], name: str, campaign: Campaign | None, **fields: Any
) -> list[Assignment]:
    if campaign:
        fields = {each: getattr(campaign, each) for each in (*_COPIED, "is_active")}
    entries = ScheduleEntry.objects.bulk_create(
        ScheduleEntry(name=name, sensor=each.name, **fields) for each in sensors
    )
    Source.objects.bulk_create(
        (
            Source(entry=name, sensor=each.sensor, owner_id=each.owner_id, roles=each.roles)
            for each in entries
        ),
        ignore_conflicts=True,
    )
    return Assignment.objects.bulk_create(
        Assignment(
            sensor=sensor,
            entry=entry,
            campaign=campaign,
            is_wanted=bool(campaign and campaign.includes(sensor)),
        )
        for sensor, entry in zip(sensors, entries, strict=True)
    )


def _ask_for_samples(campaign: Campaign) -> None:
    ours = StoredRecording.objects.filter(result__entry__name=campaign.name)
    if campaign.upload == Campaign.Upload.ALL:
        ours.filter(whereabouts=Whereabouts.SENSOR).update(whereabouts=Whereabouts.WANTED)
    else:
        ours.filter(whereabouts=Whereabouts.WANTED).update(whereabouts=Whereabouts.SENSOR)


@transaction.atomic
def ask_for(recordings: QuerySet[StoredRecording], sensor: str) -> None:
    if (waiting := recordings.filter(whereabouts=Whereabouts.SENSOR)).exists():
        nudge(Sensor.objects.filter(name=sensor))
        waiting.update(whereabouts=Whereabouts.WANTED)


@transaction.atomic
def resend(sensor: Sensor, assignments: Iterable[Assignment]) -> None:
    """The sensor offers all that it still has of them. What has arrived before counts only once."""
    nudge(Sensor.objects.filter(pk=sensor.pk))
    Assignment.objects.filter(pk__in=[each.pk for each in assignments]).update(
        through=0, through_uid=""
    )
    # So that it reports even the entries that it takes to be settled.
    Sensor.objects.filter(pk=sensor.pk).update(parcels=0)
