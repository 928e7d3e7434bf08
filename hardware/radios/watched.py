"""Tells another thread which call the radio is inside, and lets it end a capture."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar

from hardware.errors import CancelledError
from hardware.radios.interface import Radio, Readback, Samples, Settings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
# A slow retune is remembered for this long, unless it was the last.
_REMEMBERED_S = 30
_SPOKEN = {"expect_hops": "change of streaming mode", "find_defaults": "first tuning"}


class Call(NamedTuple):
    """A new object for each call, by which two of one name are told apart."""

    name: str


class WatchedRadio(Radio):
    """Python cannot interrupt a driver, but a supervisor that is told of a hang can kill it."""

    def __init__(self, radio: Radio, cancelled: threading.Event) -> None:
        self._radio = radio
        self._cancelled = cancelled
        self.info = radio.info
        self.paced = radio.paced
        self.slow = radio.slow
        self.call: Call | None = None
        self._tuned: tuple[float, float] | None = None
        # When each ended, and how long it took.
        self._retunes: deque[tuple[float, float]] = deque([(0, 0)], 16)

    @property
    def retune_s(self) -> float:
        """The longest that a change of frequency or rate has lately taken."""
        since = min(time.monotonic() - _REMEMBERED_S, self._retunes[-1][0])
        return max(seconds for ended, seconds in self._retunes if ended >= since)

    def _watch(
        self,
        method: Callable[Arguments, Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        self.call = Call(_SPOKEN.get(method.__name__, method.__name__))
        try:
            return method(*args, **kwargs)
        finally:
            self.call = None

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError("cancelled")

    def find_defaults(self) -> None:
        self._watch(self._radio.find_defaults)
        self.info = self._radio.info

    def tune(self, settings: Settings) -> Settings:
        self._stop_if_cancelled()
        began, actual = time.monotonic(), self._watch(self._radio.tune, settings)
        if self._tuned != (tuned := (settings.frequency, settings.sample_rate)):
            self._tuned, ended = tuned, time.monotonic()
            self._retunes.append((ended, ended - began))
        return actual

    def start(self, count: int) -> float:
        return self._watch(self._radio.start, count)

    def read(self, into: Samples) -> int:
        self._stop_if_cancelled()
        return self._watch(self._radio.read, into)

    def confirm(self) -> None:
        self._watch(self._radio.confirm)

    def give_way(self, is_wanted: Callable[[], bool] | None) -> None:
        self._radio.give_way(is_wanted)

    def readback(self) -> Readback | None:
        return self._watch(self._radio.readback)

    def expect_hops(self, hopping: bool) -> None:
        self._watch(self._radio.expect_hops, hopping)

    def stop(self) -> None:
        self._watch(self._radio.stop)

    def advance(self) -> None:
        self._watch(self._radio.advance)

    def rest(self) -> None:
        self._watch(self._radio.rest)

    def close(self) -> None:
        self._watch(self._radio.close)
