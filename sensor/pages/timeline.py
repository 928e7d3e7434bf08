"""The coming tasks as bars, with those that another task will delay marked."""

from collections import defaultdict
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from scheduler import forecast

COLUMNS = 600
MAX_TASKS, MAX_ROWS = 3000, 20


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


def build_timeline(now: datetime, horizon: timedelta) -> Timeline:
    tasks = forecast.upcoming(now, horizon, MAX_TASKS)
    if len(tasks) == MAX_TASKS:
        horizon = max(tasks[-1].time - now, timedelta(seconds=1))
    cells: dict[str, dict[int, bool]] = defaultdict(dict)
    delayed: dict[str, int] = defaultdict(int)
    free_at = now
    for task in tasks:
        due = max(task.time, now)
        begin = max(due, free_at)
        free_at = begin + timedelta(seconds=task.entry.expected_seconds)
        row = cells[task.entry.name]
        first, last = (int((moment - now) / horizon * COLUMNS) for moment in (due, free_at))
        for column in range(first, min(max(last, first + 2), COLUMNS)):
            row[column] = row.get(column, False) or begin > due
        delayed[task.entry.name] += begin > due
    rows = [Row(name, _bars(cells[name]), delayed[name]) for name in sorted(list(cells)[:MAX_ROWS])]
    ticks = [now + horizon * quarter / 4 for quarter in range(5)]
    return Timeline(rows, ticks, len(cells) - len(rows))


def _bars(cells: dict[int, bool]) -> list[Bar]:
    """Neighbouring columns of one kind make one bar."""
    runs = groupby(enumerate(sorted(cells)), lambda pair: (pair[1] - pair[0], cells[pair[1]]))
    columns = ((collides, [column for _, column in run]) for (_, collides), run in runs)
    return [Bar(run[0], len(run), collides) for collides, run in columns]
