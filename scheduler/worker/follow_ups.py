"""Record what an alert is about, as an entry of its own."""

import secrets
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Sum

from actions.action import Action
from actions.measuring.parameters import Plan
from bandwatch.documents.errors import SensorError
from bandwatch.monitoring.models import Alert
from bandwatch.service.audit import events
from bandwatch.service.options import MEGABYTE
from bandwatch.service.roles import may_schedule
from capabilities import current
from capabilities.profile import check_room
from hardware.sensor import Profile
from scheduler.entries import create_entry
from scheduler.models import Evidence, ScheduleEntry, TaskResult
from scheduler.storage import filling
from scheduler.storage.deletion import delete_entry
from scheduler.worker import tuning


class Sensors:
    """Where follow-ups run: here. A manager has its own kind, which goes by the sensor's name."""

    def equipment(self, sensor: str) -> tuple[Mapping[str, Action], Profile | None]:
        now = current.snapshot()
        return now.configuration.actions, now.profile

    def plan(self, action: Action, parameters: Mapping[str, Any], profile: Profile) -> Plan:
        return action.parameters(parameters).plan(profile)

    def check_room(self, plan: Plan) -> None:
        if ScheduleEntry.objects.count() >= current.options().max_entries:
            raise SensorError("the schedule is full")
        check_room(plan, current.options(), current.home().recordings)

    def schedule(self, sensor: str, fields: dict[str, Any], now: datetime) -> ScheduleEntry:
        return create_entry(fields, now)


def schedule_owed(now: datetime, sensors: Sensors) -> None:
    owed = Alert.objects.filter(held=True, follow_up_state=Alert.FollowUp.OWED)
    for alert in owed.select_related("watch", "source", "emission").order_by("pk"):
        row = owed.filter(pk=alert.pk)
        try:
            watched, fields = _entry_for(alert, sensors)
        except SensorError as error:
            row.update(
                follow_up_state=Alert.FollowUp.REFUSED, follow_up_detail=str(error), held=False
            )
            continue
        with transaction.atomic():
            if row.update(follow_up_state=Alert.FollowUp.SCHEDULED, follow_up_entry=fields["name"]):
                trigger = watched.results.filter(task_id=alert.result or 0).values_list(
                    "pk", flat=True
                )
                entry = sensors.schedule(alert.sensor, fields, now)
                Evidence.objects.create(alert=alert, entry=entry, trigger=trigger.first())
                events.record(
                    f"the watch {alert.watch}", f"scheduled {entry} to run {entry.action}"
                )


def _entry_for(alert: Alert, sensors: Sensors) -> tuple[ScheduleEntry, dict[str, Any]]:
    """The entry that is watched, and the fields of the follow-up's."""
    watch, (actions, profile) = alert.watch, sensors.equipment(alert.sensor)
    watched = ScheduleEntry.objects.filter(name=watch.entry, sensor=alert.sensor).first()
    if not (watch.follow_up and watched and profile and may_schedule(watch.owner)):
        raise SensorError("the watch's follow-up, its entry, its operator or the radio has gone")
    if (action := actions.get(watch.follow_up["action"])) is None:
        raise SensorError(f"the sensor has no action {watch.follow_up['action']!r}")
    given = tuning.with_inherited(
        action, watch.follow_up["parameters"], actions.get(watched.action), watched.parameters
    )
    parameters, plan = tuning.tuned(
        action, given, alert, profile.radio, partial(sensors.plan, action, profile=profile)
    )
    _check_limits(alert, plan)
    sensors.check_room(plan)
    name = f"{watch.name[:25]}-alert-{alert.pk}"
    if ScheduleEntry.objects.filter(name=name).exists():
        name += f"-{secrets.token_hex(3)}"
    return watched, {
        "name": name,
        "action": action.name,
        "parameters": parameters,
        "owner": watch.owner,
        "roles": watched.roles,
        "base_url": watch.base_url,
        "expected_seconds": round(plan.seconds, 3),
        "expected_bytes": filling.footprint_of(plan),
    }


def _check_limits(alert: Alert, plan: Plan) -> None:
    options, held = current.archive(), Evidence.held()
    if held.filter(alert__watch=alert.watch).count() >= alert.watch.max_follow_ups:
        raise SensorError(
            f"the watch holds its limit of {alert.watch.max_follow_ups} follow-ups; release some"
        )
    stored = TaskResult.objects.filter(pk__in=Evidence.spared()).aggregate(
        size=Sum("footprint", default=0)
    )
    to_come = held.filter(entry__is_active=True).aggregate(
        size=Sum("entry__expected_bytes", default=0)
    )
    limit = min(options.evidence_mb, (options.retention_mb or float("inf")) / 2)
    if stored["size"] + to_come["size"] + plan.bytes > limit * MEGABYTE:
        raise SensorError(
            f"with this, the evidence would pass its limit of {limit:g} MB; release some"
        )


def note_releases() -> None:
    released = Evidence.objects.filter(alert__held=False, is_released=False)
    if ids := list(released.values_list("pk", flat=True)):
        Evidence.objects.filter(pk__in=ids).update(is_released=True)


def remove_spent() -> None:
    """The entry of released evidence, once retention has taken its result."""
    has_results = Exists(TaskResult.objects.filter(entry=OuterRef("entry")))
    spent = Evidence.objects.filter(~has_results, is_released=True, entry__is_active=False)
    for evidence in spent.select_related("entry"):
        delete_entry(evidence.entry)
