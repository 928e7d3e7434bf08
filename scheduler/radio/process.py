"""The parent's end of the radio child: start it, watch it, and replace it when it fails."""

import contextlib
import logging
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from capabilities.hardware_state import HardwareState, Peripherals
from capabilities.options import Options
from capabilities.profile import build_rotator
from hardware.radios.soapy.habits import HABITS, Habits
from hardware.radios.spec import parse_spec
from scheduler.radio.messages import (
    Cancel,
    Exercise,
    Job,
    Opening,
    Order,
    Outcome,
    Pulse,
    RadioReport,
    Ready,
    Report,
    Sight,
)
from scheduler.radio.patience import Patience, is_at_work

log = logging.getLogger("scheduler.radio")

SILENCE_S = 7.0
# For Python to import NumPy from a cold SD card.
FIRST_WORD_S = 120.0
OPEN_S = 8.0
# For a driver that loads firmware or an FPGA image, or waits for a service.
SLOW_OPEN_S = 90.0
# How long a due task waits for the radio to open, before it fails.
PATIENCE_S = 5.0
MAX_RESTART_DELAY_S = 8.0
# How long a cancelled task has to let go of the radio, before its process is killed.
CANCEL_S = 0.7
# After this many failures in a row, the driver's own state is no longer trusted.
FAILURES_PER_PROCESS = 10


def compile_kernels(options: Options) -> None:
    """Do ahead of time what makes a radio child's first start slow."""
    loading = [sys.executable, "-P", "-c", "from actions import dsp; dsp.load()"]
    subprocess.run(loading, env=_environment(options), stdin=subprocess.DEVNULL, check=False)


def _environment(options: Options) -> dict[str, str]:
    # Writable even where the installation is not.
    return {"NUMBA_CACHE_DIR": str(options.folders.run / "kernels")} | dict(os.environ)


class RadioProcess:
    """Not thread-safe. Its owner calls `attend` whenever it has nothing else to do."""

    def __init__(
        self,
        options: Options,
        state: HardwareState,
        on_change: Callable[[HardwareState], None] = lambda state: None,
        on_sight: Callable[[Sight], None] = lambda sight: None,
    ) -> None:
        self._options = options
        self.state = state
        self._on_change, self._on_sight = on_change, on_sight
        slow = HABITS.get(parse_spec(options.radio).driver, Habits()).slow
        self._open_s = options.radio_open_timeout or (SLOW_OPEN_S if slow else OPEN_S)
        self._child: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._ready = False
        self._opening: Patience | None = None
        self._silence = self._patience(FIRST_WORD_S)
        self._restart_at = 0.0
        self._deaths = self._failures = 0
        self._outcome: Outcome | None = None
        # The running job's start, by the wall clock and by the monotonic one.
        self._began: tuple[datetime, float] | None = None

    @property
    def is_starting(self) -> bool:
        """Whether a task had better wait than fail."""
        if self._opening:
            return self._opening.waited_s < PATIENCE_S
        return not self._ready and (self._child is not None or self._deaths <= 1)

    @property
    def is_ready(self) -> bool:
        return self._ready and self._opening is None

    def attend(self, timeout_s: float, also: int | None = None) -> None:
        """Wait until the child has news, the descriptor `also` is readable, or time is up."""
        if self._child is None and time.monotonic() >= self._restart_at:
            self._spawn()
        deadline = time.monotonic() + timeout_s
        while True:
            watched: list[Any] = [self._child[1]] if self._child else []
            watched += [] if also is None else [also]
            readable, _, _ = select.select(watched, [], [], max(deadline - time.monotonic(), 0))
            news = self._take_reports()
            self._check_deadlines()
            if news or not readable or also in readable:
                return

    def tell(self, order: Order) -> None:
        if self._child and self.is_ready:
            # If the child has died, `attend` finds out why.
            with contextlib.suppress(OSError):
                self._child[1].send(order)

    def begin(self, job: Job | Exercise) -> None:
        """One at a time, and `outcome` must be taken before the next."""
        self._outcome, self._began = None, (datetime.now(UTC), time.monotonic())
        if self.is_ready:
            self.tell(job)
        else:
            self._fail_job(self.state.fault or "the radio is still being opened")

    def outcome(self, timeout_s: float, also: int | None = None) -> Outcome | None:
        """Of the job that was begun, or None if it has not ended by when `attend` returns."""
        if self._outcome is None:
            self.attend(timeout_s, also)
        return self._outcome

    def run(self, job: Job | Exercise) -> Outcome:
        self.begin(job)
        while (outcome := self.outcome(0.5)) is None:
            pass
        return outcome

    def cancel(self) -> None:
        """The job has an outcome, and the radio is free, when this returns."""
        if self._child:
            with contextlib.suppress(OSError):
                self._child[1].send(Cancel())
        deadline = time.monotonic() + CANCEL_S
        while not self.outcome(left_s := max(deadline - time.monotonic(), 0)):
            if not left_s:
                self._kill()
                self._fail_job("cancelled")

    def close(self) -> None:
        if self._child:
            self._child[0].terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child[0].wait(3)
            self._kill()
        self._fail_job("interrupted: the sensor was stopped")

    def _fail_job(self, why: str) -> None:
        if self._began:
            (started, began), self._began = self._began, None
            self._outcome = Outcome(
                False, why, started, timedelta(seconds=time.monotonic() - began)
            )

    def _spawn(self) -> None:
        ours, theirs = Pipe()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "scheduler.radio.child", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env=_environment(self._options),
                stdin=subprocess.DEVNULL,
                # Out of reach of Ctrl-C, so that its parent decides how it ends.
                process_group=0,
            )
        ours.send(self._options)
        self._child = process, ours
        self._silence = self._patience(FIRST_WORD_S)
        self._failures = 0

    def _take_reports(self) -> bool:
        news = False
        try:
            while self._child and self._child[1].poll():
                report = self._child[1].recv()
                self._silence = self._patience(SILENCE_S)
                self._take(report)
                news |= report != Pulse() and not isinstance(report, Sight)
        except (EOFError, OSError):
            self._lose(None)
            return True
        return news

    def _take(self, report: Report) -> None:
        match report:
            case Outcome():
                self._outcome, self._began = report, None
            case Sight():
                self._on_sight(report)
            case Opening():
                self._opening = self._patience(self._open_s)
            case RadioReport(radio, fault):
                self._opening = None
                self._failures = self._failures + 1 if fault else 0
                self._change(radio=radio or self.state.radio, fault=fault or self.state.fault)
                self._declare_working()
            case Peripherals():
                self._change(peripherals=report)
            case Ready():
                self._ready = True
                self._declare_working()
            case Pulse(fault) if fault:
                self._lose(fault)

    def _declare_working(self) -> None:
        """Only with the radio open and the kernels loaded, for a child may die at either."""
        if self._ready and not self._failures:
            self._deaths = 0
            self._change(fault=None)

    def _patience(self, seconds: float) -> Patience:
        return Patience(seconds, lambda: self._child is not None and is_at_work(self._child[0].pid))

    def _check_deadlines(self) -> None:
        if self._child and self._silence.has_run_out():
            self._lose(f"the radio process hung: it was silent for {self._silence.seconds:g} s")
        elif self._opening and self._opening.has_run_out():
            self._lose(f"the radio's driver hung: it did not open in {self._open_s:g} s")

    def replace_if_failing(self) -> None:
        if self._failures >= FAILURES_PER_PROCESS:
            self.close()
            self._failures = 0

    def _lose(self, fault: str | None) -> None:
        code = self._kill()
        how = signal.Signals(-code).name if code and code < 0 else f"exit status {code}"
        self._change(fault=fault or f"interrupted: the radio process crashed ({how})")
        self._fail_job(self.state.fault or "")
        self._restart_at = time.monotonic() + min(2.0**self._deaths - 1, MAX_RESTART_DELAY_S)
        self._deaths = min(self._deaths + 1, 10)

    def _kill(self) -> int | None:
        child, self._child = self._child, None
        self._ready, self._opening = False, None
        if child is None:
            return None
        process, connection = child
        connection.close()
        process.kill()
        if self._began and (rotator := build_rotator(self._options)):
            # The child may have left it turning. In a thread, since it may also be away.
            threading.Thread(target=rotator.stop, name="rotator").start()
        # A process inside a dead USB device's system call may not go even now.
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(2)
        return process.returncode

    def _change(self, **changes: Any) -> None:
        before, self.state = self.state, self.state.model_copy(update=changes)
        if self.state.fault != before.fault:
            if self.state.fault:
                log.warning("The radio is not working: %s", self.state.fault)
            elif self.state.radio:
                log.info("The radio is working: %s", self.state.radio.model)
        if self.state != before:
            self._on_change(self.state)
