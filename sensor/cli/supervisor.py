"""`bandwatch serve`: run every process, and restart any that dies. It imports no Django."""

import contextlib
import logging
import os
import select
import signal
import socket
import subprocess
import sys
import time
from argparse import Namespace
from functools import partial
from typing import Any

from capabilities.home import Home
from capabilities.options import read_options
from hardware.errors import SensorError
from scheduler.loop import presence
from scheduler.processes import LISTENER_VARIABLE, die_with_parent, set_up_logging
from sensor.cli.listening import listen, url_of

log = logging.getLogger(__name__)

TICK_S = 1.0
# A process that has lived this long is restarted at once; one that keeps dying, ever later.
SETTLED_S, MAX_RESTART_DELAY_S = 5.0, 30.0
STUCK_S = 60.0
STOP_S = 8.0
# For the processes of a `serve` that was killed to end.
HANDOVER_S = 7.0
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def _start(command: str, **options: Any) -> "subprocess.Popen[bytes]":
    # Only the scheduler has something to put in order. The others could hold on for a while.
    last_word = signal.SIGTERM if command == "scheduler" else signal.SIGKILL
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "sensor.cli", command],
        stdin=subprocess.DEVNULL,
        # Out of reach of Ctrl-C, so that each is stopped once, by us.
        process_group=0,
        preexec_fn=partial(die_with_parent, last_word),
        **options,
    )


class Child:
    def __init__(self, name: str, **options: Any) -> None:
        self.name = name
        self._options = options
        self.process: subprocess.Popen[bytes] | None = None
        self.started_at = self._restart_at = self._delay_s = 0.0

    def keep_running(self, now: float) -> None:
        if self.process and (code := self.process.poll()) is not None:
            settled = now - self.started_at > SETTLED_S or code == -signal.SIGKILL
            self._delay_s = 0 if settled else min(2 * self._delay_s + 0.5, MAX_RESTART_DELAY_S)
            self.process, self._restart_at = None, now + self._delay_s
            log.warning("The %s process ended with status %s; restarting it", self.name, code)
        if self.process is None and now >= self._restart_at:
            self.process, self.started_at = _start(self.name, **self._options), now


def serve(arguments: Namespace) -> int:
    warnings: list[str] = []
    options = read_options(warnings=warnings)
    set_up_logging("serve", options.log_level)
    for warning in warnings:
        log.warning("Among the BANDWATCH_ variables, %s", warning)
    home = options.folders
    home.prepare()
    with home.lock("serve") as ours:
        if not ours or not _scheduler_has_gone(home):
            raise SensorError(f"another scheduler is already running in {home.path}")
        with listen(options.bind) as listener:
            # Its output holds the credentials, so it goes straight to the operator.
            if code := _start("setup").wait():
                return code
            _supervise(home, listener)
    return 0


def _scheduler_has_gone(home: Home) -> bool:
    with home.lock("scheduler", HANDOVER_S) as free:
        return free


def _supervise(home: Home, listener: socket.socket) -> None:
    environment = dict(os.environ) | {LISTENER_VARIABLE: str(listener.fileno())}
    # Celery chatters there. Our logs go to standard error.
    watched = [Child("scheduler"), Child("worker", stdout=subprocess.DEVNULL)]
    children = [*watched, Child("web", pass_fds=[listener.fileno()], env=environment)]
    signals = _signal_pipe()
    announced = False
    try:
        while True:
            for child in children:
                child.keep_running(time.monotonic())
            states = [_check(child, home) for child in watched]
            if states[0] == "well" and not announced:
                announced = True
                print(f"Bandwatch is running at {url_of(listener)}", flush=True)
                print(f"Its home is {home.path}. Ctrl-C stops it.", flush=True)
                _tell_systemd("READY=1")
            if announced and states[0] in ("well", "troubled"):
                _tell_systemd("WATCHDOG=1")
            caught, _, _ = select.select([signals], [], [], TICK_S if announced else 0.05)
            if caught and _STOP_SIGNALS.intersection(os.read(signals, 1024)):
                return
    finally:
        _tell_systemd("STOPPING=1")
        _stop([child.process for child in children if child.process])


def _signal_pipe() -> int:
    """Each signal's number can be read from it. Under nohup, a hang-up stays ignored."""
    readable, writable = os.pipe()
    os.set_blocking(writable, False)
    signal.set_wakeup_fd(writable)
    for number in (*_STOP_SIGNALS, signal.SIGCHLD):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    return readable


def _check(child: Child, home: Home) -> presence.Health:
    state = presence.health(home, child.name, STUCK_S)
    if state == "stuck" and child.process and time.monotonic() - child.started_at > STUCK_S:
        log.error("The %s process has been stuck for %g s", child.name, STUCK_S)
        child.process.kill()
    return state


def _stop(processes: "list[subprocess.Popen[bytes]]") -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + STOP_S
    for process in processes:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        process.kill()
        process.wait()


def _tell_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        address = f"\0{address[1:]}" if address.startswith("@") else address
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as bus, contextlib.suppress(OSError):
            bus.sendto(message.encode(), socket.MSG_DONTWAIT, address)


def health(arguments: Namespace) -> int:
    state = presence.health(read_options().folders, arguments.process)
    print(f"The {arguments.process} is {state}.")
    return int(state != "well")
