"""The one view that all viewers share, its recent frames, and whether anybody is looking.

Nothing is kept for any one viewer. Each message bears a stamp, which the viewer hands back with
its next request. That says which frames it has missed, and how long its link takes.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from actions.dsp.arrays import Values
from actions.dsp.columns import keep_peaks
from actions.live.analyser import Frame
from actions.live.view import View
from scheduler.radio.live.packing import pack
from scheduler.radio.messages import Sight

# How long after the last request somebody still counts as looking.
LINGER_S = 4.0
# A reply lasts no longer than this, and holds no more frames than its link carries in that time.
REPLY_S, MOST_IN_A_REPLY = 0.5, 10
KEPT_FRAMES = 256
_STAMPS_PER_S = 10**6


class Wanted(NamedTuple):
    # Rises with each retune.
    serial: int
    view: View


@dataclass(frozen=True)
class Occupant:
    """The task that has the radio, or that it is tuned ahead for."""

    entry: str
    # On the monotonic clock.
    start: float
    expected_s: float


class Audience:
    """Thread-safe. `wake` tells the scheduler that what is wanted has changed."""

    def __init__(
        self,
        wake: Callable[[], None] = lambda: None,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self._wake, self._monotonic = wake, monotonic
        self._news = threading.Condition()
        self._last_stamp = 0
        self._wanted = Wanted(0, View())
        self._asked_at = -math.inf
        self._frames: deque[tuple[int, Frame]] = deque()
        self._occupant: Occupant | None = None
        self._fault: str | None = None
        self._problem: str | None = None
        # The stamp of the last change to anything but the levels.
        self._changed = 0

    # For the scheduler.

    def wanted(self) -> Wanted | None:
        """None unless somebody is looking."""
        with self._news:
            if self._monotonic() - self._asked_at <= LINGER_S:
                return self._wanted
            self._frames.clear()
            return None

    def announce(self, occupant: Occupant | None, fault: str | None = None) -> None:
        with self._news:
            if (occupant, fault) != (self._occupant, self._fault):
                self._occupant, self._fault = occupant, fault
                self._note_change()

    def show(self, sight: Sight) -> None:
        with self._news:
            if sight.serial != self._wanted.serial:
                return
            if isinstance(sight.seen, str):
                self._problem = sight.seen
                self._note_change()
            else:
                self._add(sight.seen)

    def _add(self, frame: Frame) -> None:
        frames = self._frames
        if frames and frames[-1][1].scale != frame.scale:
            frames.clear()
        if self._problem or not frames:
            self._problem = None
            self._note_change()
        frames.append((self._stamp(), frame))
        if len(frames) > KEPT_FRAMES:
            # Folded and not dropped, so that no viewer is too slow to see a burst.
            (_, oldest), (stamp, following) = frames.popleft(), frames[0]
            frames[0] = stamp, _folded([oldest, following])
        self._news.notify_all()

    # For the viewers.

    def retune(self, view: View) -> int:
        """Gives its serial."""
        with self._news:
            self._attend()
            if view != self._wanted.view:
                self._start_afresh(view)
            return self._wanted.serial

    def messages(self, after: int, width: int) -> Iterator[bytes]:
        """One reply: what is newer than the stamp `after`, as it comes, in `width` columns."""
        with self._news:
            self._attend()
            now = self._stamp()
            if not 0 < after < now:
                # A newcomer, or one who knew this computer before it was restarted.
                after, count = self._frames[-1][0] - 1 if self._frames else now, 1
            else:
                count = min(max(int(REPLY_S * _STAMPS_PER_S / (now - after)), 1), MOST_IN_A_REPLY)
        deadline = self._monotonic() + REPLY_S
        for index in range(count):
            with self._news:
                has_news = self._await_news(after, deadline)
                if index and not has_news:
                    return
                unseen = [frame for stamp, frame in self._frames if stamp > after]
                head: dict[str, Any] = {"stamp": self._stamp()}
                if not index or self._changed > after:
                    head["state"] = self._state()
            after = head["stamp"]
            if unseen:
                head["frame"], levels = _picture(_folded(unseen), width)
            yield pack(head, levels if unseen else None)

    def _await_news(self, after: int, deadline: float) -> bool:
        def has_news() -> bool:
            return max(self._changed, self._frames[-1][0] if self._frames else 0) > after

        return self._news.wait_for(has_news, deadline - self._monotonic())

    def _attend(self) -> None:
        was_empty = self.wanted() is None
        self._asked_at = self._monotonic()
        if was_empty:
            self._start_afresh(self._wanted.view)

    def _start_afresh(self, view: View) -> None:
        self._frames.clear()
        self._problem = None
        self._note_change()
        self._wanted = Wanted(self._changed, view)
        self._wake()

    def _note_change(self) -> None:
        self._changed = self._stamp()
        self._news.notify_all()

    def _stamp(self) -> int:
        self._last_stamp = max(int(self._monotonic() * _STAMPS_PER_S), self._last_stamp + 1)
        return self._last_stamp

    def _state(self) -> dict[str, Any]:
        state: dict[str, Any] = {
            "serial": self._wanted.serial,
            "view": self._wanted.view.model_dump(exclude_none=True),
        }
        if problem := self._fault or self._problem:
            state["problem"] = problem
        if task := self._occupant:
            elapsed_s = round(self._monotonic() - task.start, 2)
            state["task"] = {"entry": task.entry, "elapsed": elapsed_s, "expected": task.expected_s}
        if self._frames:
            newest = self._frames[-1][1]
            state["scale"] = {k: v for k, v in vars(newest.scale).items() if k != "view"}
            state["warnings"] = newest.warnings
        return state


def _folded(frames: list[Frame]) -> Frame:
    """The newest, with the peaks and the overload of them all."""
    maximum = np.fmax.reduce([each.maximum for each in frames])
    return replace(frames[-1], maximum=maximum, overload=any(each.overload for each in frames))


def _picture(frame: Frame, width: int) -> tuple[dict[str, Any], Values]:
    group = math.ceil(len(frame.mean) / width)
    facts = {"group": group, "pass": frame.passes}
    marks = {"overload": frame.overload, "progress": round(frame.progress % 1, 3)}
    levels = keep_peaks(np.array([frame.mean, frame.maximum]), group)
    return facts | {name: value for name, value in marks.items() if value}, levels
