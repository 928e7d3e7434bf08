"""The loop: one step at a time, each of which runs a task or waits for the next."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Protocol

from django.db import Error as DatabaseError
from django.db import connection
from django.utils import timezone

from bandwatch.service.supervision.heartbeat import Heartbeat
from capabilities.hardware_state import STARTING
from scheduler.loop import transactions
from scheduler.loop.lock import AnotherSchedulerError, lock_database
from scheduler.loop.recalibration import Recalibration
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.radio.live.audience import Audience, Occupant, Wanted
from scheduler.radio.messages import Cancel, Look, Order, Outcome, Probe, TuneAhead
from scheduler.radio.process import RadioProcess

log = logging.getLogger(__name__)

# A slot is taken this early, so that the commit is over and the radio child starts on time.
CLAIM_AHEAD = timedelta(milliseconds=50)
TUNE_AHEAD = timedelta(milliseconds=600)
# Bounds the cost of a lost wake-up, or of a step of the clock.
MAX_WAIT_S = 3.0
# Between attempts while the database or the radio is away.
RETRY_S = 1.0
CLOCK_STEP_S = 1.0
# Between checks of an idle radio, when it works and when it does not.
PROBE_S, REOPEN_S = 15.0, 2.0
# Between looks at whether the running task was cancelled, should the wake-up have been lost.
CANCEL_CHECK_S = 5.0
# How long a running task may take to finish once the scheduler has been told to stop.
STOP_GRACE_S = 2.0
# Between looks at whether the live view still has a viewer.
VIEWER_CHECK_S = 1.0


@dataclass(frozen=True)
class Clock:
    now: Callable[[], datetime] = timezone.now
    monotonic: Callable[[], float] = time.monotonic


class Observer(Protocol):
    def missed(self, count: int) -> None: ...

    def finished(self, result: TaskResult, outcome: Outcome) -> None: ...


@dataclass
class Scheduler:
    radio: RadioProcess
    heartbeat: Heartbeat
    observer: Observer
    clock: Clock = field(default_factory=Clock)
    audience: Audience = field(default_factory=Audience)

    def __post_init__(self) -> None:
        self._recalibration = Recalibration()
        self._recovered = False
        self._running: TaskResult | None = None
        self._clock_offset: float | None = None
        self._tuned_for: object = None
        self._radio_used_at = self.clock.monotonic()
        self._stop_at: float | None = None
        # What the radio child's last order was to look at, and ahead of which slot.
        self._looking: object = None
        self._had_viewers = False

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stop_at = self._stop_at or self.clock.monotonic() + STOP_GRACE_S

    def run(self) -> None:
        """Only `stop`, or another scheduler, ends it."""
        while self._stop_at is None:
            try:
                self.step()
            except AnotherSchedulerError:
                raise
            except Exception as error:
                self._recovered = False
                self._sit_out(error)
        if self._running:
            self._see_through(self._running)

    def step(self) -> None:
        if self._running:
            self._see_through(self._running)
            self._look_around()
            return
        if not self._recovered:
            lock_database()
            transactions.recover(self.clock.now())
            self._recovered, self._clock_offset = True, None
        self._look_around()
        self.heartbeat.take_wakeups()
        wanted = self._follow_viewers()
        queue = transactions.queue(timed_only=wanted is not None)
        entry = queue.only("name", "next_slot", "action", "parameters", "expected_seconds").first()
        self.heartbeat.beat(well=self.radio.state.fault != STARTING)
        ahead = entry.next_slot - self.clock.now() if entry and entry.next_slot else None
        if entry is None or ahead is None or self.radio.is_starting:
            self._spend(MAX_WAIT_S, wanted)
        elif ahead <= CLAIM_AHEAD:
            self._begin_next_task()
        elif ahead <= TUNE_AHEAD:
            self._tune_ahead(entry, entry.next_slot)
            self._wait((entry.next_task_time - CLAIM_AHEAD - self.clock.now()).total_seconds())
        else:
            # Early as well, because the first design of a filter takes longer than TUNE_AHEAD.
            self._tune_ahead(entry, None)
            self._spend((ahead - TUNE_AHEAD).total_seconds(), wanted, entry)

    def _look_around(self) -> None:
        self._follow_clock()
        self._recalibration.schedule_if_due(self.clock.now(), self.clock.monotonic())

    def _follow_clock(self) -> None:
        now = self.clock.now()
        before, self._clock_offset = self._clock_offset, now.timestamp() - self.clock.monotonic()
        stepped_s = 0 if before is None else self._clock_offset - before
        if abs(stepped_s) > CLOCK_STEP_S:
            log.warning("The clock stepped by %+.1f s", stepped_s)
            # Its turn was reckoned by the clock as it was.
            self._look_away()
        if before is None or stepped_s < -CLOCK_STEP_S:
            transactions.rewind(now)

    def _follow_viewers(self) -> Wanted | None:
        wanted = self.audience.wanted()
        if wanted is None and self._had_viewers:
            self._look_away()
            transactions.resume_continuous(self.clock.now())
        self._had_viewers = wanted is not None
        return wanted

    def _spend(
        self, free_s: float, wanted: Wanted | None, before: ScheduleEntry | None = None
    ) -> None:
        """Time that no task needs goes to the live view, if anybody is looking."""
        self.audience.announce(None, self.radio.state.fault)
        if wanted is None or self.radio.state.fault or self.radio.is_starting:
            self._looking = None
            self._idle(free_s)
            return
        self._radio_used_at = self.clock.monotonic()
        if self._looking != (looking := (wanted.serial, before and before.next_slot)):
            until = self._radio_used_at + free_s if before else None
            then = TuneAhead(before.action, before.parameters) if before else None
            self._tell(Look(wanted.serial, wanted.view, until, then))
            self._looking = looking
            self._tuned_for = then and (None, then)
        self._wait(min(free_s, VIEWER_CHECK_S))

    def _look_away(self) -> None:
        if self._looking:
            self._tell(Cancel())
            self._tuned_for = None

    def _tell(self, order: Order) -> None:
        """Any order ends the live view's turn."""
        self._looking = None
        self.radio.tell(order)

    def _announce(self, entry: ScheduleEntry, start: datetime) -> None:
        moment = self.clock.monotonic() + (start - self.clock.now()).total_seconds()
        self.audience.announce(Occupant(entry.name, moment, entry.expected_seconds))

    def _idle(self, free_s: float) -> None:
        unused_s = self.clock.monotonic() - self._radio_used_at
        if free_s >= RETRY_S and unused_s > (REOPEN_S if self.radio.state.fault else PROBE_S):
            self._radio_used_at = self.clock.monotonic()
            self._tell(Probe())
        self._wait(free_s)

    def _wait(self, seconds: float) -> None:
        self.radio.replace_if_failing()
        longest_s = RETRY_S if self.radio.state.fault else MAX_WAIT_S
        self.radio.attend(min(max(seconds, 0), longest_s), self.heartbeat.wakeups)

    def _tune_ahead(self, entry: ScheduleEntry, slot: datetime | None) -> None:
        order = TuneAhead(entry.action, entry.parameters)
        if self._tuned_for != (slot, order):
            self._tuned_for = slot, order
            self._tell(order)
            if slot:
                self._announce(entry, slot)

    def _begin_next_task(self) -> None:
        # Before the claim, so that the radio child lets go while that is being committed.
        self._look_away()
        # A radio child that has died since the last wait must not cost a slot.
        self._wait(0)
        if not self.radio.is_starting:
            now = self.clock.now()
            self._begin(*transactions.claim(now, now + CLAIM_AHEAD, timed_only=self._had_viewers))

    def _begin(self, result: TaskResult | None, missed: int) -> None:
        if result:
            self.radio.begin(transactions.job_for(result))
            self._announce(result.entry, result.started)
        self._running = result
        self.observer.missed(missed)

    def _see_through(self, result: TaskResult) -> None:
        """The next task, if one is due, runs while this one is being stored."""
        outcome = self._await_outcome(result)
        self._running, self._radio_used_at = None, self.clock.monotonic()
        if outcome.succeeded and self._recovered and self._stop_at is None:
            try:
                timed_only = self._follow_viewers() is not None
                self._begin(
                    *transactions.hand_over(result, self.clock.now(), timed_only=timed_only)
                )
            except (DatabaseError, OSError) as error:
                # Storing comes first. The next step meets the same fault, if it lasts.
                log.debug("The next task has to wait: %s", error)
                self._recovered = False
        self._record(result, outcome)

    def _await_outcome(self, result: TaskResult) -> Outcome:
        check_at = self.clock.monotonic() + CANCEL_CHECK_S
        while (outcome := self.radio.outcome(0.5, self.heartbeat.wakeups)) is None:
            if not self._keep_waiting():
                self.radio.close()
            elif self.heartbeat.take_wakeups() or self.clock.monotonic() > check_at:
                check_at = self.clock.monotonic() + CANCEL_CHECK_S
                if self._was_cancelled(result):
                    self.radio.cancel()
        self.heartbeat.beat()
        return outcome

    def _was_cancelled(self, result: TaskResult) -> bool:
        """Whoever cancels or deletes a task does so in the database, and then wakes us."""
        try:
            return not TaskResult.running().filter(pk=result.pk).exists()
        except DatabaseError:
            self._recovered = False
            connection.close()
            return False

    def _keep_waiting(self) -> bool:
        self.heartbeat.beat()
        return self._stop_at is None or self.clock.monotonic() < self._stop_at

    def _record(self, result: TaskResult, outcome: Outcome) -> None:
        """Holds on to a finished measurement for as long as the database is away."""
        while True:
            try:
                transactions.finish(result, outcome, self.clock.now())
                break
            except OSError as error:
                if not outcome.succeeded:
                    raise
                detail = f"the recording could not be stored: {error.strerror}"
                outcome = replace(outcome, succeeded=False, detail=detail, recordings=[])
            except DatabaseError as error:
                if not self._keep_waiting():
                    raise
                self._recovered = False
                self._sit_out(error)
        if not outcome.succeeded:
            log.warning("Task %s failed: %s", result, outcome.detail)
        self.observer.finished(result, outcome)

    def _sit_out(self, error: Exception) -> None:
        if isinstance(error, DatabaseError):
            log.error("The database is not working: %s", " ".join(str(error).split()))
        else:
            log.error("The scheduler met an unexpected error", exc_info=error)
        self.heartbeat.beat(well=False)
        self._look_away()
        connection.close()
        self.radio.attend(RETRY_S)
