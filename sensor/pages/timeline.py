"""The running and the coming tasks as bars, with those that another task will delay marked."""

from collections import defaultdict
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from scheduler import forecast
from scheduler.models import TaskResult

COLUMNS = 600
MAX_TASKS, MAX_ROWS = 3000, 20
# A running task's end is an estimate, so one that is about to end delays no other.
NEARLY_DONE = timedelta(seconds=1)


class Bar(NamedTuple):
    first: int
    width: int
    collides: bool


class Row(NamedTuple):
    name: str
    bars: list[Bar]
    delayed: int


class Timeline(NamedTuple):
    rows: list[Row]
    ticks: list[datetime]
    hidden_rows: int


def build_timeline(now: datetime, horizon: timedelta, running: TaskResult | None) -> Timeline:
    tasks = forecast.upcoming(now, horizon, MAX_TASKS)
    if len(tasks) == MAX_TASKS:
        horizon = max(tasks[-1].time - now, timedelta(seconds=1))
    cells: dict[str, dict[int, bool]] = defaultdict(dict)
    delayed: dict[str, int] = defaultdict(int)

    def draw(name: str, *ends: datetime, is_late: bool) -> None:
        row = cells[name]
        first, last = (int((moment - now) / horizon * COLUMNS) for moment in ends)
        for column in range(first, min(max(last, first + 2), COLUMNS)):
            row[column] = row.get(column, False) or is_late
        delayed[name] += is_late

    free_at = now
    if running:
        end = running.started + timedelta(seconds=running.entry.expected_seconds)
        draw(running.entry.name, now, end, is_late=False)
        free_at = end if end - now > NEARLY_DONE else now
    for task in tasks:
        due = max(task.time, now)
        begin = max(due, free_at)
        free_at = begin + timedelta(seconds=task.entry.expected_seconds)
        # A continuous entry has no slot to be late for.
        draw(task.entry.name, due, free_at, is_late=begin > due and not task.entry.continuous)
    rows = [Row(name, _bars(cells[name]), delayed[name]) for name in sorted(list(cells)[:MAX_ROWS])]
    ticks = [now + horizon * quarter / 4 for quarter in range(5)]
    return Timeline(rows, ticks, len(cells) - len(rows))


def _bars(cells: dict[int, bool]) -> list[Bar]:
    """Neighbouring columns of one kind make one bar."""
    runs = groupby(enumerate(sorted(cells)), lambda pair: (pair[1] - pair[0], cells[pair[1]]))
    columns = ((collides, [column for _, column in run]) for (_, collides), run in runs)
    return [Bar(run[0], len(run), collides) for collides, run in columns]
