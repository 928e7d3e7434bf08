"""Random entries, task lengths, edits and crashes, against the rules written out by brute force."""

from dataclasses import dataclass, field

import pytest
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scheduler.models import ScheduleEntry, TaskResult
from tests.support.world import World

TICK, END = 250, 20_000
FAR = 3 * END


@dataclass
class Entry:
    name: str
    age: int
    start: int
    interval: int | None
    stop: int | None
    priority: int
    length: int
    is_active: bool = True
    owed: list = field(default_factory=list)
    served: int = -FAR
    tasks: int = 0
    missed: int = 0

    def slots(self, earliest):
        step = 1000 * self.interval if self.interval else 2 * FAR
        grid = range(self.start, FAR if self.stop is None else self.stop, step)
        return [slot for slot in grid if slot >= earliest and slot > self.served]


class Model:
    """Every entry keeps a plain list of the slots that it is owed."""

    def __init__(self):
        self.entries, self.started, self.interrupted = {}, [], set()
        self.now, self.busy_until, self.running = 0, 0, None

    def add(self, name, **fields):
        entry = self.entries[name] = Entry(name, age=self.now * 100 + int(name), **fields)
        entry.owed = entry.slots(-FAR)

    def edit(self, name, **change):
        if (entry := self.entries.get(name)) is None:
            return
        ((key, value),) = change.items()
        changed = getattr(entry, key) != value
        setattr(entry, key, value)
        if not entry.is_active:
            entry.owed = []
        elif changed and key == "start":
            entry.owed = entry.slots(-FAR)
        elif changed and key == "is_active":
            entry.owed = entry.slots(self.now) if entry.interval else entry.slots(-FAR)
            if not entry.interval and entry.served >= entry.start:
                again = max(self.now, entry.served + 1)
                entry.owed = [again] if entry.stop is None or again < entry.stop else []
        elif changed and key != "priority" and entry.interval:
            entry.owed = entry.slots(min([self.now, *entry.owed]))
        elif changed and key == "stop":
            entry.owed = [slot for slot in entry.owed if slot < value]
        self._retire(entry)

    def delete(self, name):
        self.entries.pop(name, None)

    def crash(self, down_ms):
        if self.running is not DOWN:
            if self.running:
                self.interrupted.add((self.running.name, self.running.tasks))
            self.unfinished, self.running, self.busy_until = self.running, DOWN, self.now + down_ms

    def _retire(self, entry):
        is_open = entry is self.running or (self.running is DOWN and entry is self.unfinished)
        if not entry.owed and not is_open:
            entry.is_active = False

    def decide(self):
        while self.busy_until <= self.now:
            self.running = None
            for entry in self.entries.values():
                self._retire(entry)
            due = [e for e in self.entries.values() if e.owed and e.owed[0] <= self.now]
            if not due:
                return
            entry = min(due, key=lambda e: (e.owed[0], e.priority, e.age))
            overdue = [slot for slot in entry.owed if slot <= self.now]
            entry.owed = entry.owed[len(overdue) :]
            if entry.stop is not None and self.now >= entry.stop:
                entry.missed += len(overdue)
                continue
            entry.missed += len(overdue) - 1
            entry.tasks, entry.served = entry.tasks + 1, overdue[-1]
            self.started.append((entry.name, entry.tasks, overdue[-1], self.now))
            self.running, self.busy_until = entry, self.now + entry.length


DOWN = object()


def ticks(low, high):
    return st.integers(low // TICK, high // TICK).map(lambda count: count * TICK)


@st.composite
def histories(draw):
    events = []
    count = draw(st.integers(1, 5))
    for name in map(str, range(count)):
        when = draw(ticks(0, 3000))
        start = when + draw(ticks(-4000, 4000))
        fields = {
            "start": start,
            "interval": draw(st.none() | st.integers(1, 4)),
            "stop": draw(st.none() | ticks(max(start, when) + TICK, END)),
            "priority": draw(st.sampled_from([-20, 10, 10, 19])),
            "length": draw(ticks(TICK, 2500)),
        }
        events.append((when, "add", [name], fields))
    for _ in range(draw(st.integers(0, 8))):
        when, name = draw(ticks(3250, END)), str(draw(st.integers(0, count - 1)))
        change = st.one_of(
            st.fixed_dictionaries({"is_active": st.booleans()}),
            st.fixed_dictionaries({"priority": st.integers(-20, 19)}),
            st.fixed_dictionaries({"interval": st.integers(1, 4)}),
            st.fixed_dictionaries({"stop": ticks(when + TICK, FAR - END)}),
            st.fixed_dictionaries({"start": ticks(when + TICK, when + 3000)}),
        )
        kind = draw(st.sampled_from(["edit"] * 5 + ["crash"] * 2 + ["delete"]))
        arguments = [draw(ticks(TICK, 5000))] if kind == "crash" else [name]
        events.append((when, kind, arguments, draw(change) if kind == "edit" else {}))
    return sorted(events, key=lambda event: event[0])


@pytest.mark.usefixtures("service", "no_lookahead")
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(histories())
def test_the_scheduler_does_what_the_rules_say(events):
    world, model = World(), Model()
    for when, kind, arguments, options in events:
        world.later(when, getattr(world, kind), *arguments, **options)
    world.later(END + TICK, world.crash, TICK)
    for model.now in range(0, END + 1, TICK):
        for when, kind, arguments, options in events:
            if when == model.now:
                getattr(model, kind)(*arguments, **options)
        model.decide()

    with transaction.atomic():
        world.run_until(END + TICK)
        stored = {entry.name: entry.missed_tasks for entry in ScheduleEntry.objects.all()}
        failed = set(
            TaskResult.objects.filter(status="failure").values_list("entry__name", "task_id")
        )
        transaction.set_rollback(True)

    assert world.started == model.started
    assert stored == {entry.name: entry.missed for entry in model.entries.values()}
    assert failed <= model.interrupted
    if model.running is not DOWN:
        assert failed == {task for task in model.interrupted if task[0] in stored}
