"""How fast the schedule fills the disk."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db.models import Case, DateTimeField, F, FloatField, Q, Sum, Value, When
from django.db.models.functions import Cast, Greatest

from actions.measuring.parameters import Plan
from bandwatch.service.disk import free_bytes
from bandwatch.service.options import MEGABYTE
from capabilities import current
from scheduler.models import ScheduleEntry, Tally

DAY = timedelta(days=1)
# A typical result's metadata, folder and rows, until its first tasks have shown better.
BESIDE_THE_DATA = 16_000
SHORTEST_TASK_S = 0.02
# Further off than this is never.
HORIZON = timedelta(days=36_500)


def footprint_of(plan: Plan) -> int:
    return plan.bytes + BESIDE_THE_DATA if plan.bytes else 0


def bytes_per_day(entry: ScheduleEntry) -> int:
    """While it is active. An entry that runs for less than a day gives all that it will store."""
    if not (entry.interval or entry.continuous):
        return entry.expected_bytes
    period_s = max(entry.interval or SHORTEST_TASK_S, entry.expected_seconds)
    span = min(entry.stop - entry.start, DAY) if entry.stop else DAY
    return round(entry.expected_bytes * max(span.total_seconds() / period_s, 1))


def disk_full_at(now: datetime) -> datetime | None:
    """When recording will stop at the reserve, unless the entries end or retention sets in."""
    options = current.options()
    room = max(free_bytes(options.folders.recordings) - options.reserve_bytes, 0)
    fits = Tally.read().footprint + room
    if options.retention_mb and options.retention_mb * MEGABYTE < fits:
        return None
    changes = _changes_of_rate(now)
    rate, since = 0.0, now
    for moment in sorted(changes.keys() | {now + HORIZON}):
        stored = rate * (moment - since).total_seconds()
        kept = rate * DAY.total_seconds() * (options.retention_days or HORIZON.days)
        if stored > room and kept > fits:
            return since + timedelta(seconds=room / rate)
        if kept > fits:
            room -= round(stored)
        rate, since = max(rate + changes.get(moment, 0), 0), moment
    return None


def _changes_of_rate(now: datetime) -> dict[datetime, float]:
    """In bytes a second, as entries start and stop."""
    period = Greatest(
        Case(
            When(continuous=True, then=Value(SHORTEST_TASK_S)),
            default=Cast("interval", FloatField()),
        ),
        "expected_seconds",
    )
    begin = Case(
        When(start__gt=now, then="start"), default=Value(now), output_field=DateTimeField()
    )
    repeating = ScheduleEntry.queue().filter(Q(interval__isnull=False) | Q(continuous=True))
    groups = (
        repeating.order_by()
        .values("stop", begin=begin)
        .annotate(rate=Sum(F("expected_bytes") / period, output_field=FloatField()))
    )
    changes: dict[datetime, float] = defaultdict(float)
    for group in groups:
        changes[group["begin"]] += group["rate"]
        if group["stop"]:
            changes[max(group["stop"], now)] -= group["rate"]
    return changes
