"""How processes on one host wake each other by name, and tell whether another is well.

Both go through the home and not the broker, which may be down.
"""

import contextlib
import errno
import os
import signal
import struct
import time
from typing import Literal, Self

from bandwatch.service.home import ServiceHome

# Several times the longest that one step of the loop may block.
STALE_S = 20.0
FATAL_S = 120
# The monotonic clock, which all processes share and no clock step moves, and whether all is well.
_BEAT = struct.Struct("d?")

Health = Literal["well", "troubled", "stuck", "absent"]


class Heartbeat:
    """Held open by the process that it stands for. Its pipe has a reader only while that lives."""

    def __init__(self, home: ServiceHome, name: str, *, watchdog: bool = False) -> None:
        """With `watchdog`, a process that stops beating ends, for whatever runs it to restart."""
        self._watchdog = watchdog
        pipe = home.run / f"{name}.wake"
        with contextlib.suppress(FileExistsError):
            os.mkfifo(pipe)
        # Read and write, so that it never reads as ended.
        self.wakeups = os.open(pipe, os.O_RDWR | os.O_NONBLOCK)
        self._beats = os.open(home.run / f"{name}.beat", os.O_WRONLY | os.O_CREAT, 0o644)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self.wakeups)
        os.close(self._beats)

    def beat(self, *, well: bool = True) -> None:
        if self._watchdog:
            signal.alarm(FATAL_S)
        with contextlib.suppress(OSError):
            os.pwrite(self._beats, _BEAT.pack(time.monotonic(), well), 0)

    def take_wakeups(self) -> bool:
        try:
            return bool(os.read(self.wakeups, 2**16))
        except BlockingIOError:
            return False


def wake(home: ServiceHome, name: str) -> None:
    """A wake-up that is lost costs only a moment, after which the process looks anyway."""
    _write(home, name, b"!")


def health(home: ServiceHome, name: str, stale_s: float = STALE_S) -> Health:
    if not _write(home, name, b""):
        return "absent"
    try:
        beat, well = _BEAT.unpack((home.run / f"{name}.beat").read_bytes())
    except (OSError, struct.error):
        return "troubled"
    if abs(time.monotonic() - beat) > stale_s:
        return "stuck"
    return "well" if well else "troubled"


def _write(home: ServiceHome, name: str, message: bytes) -> bool:
    """Whether anyone holds the pipe."""
    try:
        pipe = os.open(home.run / f"{name}.wake", os.O_WRONLY | os.O_NONBLOCK)
        try:
            os.write(pipe, message)
        finally:
            os.close(pipe)
    except OSError as error:
        return error.errno == errno.EAGAIN
    return True
