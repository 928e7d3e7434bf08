"""The sample clock of a radio that has no hardware."""

import time
from collections.abc import Callable

from hardware.errors import SamplesLostError

# About what an RTL-SDR's buffers hold.
BACKLOG_S = 1.0


class SampleClock:
    """Releases samples no sooner than a converter would, and loses them if they wait too long."""

    def __init__(
        self,
        sample_rate: float,
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._sample_rate = sample_rate
        self._now = now
        self._sleep = sleep
        self._started = now()

    def wait_for(self, sample: int) -> None:
        early_s = self._started + sample / self._sample_rate - self._now()
        if early_s < -BACKLOG_S:
            raise SamplesLostError("the radio overflowed: samples were not read fast enough")
        if early_s > 0:
            self._sleep(early_s)
