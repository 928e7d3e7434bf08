"""What the schedule will do: its coming tasks, and where entries get in each other's way."""

import heapq
import itertools
import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Min

from bandwatch.documents.quantities import format_time
from scheduler.models import ScheduleEntry
from scheduler.timetable import MILLISECOND

# These bound the time that a request takes on a crowded schedule.
COMPARED_ENTRIES, COMPARED_SLOTS, MAX_WARNINGS = 200, 100, 5


class Upcoming(NamedTuple):
    """Sorts as the scheduler chooses."""

    # Earlier than `time` if overdue slots have collapsed into it.
    owed_since: datetime
    priority: int
    entry_id: int
    time: datetime
    entry: ScheduleEntry


def slots_of(entry: ScheduleEntry, now: datetime) -> Iterator[datetime]:
    """Its coming slots, of which the overdue ones have collapsed into the first."""
    if entry.next_slot is None:
        return
    timetable = entry.timetable
    slot, _, following = timetable.take(entry.next_slot, entry.last_slot, max(now, entry.next_slot))
    if slot:
        yield slot
    if timetable.continuous:
        # When its later tasks start depends on how long each one takes.
        return
    # The year keeps the next addition clear of the end of the calendar.
    while following and timetable.interval and following.year < 9500:
        yield following
        following += timetable.interval
        if timetable.stop and following >= timetable.stop:
            return


def default_horizon() -> timedelta:
    """As scos-sensor's: ten times the shortest interval, or ten seconds."""
    shortest = ScheduleEntry.queue().aggregate(seconds=Min("interval"))["seconds"]
    return timedelta(seconds=10 * (shortest or 1))


def upcoming(now: datetime, horizon: timedelta, limit: int) -> list[Upcoming]:
    def tasks_of(entry: ScheduleEntry) -> Iterator[Upcoming]:
        for index, slot in enumerate(slots_of(entry, now)):
            owed_since = slot if index else entry.next_task_time
            yield Upcoming(owed_since, entry.priority, entry.pk, slot, entry)

    tasks = heapq.merge(*map(tasks_of, ScheduleEntry.queue()[:limit]))
    within = itertools.takewhile(lambda task: task.time - now <= horizon, tasks)
    return list(itertools.islice(within, limit))


def collision_warnings(entry: ScheduleEntry, now: datetime) -> list[str]:
    if entry.next_slot is None:
        return []
    warnings = []
    if entry.interval and entry.expected_seconds > entry.interval:
        warnings.append(
            f"Each task takes about {entry.expected_seconds:.1f} s, which is longer than the "
            f"interval of {entry.interval} s, so slots will be missed."
        )
    if entry.continuous and ScheduleEntry.queue().exclude(pk=entry.pk).exists():
        warnings.append(
            f"It is continuous, so others may start up to {entry.expected_seconds:.1f} s late."
        )
    others = ScheduleEntry.queue().exclude(pk=entry.pk)[:COMPARED_ENTRIES]
    collisions = (
        f"Collides with {other.name} at {format_time(moment)}: one of the two will start late."
        for other in others
        if (moment := first_collision(entry, other, now))
    )
    return [*warnings, *itertools.islice(collisions, MAX_WARNINGS)]


def first_collision(one: ScheduleEntry, other: ScheduleEntry, now: datetime) -> datetime | None:
    """When a task of one first falls due while a task of the other is expected to be running."""
    sparse, dense = sorted((one, other), key=lambda entry: -(entry.interval or math.inf))
    sparse_length, dense_length = _length(sparse), _length(dense)
    dense_first = next(slots_of(dense, now), None)
    if dense_first is None or not _grids_can_meet(sparse, dense):
        return None
    slots = slots_of(sparse, max(now, dense_first) if sparse.interval else now)
    for slot in itertools.islice(slots, COMPARED_SLOTS):
        begin = max(slot, now)
        rival: datetime | None = max(dense_first, now)
        if rival and rival + dense_length <= begin:
            rival = dense.timetable.first_from(begin - dense_length + MILLISECOND)
        if rival and rival < begin + sparse_length:
            return max(begin, rival)
    return None


def _grids_can_meet(one: ScheduleEntry, other: ScheduleEntry) -> bool:
    """The gaps between two grids' slots are all alike, modulo the divisor of their intervals."""
    if not (one.interval and other.interval):
        return True
    divisor = timedelta(seconds=math.gcd(one.interval, other.interval))
    gap = (other.start - one.start) % divisor
    return gap < _length(one) or divisor - gap < _length(other)


def _length(entry: ScheduleEntry) -> timedelta:
    return max(timedelta(seconds=entry.expected_seconds), MILLISECOND)
