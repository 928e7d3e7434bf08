"""Share a stream's work with a second core, once one core proves too slow for the radio."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

# Of real time. The rest is left for the thread that reads the radio.
_BUSIEST = 0.6
# The first blocks are slow on any machine, while memory is claimed and caches fill.
_WARM_UP_S = 0.05


class SecondCore:
    """Runs jobs one at a time and in order, so results do not depend on where they ran.

    They run in the caller's thread while it keeps up, which costs less in all.
    """

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._began = time.thread_time()
        self._pool = ThreadPoolExecutor(1, "second core")
        self._running: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        self._pool.shutdown()
        if self._running and not failure:
            self._running.result()

    def run(self, job: Callable[[], None], position: int) -> None:
        """`position` is the number of samples that have been worked on so far."""
        if self._running:
            self._running.result()
        elif (
            time.thread_time() - self._began < _WARM_UP_S + _BUSIEST * position / self._sample_rate
        ):
            job()
            return
        self._running = self._pool.submit(job)
