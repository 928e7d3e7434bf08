"""Run each of a service's processes as a fork, and restart any that dies or is stuck.

Forks share the memory of all that was imported before, which is most of what each one needs.
"""

import contextlib
import gc
import logging
import os
import select
import signal
import socket
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from setproctitle import setproctitle

from bandwatch.documents.errors import SensorError
from bandwatch.service.options import ServiceOptions
from bandwatch.service.supervision import heartbeat
from bandwatch.service.supervision.probe import WebProbe
from bandwatch.service.supervision.processes import die_with_parent, set_up_logging

log = logging.getLogger(__name__)

TICK_S, HURRIED_TICK_S = 3.0, 0.05
# A process that has lived this long is restarted at once; one that keeps dying, ever later.
SETTLED_S, MAX_RESTART_DELAY_S = 5.0, 30.0
STUCK_S = 60.0
STOP_S = 8.0
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_SIGNALS = {*_STOP_SIGNALS, signal.SIGCHLD}


@dataclass
class Child:
    name: str
    run: Callable[[], None]
    # What it gets if the supervisor is killed.
    last_word: signal.Signals = signal.SIGKILL
    # The one descriptor that it inherits.
    keeps: int | None = None
    # For a process that has no heartbeat.
    probe: WebProbe | None = None
    pid: int | None = None
    started_at: float = 0
    restart_at: float = 0
    delay_s: float = 0

    def keep_running(self, now: float, log_level: str) -> None:
        if (code := self.reap()) is not None:
            settled = now - self.started_at > SETTLED_S or code == -signal.SIGKILL
            self.delay_s = 0 if settled else min(2 * self.delay_s + 0.5, MAX_RESTART_DELAY_S)
            self.restart_at = now + self.delay_s
            log.warning("The %s process ended with status %s; restarting it", self.name, code)
        if self.pid is None and now >= self.restart_at:
            self.started_at, parent = now, os.getpid()
            # Blocked, or a signal meant for the fork could reach our handlers in it.
            before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
            self.pid = os.fork() or self._live(parent, log_level)
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def reap(self) -> int | None:
        """Its exit status, the first time that it is found to have ended."""
        pid, status = os.waitpid(self.pid, os.WNOHANG) if self.pid else (0, 0)
        if not pid:
            return None
        self.pid = None
        return os.waitstatus_to_exitcode(status)

    def send(self, number: signal.Signals) -> None:
        if self.pid:
            os.kill(self.pid, number)

    def _live(self, parent: int, log_level: str) -> NoReturn:
        code = 1
        try:
            self._leave_parent(parent)
            set_up_logging(self.name, log_level)
            self.run()
            code = 0
        except SystemExit as leaving:
            code = leaving.code if isinstance(leaving.code, int) else int(bool(leaving.code))
        except SensorError as error:
            log.error("%s", error)
        except BaseException:
            log.exception("The %s process failed", self.name)
        finally:
            # Unwinding further would run the supervisor's own clean-up.
            os._exit(code)

    def _leave_parent(self, parent: int) -> None:
        die_with_parent(self.last_word)
        if os.getppid() != parent:
            sys.exit()
        # Out of reach of Ctrl-C, so that it is stopped once, by the supervisor.
        os.setpgid(0, 0)
        signal.set_wakeup_fd(-1)
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        kept = self.keeps or sys.stderr.fileno()
        os.closerange(3, kept)
        os.closerange(kept + 1, os.sysconf("SC_OPEN_MAX"))
        # Celery chatters on standard output. Our logs go to standard error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # Only the supervisor speaks for the service, and gunicorn would too.
        os.environ.pop("NOTIFY_SOCKET", None)
        setproctitle(f"bandwatch {self.name}")


def supervise(children: list[Child], options: ServiceOptions, announcement: str) -> None:
    """Until a signal says to stop. The first child's health stands for the whole service's.

    `announcement` is printed once it is well.
    """
    signals, announced = _signal_pipe(), False
    # A pass of the collector would write to every shared page.
    gc.freeze()
    try:
        while True:
            for child in children:
                child.keep_running(time.monotonic(), options.log_level)
            health, *_ = [_check(child, options) for child in children]
            if health == "well" and not announced:
                announced = True
                print(announcement, flush=True)
                _tell_systemd("READY=1")
            if announced and health in ("well", "troubled"):
                _tell_systemd("WATCHDOG=1")
            calm = announced and all(child.pid for child in children)
            caught, _, _ = select.select([signals], [], [], TICK_S if calm else HURRIED_TICK_S)
            if caught and _STOP_SIGNALS.intersection(os.read(signals, 1024)):
                return
    finally:
        _tell_systemd("STOPPING=1")
        _stop(children)


def _signal_pipe() -> int:
    """Each signal's number can be read from it. Under nohup, a hang-up stays ignored."""
    readable, writable = os.pipe()
    os.set_blocking(writable, False)
    signal.set_wakeup_fd(writable)
    for number in _SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    return readable


def _check(child: Child, options: ServiceOptions) -> heartbeat.Health:
    if child.probe and child.probe.is_stuck(time.monotonic()):
        log.error("The %s process has stopped answering", child.name)
        child.send(signal.SIGKILL)
    state = heartbeat.health(options.folders, child.name, STUCK_S)
    if state == "stuck" and time.monotonic() - child.started_at > STUCK_S:
        log.error("The %s process has been stuck for %g s", child.name, STUCK_S)
        child.send(signal.SIGKILL)
    return state


def _stop(children: list[Child]) -> None:
    for number in (signal.SIGTERM, signal.SIGKILL):
        deadline = time.monotonic() + STOP_S
        for child in children:
            child.send(number)
        while any(child.pid for child in children) and time.monotonic() < deadline:
            time.sleep(HURRIED_TICK_S)
            for child in children:
                child.reap()


def _tell_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        address = f"\0{address[1:]}" if address.startswith("@") else address
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as bus, contextlib.suppress(OSError):
            bus.sendto(message.encode(), socket.MSG_DONTWAIT, address)
