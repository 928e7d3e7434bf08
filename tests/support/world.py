"""The real scheduler loop and database, with a clock and a radio that a test controls."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from scheduler.entries import create_entry, update_entry
from scheduler.loop.scheduler import Clock, Scheduler
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.radio.live.audience import Audience
from scheduler.radio.messages import Outcome

EPOCH = datetime(2030, 1, 1, tzinfo=UTC)


def at(milliseconds):
    return None if milliseconds is None else EPOCH + timedelta(milliseconds=milliseconds)


def since_epoch(moment):
    return round((moment - EPOCH) / timedelta(milliseconds=1))


class Crash(BaseException):
    """As sudden as SIGKILL: nothing in the scheduler catches it."""

    def __init__(self, down_ms):
        self.down_ms = down_ms


class World:
    """Time is in milliseconds, and passes only while the scheduler waits or a task runs."""

    is_starting = False
    state = SimpleNamespace(fault=None)
    wakeups = None

    def __init__(self):
        self.elapsed = self.clock_error = self.missed_count = 0
        self.events, self.started, self.orders = [], [], []
        self.scheduler = self._new_scheduler()

    def _new_scheduler(self):
        clock = Clock(self.now, lambda: self.elapsed / 1000)
        self.audience = Audience(monotonic=clock.monotonic)
        return Scheduler(self, self, self, clock, self.audience)

    def now(self):
        return at(self.elapsed + self.clock_error)

    def add(self, name, start=0, stop=None, length=0, fails=False, **fields):
        fields |= {"name": name, "action": "any", "parameters": {"length": length, "fails": fails}}
        return create_entry(fields | {"start": at(start), "stop": at(stop)}, self.now())

    def edit(self, name, **changes):
        changes |= {key: at(changes[key]) for key in ("start", "stop") if key in changes}
        if entry := ScheduleEntry.objects.filter(name=name).first():
            update_entry(entry, changes, self.now())

    def delete(self, name):
        TaskResult.objects.filter(entry__name=name).delete()
        ScheduleEntry.objects.filter(name=name).delete()

    def crash(self, down_ms):
        raise Crash(down_ms)

    def step_clock(self, by_ms):
        self.clock_error += by_ms

    def later(self, when, happen, *arguments, **options):
        self.events.append((when, lambda: happen(*arguments, **options)))
        self.events.sort(key=lambda event: event[0])

    def run_until(self, end):
        while self.elapsed < end:
            try:
                self._pass_time(0)
                self.scheduler.step()
            except Crash as crash:
                self._stay_down(self.elapsed + crash.down_ms)
                self.scheduler = self._new_scheduler()

    def _stay_down(self, until):
        try:
            self._pass_time(until - self.elapsed)
        except Crash:
            self._stay_down(until)

    def _pass_time(self, milliseconds, *, wakeful=False):
        until = self.elapsed + milliseconds
        while self.events and self.events[0][0] <= until:
            when, happen = self.events.pop(0)
            self.elapsed = max(when, self.elapsed)
            until = self.elapsed if wakeful else until
            happen()
        self.elapsed = until

    # As the radio.

    def attend(self, timeout_s, also=None):
        self._pass_time(round(timeout_s * 1000), wakeful=True)

    def begin(self, job):
        self._job, self._outcome = job, None

    def outcome(self, timeout_s, also=None):
        self._outcome = self._outcome or self._run(self._job)
        return self._outcome

    def _run(self, job):
        self._pass_time(max(since_epoch(job.schedule.slot) - since_epoch(self.now()), 0))
        started = self.now()
        self.started.append(
            (
                job.schedule.name,
                job.schedule.task_id,
                since_epoch(job.schedule.slot),
                since_epoch(started),
            )
        )
        self._pass_time(job.overrides["length"])
        return Outcome(not job.overrides.get("fails"), "", started)

    def tell(self, order):
        self.orders.append((self.elapsed, type(order).__name__))
        self.last_order = order

    def replace_if_failing(self):
        pass

    # As the heartbeat and the observer.

    def beat(self, *, well=True):
        self.well = well

    def take_wakeups(self):
        pass

    def missed(self, count):
        self.missed_count += count

    def finished(self, result, outcome):
        pass
