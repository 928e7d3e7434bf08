"""The radio child's time with the live view, which any other order ends."""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from actions.live.analyser import Analyser
from bandwatch.documents.errors import SensorError
from hardware.errors import CancelledError, RadioError
from hardware.radios.watched import WatchedRadio
from scheduler.radio.messages import Look, Sight
from scheduler.radio.station import Station

# A little over twenty a second, so that a frame that is late now and then leaves twenty.
FRAME_S = 1 / 21.5
RETRY_S = 1.0


class Turn:
    def __init__(self, order: Look, monotonic: Callable[[], float] = time.monotonic) -> None:
        self.order = order
        # Set from another thread.
        self.interrupted = threading.Event()
        self._monotonic = monotonic

    def take(self, analyser: Analyser, station: Station, send: Callable[[Sight], None]) -> None:
        """Until it is interrupted or its time is up. A fault of the radio is raised."""
        while (radio := station.radio) and self._may_go_on(radio):
            try:
                self._show(analyser, station, radio, send)
            except CancelledError:
                return
            except SensorError as error:
                send(Sight(self.order.serial, str(error)))
                if isinstance(error, RadioError):
                    raise
                self._pause(RETRY_S, radio)

    def _show(
        self,
        analyser: Analyser,
        station: Station,
        radio: WatchedRadio,
        send: Callable[[Sight], None],
    ) -> None:
        """Until the configuration changes."""
        sensor, due = station.sensor(), self._monotonic()
        borrowed = replace(sensor, radio=_Borrowed(radio, lambda: self._may_go_on(radio)))
        with contextlib.closing(analyser.frames(borrowed)) as frames:
            for frame in frames:
                send(Sight(self.order.serial, frame))
                due = max(due + FRAME_S, self._monotonic() - FRAME_S)
                self._pause(due - self._monotonic(), radio)
                if not self._may_go_on(radio) or station.sensor() is not sensor:
                    return

    def _left_s(self, radio: WatchedRadio) -> float:
        """Less the time for a hop that has only just begun, and for tuning back after it."""
        until = math.inf if self.order.until is None else self.order.until
        return until - self._monotonic() - 2 * radio.retune_s

    def _may_go_on(self, radio: WatchedRadio) -> bool:
        return not self.interrupted.is_set() and self._left_s(radio) > 0

    def _pause(self, seconds: float, radio: WatchedRadio) -> None:
        self.interrupted.wait(max(min(seconds, self._left_s(radio)), 0))


class _Borrowed(WatchedRadio):
    """Begins nothing once the turn is over."""

    def __init__(self, radio: WatchedRadio, may_go_on: Callable[[], bool]) -> None:
        super().__init__(radio, threading.Event())
        self._may_go_on = may_go_on

    def _stop_if_cancelled(self) -> None:
        if not self._may_go_on():
            raise CancelledError("the live view's turn is over")

    def start(self, count: int) -> float:
        self._stop_if_cancelled()
        return super().start(count)

    def confirm(self) -> None:
        """After a doubtful gap, a radio may take seconds to be sure."""
        self.give_way(lambda: not self._may_go_on())
        try:
            super().confirm()
        finally:
            self.give_way(None)

    def advance(self) -> None:
        """Looking must not change which recording a replay gives to the next task."""
