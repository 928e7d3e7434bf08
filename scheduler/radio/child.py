"""The radio child: takes orders one at a time, and says so when it is stuck.

Run as `python -m scheduler.radio.child FD`, where FD is its end of a socket pair.
"""

import contextlib
import gc
import logging
import queue
import signal
import sys
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from multiprocessing.connection import Connection

from actions import dsp
from actions.action import Task
from actions.live.analyser import Analyser
from actions.measuring.pointing import PointingParameters
from actions.measuring.receiver import ATTEMPTS
from actions.recording.model import Schedule
from bandwatch.documents.errors import SensorError
from bandwatch.service.supervision import processes
from capabilities.options import Options
from capabilities.profile import check_room
from hardware.errors import RadioError, SamplesLostError, SettingRefusedError
from hardware.radios.exercise import TRIALS, Finding
from hardware.radios.watched import Call
from scheduler.radio import memory
from scheduler.radio.live.turn import Turn
from scheduler.radio.messages import (
    Cancel,
    Exercise,
    Job,
    Look,
    Opening,
    Order,
    Outcome,
    Pulse,
    RadioReport,
    Ready,
    Report,
    Sight,
    TuneAhead,
)
from scheduler.radio.station import Station

log = logging.getLogger("scheduler.radio")

PULSE_S = 1.0
SURVEY_S = 5.0
# Each report is written to the disk, so a reading that only flickers waits this long.
REFRESH_S = 600.0
# A driver's own timeouts are all shorter than this. Some recalibrate when they are set up.
HUNG_CALL_S, SLOW_HUNG_CALL_S = 5.0, 30.0
# A task may take this many times its planned length, and this much more, on a slow computer.
OVERRUN_FACTOR, OVERRUN_S = 20, 600
MAX_WAIT_FOR_SLOT_S = 0.25


class Child:
    def __init__(self, connection: Connection, options: Options) -> None:
        self._connection = connection
        self._orders: queue.SimpleQueue[Order | Turn | None] = queue.SimpleQueue()
        self._sending = threading.Lock()
        self._options = options
        self._station = Station(options)
        self._deadline: float | None = None
        self._call: Call | None = None
        self._pulses_in_call = 0
        self._has_steered = threading.Event()
        self._analyser: tuple[int, Analyser] | None = None

    def serve(self) -> None:
        threading.Thread(target=self._pulse, name="pulse", daemon=True).start()
        self._station.restore_antenna()
        with contextlib.suppress(SensorError):
            self._ensure_open()
        threading.Thread(target=self._survey, name="survey", daemon=True).start()
        dsp.load()
        memory.release_compiler()
        self._station.await_position()
        # What is loaded by now lives for good, and a collector's pass over it would stall a task.
        gc.freeze()
        threading.Thread(target=self._listen, name="listener", daemon=True).start()
        self._send(Ready())
        try:
            while order := self._orders.get():
                self._obey(order)
        finally:
            self._station.close()

    def _listen(self) -> None:
        """In a thread of its own, so that a Cancel is heard in the middle of a job."""
        turn: Turn | None = None
        with contextlib.suppress(EOFError, OSError):
            while True:
                try:
                    order = self._connection.recv()
                finally:
                    if turn:
                        turn.interrupted.set()
                turn = Turn(order) if isinstance(order, Look) else None
                if isinstance(order, Cancel):
                    self._station.cancelled.set()
                else:
                    self._station.cancelled.clear()
                    self._orders.put(turn or order)
        self._orders.put(None)

    def _obey(self, order: Order | Turn) -> None:
        if isinstance(order, Job):
            self._send(self.run(order))
            return
        if isinstance(order, Exercise):
            self._send(self._exercise(order))
            return
        try:
            if isinstance(order, TuneAhead):
                self._tune_ahead(order)
            elif isinstance(order, Turn):
                self._look(order)
            elif self._station.radio:
                self._probe()
                memory.release_freed_memory()
            else:
                self._ensure_open()
        except RadioError as error:
            self._recover(error)
        except SensorError as error:
            # The task itself will meet this, and report it in its result.
            log.debug("%s: %s", order, error)

    def _ensure_open(self) -> None:
        if self._station.radio:
            return
        self._send(Opening())
        try:
            self._station.open()
            self._station.probe()
        except SensorError as error:
            self._give_up_radio(error)
            raise
        self._send(RadioReport(self._station.info, None))

    def _probe(self) -> None:
        before = self._station.info
        self._station.probe()
        if self._station.info != before:
            self._send(RadioReport(self._station.info, None))

    def _recover(self, error: RadioError) -> None:
        """A radio that refuses one setting is kept, if it still takes its defaults."""
        if self._station.radio and isinstance(error, SettingRefusedError):
            with contextlib.suppress(SensorError):
                self._probe()
                return
        if self._station.radio:
            self._give_up_radio(error)

    def _give_up_radio(self, error: SensorError) -> None:
        self._send(RadioReport(self._station.info, str(error)))
        self._station.close()

    def _tune_ahead(self, order: TuneAhead) -> None:
        if self._station.radio:
            _, plan = self._station.plan(self._station.action(order.action), order.overrides)
            if step := plan.first_step:
                self._station.radio.tune(step.settings)
                for each in step.filters:
                    each.design(step.settings.sample_rate)

    def _look(self, turn: Turn) -> None:
        order = turn.order
        if self._analyser is None or self._analyser[0] != order.serial:
            self._analyser = order.serial, Analyser(order.view)
        try:
            turn.take(self._analyser[1], self._station, self._send)
        except RadioError as error:
            self._recover(error)
        except Exception as error:
            # Or a fault in looking would take the radio from the tasks, with its process.
            self._send(Sight(order.serial, _explain(error)))
        if order.then and not turn.interrupted.is_set():
            self._tune_ahead(order.then)

    def run(self, job: Job) -> Outcome:
        started, began = datetime.now(UTC), time.monotonic()
        try:
            action = self._station.action(job.action, unrestricted=job.schedule is None)
            self._ensure_open()
            parameters, plan = self._station.plan(action, job.overrides)
            check_room(plan, self._options, job.directory)
            sensor = self._station.sensor()
            started, began = _await_slot(job.schedule), time.monotonic()
            self._deadline = began + OVERRUN_FACTOR * plan.seconds + OVERRUN_S
            task = Task(action, job.overrides, job.directory, job.stem, job.schedule)
            try:
                detail, recordings, warnings = task.run(parameters, sensor)
            finally:
                if isinstance(parameters, PointingParameters) and parameters.steers:
                    self._has_steered.set()
        except Exception as error:
            if isinstance(error, RadioError):
                self._recover(error)
            overflows = ATTEMPTS if isinstance(error, SamplesLostError) else 0
            return Outcome(False, _explain(error), started, _since(began), [], overflows)
        finally:
            self._deadline = None
        overflows = sum(c.overflows for each in recordings for c in each.content.captures)
        return Outcome(True, detail, started, _since(began), recordings, overflows, warnings)

    def _exercise(self, order: Exercise) -> Outcome:
        findings: list[Finding] = []
        try:
            self._ensure_open()
            findings.extend(TRIALS[order.trial](self._station.sensor().radio))
        except SensorError as error:
            if isinstance(error, RadioError):
                self._recover(error)
            return replace(Outcome.failure(str(error)), findings=findings)
        return Outcome(True, "", datetime.now(UTC), findings=findings)

    def _pulse(self) -> None:
        while True:
            self._send(Pulse(self._why_stuck()))
            time.sleep(PULSE_S)

    def _why_stuck(self) -> str | None:
        radio, deadline, now = self._station.radio, self._deadline, time.monotonic()
        call = radio.call if radio else None
        # In pulses and not by the clock, since a process that could not run has not hung.
        self._pulses_in_call = self._pulses_in_call + 1 if call is self._call else 0
        self._call = call
        if radio and call:
            limit_s = SLOW_HUNG_CALL_S if radio.slow and call.name != "read" else HUNG_CALL_S
            if self._pulses_in_call * PULSE_S >= limit_s:
                return f"the radio's driver hung: its {call.name} did not return in {limit_s:g} s"
        if deadline and now > deadline:
            return "the task timed out: it ran far beyond its expected length"
        return None

    def _survey(self) -> None:
        """In a thread of its own, because a relay that does not answer must not delay a task."""
        last, sent_at = None, 0.0
        while True:
            is_due = self._has_steered.is_set() or time.monotonic() - sent_at > REFRESH_S
            self._has_steered.clear()
            seen = self._station.peripherals()
            is_stale = is_due and seen != last
            if last is None or is_stale or seen.differs_much_from(last):
                self._send(seen)
                last, sent_at = seen, time.monotonic()
            self._has_steered.wait(SURVEY_S)

    def _send(self, report: Report) -> None:
        # If the parent has gone, the main thread finds out at its next receive.
        with self._sending, contextlib.suppress(OSError):
            self._connection.send(report)


def _await_slot(schedule: Schedule | None) -> datetime:
    if schedule is None:
        return datetime.now(UTC)
    # Bounded, in case the clock has just stepped back.
    if (early_s := min(schedule.slot.timestamp() - time.time(), MAX_WAIT_FOR_SLOT_S)) > 0:
        time.sleep(early_s)
    now = datetime.now(UTC)
    if schedule.stop and now >= schedule.stop:
        raise SensorError("the entry's stop came before the task could start")
    return now


def _since(began: float) -> timedelta:
    return timedelta(seconds=time.monotonic() - began)


def _explain(error: Exception) -> str:
    if isinstance(error, SensorError):
        return str(error)
    if isinstance(error, OSError):
        return f"the recording could not be written: {error.strerror or error}"
    log.error("A task failed unexpectedly", exc_info=error)
    return f"{type(error).__name__}: {error}"


def main() -> None:
    processes.die_with_parent(signal.SIGKILL)
    # Leaving by an exception lets a calibration switch back to the antenna.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    connection = Connection(int(sys.argv[1]))
    options: Options = connection.recv()
    processes.set_up_logging("radio", options.log_level)
    Child(connection, options).serve()


if __name__ == "__main__":
    main()
