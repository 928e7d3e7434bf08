"""Wait for an entry's result, and notice when none will come."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from bandwatch.client.errors import ClientError, WaitTimeoutError
from bandwatch.client.records import Entry, Result

FIRST_POLL_S, LONGEST_POLL_S = 0.05, 2.0
# scos-sensor is asked this often whether it still works. It pauses between tasks, for a callback.
CHECK_EVERY_S, IDLE_CHECKS = 10.0, 4
DEAD_SCHEDULER = "the sensor's scheduler is dead, and runs no task until the sensor is restarted"


def poll(look: Callable[[], Result | None], name: str, timeout_s: float | None) -> Result:
    began, delay_s = time.monotonic(), FIRST_POLL_S
    while (result := look()) is None:
        if timeout_s is not None and time.monotonic() - began > timeout_s:
            raise WaitTimeoutError(f"{name} gave no result within {timeout_s:g} s")
        time.sleep(delay_s)
        delay_s = min(1.5 * delay_s, LONGEST_POLL_S)
    return result


def awaited(entry: Entry, latest: Callable[[], list[Result]]) -> Result | None:
    """Which of the `latest` results, newest first, ends the wait."""
    is_endless = entry.repeats and entry.stop is None
    if entry.is_active and not is_endless:
        return None
    results = latest()
    finished = next((each for each in results if each.is_finished), None)
    if entry.is_active or (is_endless and finished):
        return finished
    # scos-sensor ends an entry when it queues the last task, which has no result until it begins.
    if entry.is_of_scos_sensor and entry.next_task_id - 1 > (results[0].task_id if results else 0):
        return None
    if not results:
        raise ClientError(f"{entry.name} is not active, and has no result")
    return results[0] if results[0].is_finished else None


@dataclass
class ScosWatch:
    """Nothing restarts scos-sensor's scheduler, and a task that it has lost looks queued."""

    is_dead: Callable[[], bool]
    is_measuring: Callable[[], bool]
    _checked: float = -math.inf
    _idle_checks: int = 0

    def check(self, entry: Entry) -> None:
        if time.monotonic() - self._checked < CHECK_EVERY_S:
            return
        if self.is_dead():
            raise ClientError(DEAD_SCHEDULER)
        self._idle_checks = 0 if entry.is_active or self.is_measuring() else self._idle_checks + 1
        if self._idle_checks == IDLE_CHECKS:
            raise ClientError(
                f"{entry.name} is not active, and its last task, {entry.next_task_id - 1}, has no "
                "result: it was deleted, or lost in a restart"
            )
        self._checked = time.monotonic()
