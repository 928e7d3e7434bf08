"""Tell a process that is stuck from one that is only short of the processor or the disk."""

import contextlib
import time
from collections.abc import Callable

import psutil

# While the process is at work, or queueing to be, time counts at this rate. So one that spins
# for ever is still found out.
BUSY_RATE = 0.1
# A longer interval between two looks means that the watcher was not running either.
LONGEST_LOOK_S = 3.5
OVERDUE_S = 2.0


class Patience:
    """Runs out once a process has had `seconds` in which it could have answered."""

    def __init__(
        self, seconds: float, is_busy: Callable[[], bool], now: Callable[[], float] = time.monotonic
    ) -> None:
        self.seconds = self._left_s = seconds
        self._is_busy = is_busy
        self._now = now
        self._began = self._looked = now()

    @property
    def waited_s(self) -> float:
        return self._now() - self._began

    def has_run_out(self) -> bool:
        before, self._looked = self._looked, self._now()
        elapsed_s = min(self._looked - before, LONGEST_LOOK_S)
        # Asking costs a read of /proc, which an idle sensor is spared.
        is_overdue = self.waited_s > OVERDUE_S
        self._left_s -= elapsed_s * (BUSY_RATE if is_overdue and self._is_busy() else 1)
        return self._left_s < 0


def is_at_work(pid: int) -> bool:
    """Whether any of its threads is running, waiting to run, or waiting for the disk."""
    at_work = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
    with contextlib.suppress(psutil.Error):
        threads = psutil.Process(pid).threads()
        return any(psutil.Process(thread.id).status() in at_work for thread in threads)
    return False
