"""Tells another thread how long the radio has been inside its current call."""

import time
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar

from hardware.radios.interface import Radio, Samples, Settings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Call(NamedTuple):
    name: str
    # On the monotonic clock.
    began: float


class WatchedRadio(Radio):
    """Python cannot interrupt a driver, but a supervisor that is told of a hang can kill it."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self.info = radio.info
        self.paced = radio.paced
        self.call: Call | None = None

    def _watch(
        self,
        method: Callable[Arguments, Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        self.call = Call(method.__name__, time.monotonic())
        try:
            return method(*args, **kwargs)
        finally:
            self.call = None

    def tune(self, settings: Settings) -> Settings:
        return self._watch(self._radio.tune, settings)

    def start(self, count: int) -> float:
        return self._watch(self._radio.start, count)

    def read(self, into: Samples) -> int:
        return self._watch(self._radio.read, into)

    def confirm(self) -> None:
        self._watch(self._radio.confirm)

    def stop(self) -> None:
        self._watch(self._radio.stop)

    def close(self) -> None:
        self._watch(self._radio.close)
