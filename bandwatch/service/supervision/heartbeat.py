"""How processes on one host wake each other by name, and tell whether another is well.

Both go through the home and not the broker, which may be down.
"""

import contextlib
import errno
import fcntl
import os
import signal
import struct
import time
from typing import Literal, Self

from bandwatch.service.home import ServiceHome

# Several times the longest that one step of the loop may block.
STALE_S = 20.0
FATAL_S = 120
# A beat is a lock on the file: its offset is the monotonic clock, which all processes share and no
# clock step moves, and its length says whether all is well. Unlike a write, that wears no disk.
_LOCK = struct.Struct("hhqqi0q")
_BYTES_PER_S, _WELL, _TROUBLED = 4000, 1, 2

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
            # In steps, so that one beat's lock never merges with the next one's.
            start = 4 * (1 + int(time.monotonic() * _BYTES_PER_S / 4))
            length = _WELL if well else _TROUBLED
            _lock(self._beats, fcntl.F_OFD_SETLK, fcntl.F_WRLCK, start, length)
            _lock(self._beats, fcntl.F_OFD_SETLK, fcntl.F_UNLCK, 0, start)
            _lock(self._beats, fcntl.F_OFD_SETLK, fcntl.F_UNLCK, start + length, 0)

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
        with (home.run / f"{name}.beat").open("rb") as file:
            kind, _, start, length, _ = _lock(file.fileno(), fcntl.F_OFD_GETLK, fcntl.F_RDLCK, 0, 0)
    except OSError:
        return "troubled"
    if kind == fcntl.F_UNLCK:
        return "troubled"
    if abs(time.monotonic() - start / _BYTES_PER_S) > stale_s:
        return "stuck"
    return "well" if length == _WELL else "troubled"


def _lock(handle: int, command: int, kind: int, start: int, length: int) -> tuple[int, ...]:
    request = _LOCK.pack(kind, os.SEEK_SET, start, length, 0)
    return _LOCK.unpack(fcntl.fcntl(handle, command, request))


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
