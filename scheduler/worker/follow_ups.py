"""Record what an alert is about, as an entry of its own."""

import secrets
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Sum

from actions.action import Action
from actions.measuring.parameters import Plan
from bandwatch.documents.errors import InvalidInputError, SensorError
from bandwatch.monitoring.models import Alert
from bandwatch.service.audit import events
from bandwatch.service.options import MEGABYTE
from bandwatch.service.roles import may_schedule
from capabilities import current
from capabilities.profile import check_room
from hardware.radios.interface import RadioInfo
from hardware.sensor import Profile
from scheduler.entries import create_entry
from scheduler.models import Evidence, ScheduleEntry, TaskResult
from scheduler.storage import filling
from scheduler.storage.deletion import delete_entry

# A capture takes in this many times the emission's width, so that its skirts are there too.
WIDTHS = 3
LOWEST_RATE = 250e3
# As a share of the sample rate, between the emission and the tuning, where the radio has a spike.
DC_CLEARANCE = 0.01
# As the watched entry has them, since those let it hear the emission.
_INHERITED = ("gain", "attenuation", "reference_level", "preamp_enable", "rf_path", "reference")


def schedule_owed(now: datetime) -> None:
    owed = Alert.objects.filter(held=True, follow_up_state=Alert.FollowUp.OWED)
    for alert in owed.select_related("watch", "source", "emission").order_by("pk"):
        row = owed.filter(pk=alert.pk)
        try:
            fields = _entry_for(alert)
        except SensorError as error:
            row.update(
                follow_up_state=Alert.FollowUp.REFUSED, follow_up_detail=str(error), held=False
            )
            continue
        with transaction.atomic():
            if row.update(follow_up_state=Alert.FollowUp.SCHEDULED, follow_up_entry=fields["name"]):
                trigger = TaskResult.objects.filter(
                    entry__name=alert.watch.entry, task_id=alert.result or 0
                )
                entry = create_entry(fields, now)
                Evidence.objects.create(
                    alert=alert, entry=entry, trigger=trigger.values_list("pk", flat=True).first()
                )
                events.record(
                    f"the watch {alert.watch}", f"scheduled {entry} to run {entry.action}"
                )


def _entry_for(alert: Alert) -> dict[str, Any]:
    watch, sensor = alert.watch, current.snapshot()
    watched = ScheduleEntry.objects.filter(name=watch.entry).first()
    if not (watch.follow_up and watched and sensor.profile and may_schedule(watch.owner)):
        raise SensorError("the watch's follow-up, its entry, its operator or the radio has gone")
    action = sensor.configuration.action(watch.follow_up["action"])
    parameters, plan = _tuned(
        action, _inherited(watched, action) | _own(action, watch.follow_up), alert, sensor.profile
    )
    _check_limits(alert, plan)
    name = f"{watch.name[:25]}-alert-{alert.pk}"
    if ScheduleEntry.objects.filter(name=name).exists():
        name += f"-{secrets.token_hex(3)}"
    return {
        "name": name,
        "action": action.name,
        "parameters": parameters,
        "owner": watch.owner,
        "roles": watched.roles,
        "base_url": watch.base_url,
        "expected_seconds": round(plan.seconds, 3),
        "expected_bytes": filling.footprint_of(plan),
    }


def _own(action: Action, follow_up: dict[str, Any]) -> dict[str, Any]:
    model = action.type.parameters
    return {model.field_named(key) or key: value for key, value in follow_up["parameters"].items()}


def _inherited(watched: ScheduleEntry, action: Action) -> dict[str, Any]:
    if not (theirs := current.snapshot().configuration.actions.get(watched.action)):
        return {}
    given = {**theirs.values, **_own(theirs, {"parameters": watched.parameters})}
    usable = (
        name for name in _INHERITED if name in action.adjustable and name not in action.values
    )
    return {
        name: given[name]
        for name in usable
        if isinstance(given.get(name), int | float | str | dict)
    }


def _tuned(
    action: Action, given: dict[str, Any], alert: Alert, profile: Profile
) -> tuple[dict[str, Any], Plan]:
    """At the lowest rate that suits the emission, the radio and the calibration."""
    width = max(alert.bandwidth or 0, alert.emission.resolution if alert.emission else 0)
    checked: Any = action.parameters(given)
    rates = checked.sample_rate or _rates(profile.radio, width)
    refusal = InvalidInputError.about("sample_rate", "the radio has none")
    for rate in rates:
        tuning = _tuning(
            action, alert.frequency or 0, width, profile.radio.usable_width(rate), rate
        )
        parameters = given | tuning | ({} if checked.sample_rate else {"sample_rate": rate})
        try:
            return parameters, action.parameters(parameters).plan(profile)
        except InvalidInputError as error:
            refusal = error
    raise refusal


def _rates(radio: RadioInfo, width: float) -> Iterator[float]:
    """Last of all the radio's default, which a calibration is the most likely to cover."""
    wanted = max(float(f"{WIDTHS * width / radio.usable_bandwidth:.2g}"), LOWEST_RATE)
    offered = {each.nearest(wanted) for each in radio.sample_rate_ranges}
    yield from sorted(rate for rate in offered if rate >= wanted) or [max(offered)]
    yield radio.defaults.sample_rate


def _tuning(
    action: Action, frequency: float, width: float, usable: float, rate: float
) -> dict[str, float]:
    if "frequency" not in action.adjustable:
        reach = WIDTHS * width / 2
        return {
            "frequency_start": round(max(frequency - reach, 0)),
            "frequency_stop": round(frequency + reach),
        }
    aside = width / 2 + DC_CLEARANCE * rate
    return {"frequency": round(frequency - aside * (aside + width / 2 <= usable / 2))}


def _check_limits(alert: Alert, plan: Plan) -> None:
    options, held = current.options(), Evidence.held()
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
    if ScheduleEntry.objects.count() >= options.max_entries:
        raise SensorError("the schedule is full")
    check_room(plan, options, current.home().recordings)


def tidy() -> None:
    """Note releases, and remove the entry of released evidence once retention has taken it."""
    released = Evidence.objects.filter(alert__held=False, is_released=False)
    if ids := list(released.values_list("pk", flat=True)):
        Evidence.objects.filter(pk__in=ids).update(is_released=True)
    has_results = Exists(TaskResult.objects.filter(entry=OuterRef("entry")))
    spent = Evidence.objects.filter(~has_results, is_released=True, entry__is_active=False)
    for evidence in spent.select_related("entry"):
        delete_entry(evidence.entry)
