"""Tells another thread which call the radio is inside, and lets it end a capture."""

import threading
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar

from hardware.errors import CancelledError
from hardware.radios.interface import Radio, Readback, Samples, Settings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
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
        return self._watch(self._radio.tune, settings)

    def start(self, count: int) -> float:
        return self._watch(self._radio.start, count)

    def read(self, into: Samples) -> int:
        self._stop_if_cancelled()
        return self._watch(self._radio.read, into)

    def confirm(self) -> None:
        self._watch(self._radio.confirm)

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
