"""The arithmetic of slots. Nothing here reads a clock or the database."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from bandwatch.documents.quantities import whole_milliseconds

MILLISECOND = timedelta(milliseconds=1)
# A clock that steps back by less than this, or than one interval, is simply waited for.
CLOCK_SLACK = timedelta(seconds=10)


class DueSlot(NamedTuple):
    """What becomes of an entry's overdue slots."""

    # None if the stop has passed.
    slot: datetime | None
    missed: int
    next_slot: datetime | None


@dataclass(frozen=True)
class Timetable:
    """The slots `start + k × interval` that lie before `stop`.

    A continuous one has no grid. Its next slot is the moment at which its last task ended.
    """

    start: datetime
    interval: timedelta | None = None
    stop: datetime | None = None
    continuous: bool = False

    def first_from(self, moment: datetime) -> datetime | None:
        """The first slot at or after `moment`."""
        if moment <= self.start or self.continuous:
            return self.before_stop(max(moment, self.start))
        return self._on_grid_from(moment)

    def take(self, owed: datetime, served: datetime | None, now: datetime) -> DueSlot:
        """Collapse the slots from `owed` to `now` into the latest of them.

        Slots up to `served` were run before the clock stepped back, so they are not missed.
        """
        stopped = self.stop is not None and now >= self.stop
        if self.continuous:
            # It stays owed, until the task's end gives the next slot.
            return DueSlot(None, 0, None) if stopped else DueSlot(owed, 0, owed)
        if self.interval is None:
            return DueSlot(None, 1, None) if stopped else DueSlot(owed, 0, None)
        until = self.stop - timedelta.resolution if self.stop and stopped else now
        latest = owed + (until - owed) // self.interval * self.interval
        if served and owed <= served:
            owed += ((served - owed) // self.interval + 1) * self.interval
        skipped = (latest - owed) // self.interval
        if stopped:
            return DueSlot(None, max(skipped + 1, 0), None)
        return DueSlot(latest, max(skipped, 0), self.before_stop(latest + self.interval))

    def rewound(self, owed: datetime, served: datetime | None, now: datetime) -> datetime | None:
        """The slot owed, moved back along the grid if the clock has been set far back."""
        if self.continuous and served and served >= self.start:
            return min(now, owed)
        if self.interval and served and served >= self.start and self._is_ahead(served, now):
            return min(self._on_grid_from(now) or owed, owed)
        return owed

    def first_unserved(
        self, moment: datetime, served: datetime | None, now: datetime
    ) -> datetime | None:
        """The first slot from `moment` that has not had its run. A served single slot is now."""
        if self.interval and served and served >= self.start and self._is_ahead(served, now):
            return self._on_grid_from(min(moment, now))
        if served is None or self._is_ahead(served, now):
            served = self.start - MILLISECOND
        if self.interval:
            return self.first_from(max(moment, served + MILLISECOND))
        if self.start > served:
            return self.before_stop(self.start)
        return self.before_stop(max(whole_milliseconds(now), served + MILLISECOND))

    def _is_ahead(self, served: datetime, now: datetime) -> bool:
        return served - now > max(self.interval or CLOCK_SLACK, CLOCK_SLACK)

    def _on_grid_from(self, moment: datetime) -> datetime | None:
        if self.interval is None:
            return None
        return self.before_stop(moment + (self.start - moment) % self.interval)

    def before_stop(self, slot: datetime) -> datetime | None:
        return slot if self.stop is None or slot < self.stop else None


class EntryState(NamedTuple):
    """Where an entry stands in its timetable."""

    timetable: Timetable
    is_active: bool
    owed: datetime | None
    served: datetime | None


def owed_after_edit(
    before: EntryState, timetable: Timetable, is_active: bool, now: datetime
) -> datetime | None:
    """The oldest unserved slot once an entry has been changed, paused or resumed.

    A new start begins afresh. Otherwise what was overdue stays overdue, and the slots of a pause
    are not owed.
    """
    if not is_active:
        return None
    if timetable.continuous:
        unchanged = before.owed and timetable == before.timetable
        return before.owed if unchanged else timetable.first_from(min(before.owed or now, now))
    if timetable.start != before.timetable.start:
        return timetable.first_unserved(timetable.start, before.served, now)
    if not before.is_active:
        return timetable.first_unserved(now, before.served, now)
    if timetable == before.timetable:
        return before.owed
    if timetable.interval is None and before.served and before.served >= timetable.start:
        # Made a one-shot after it has run: it runs once more at most, at the slot that it owed.
        if before.timetable.continuous and before.owed == before.served:
            return None
        keeps = before.owed and (timetable.stop is None or before.owed < timetable.stop)
        return before.owed if keeps else None
    return timetable.first_unserved(min(before.owed or now, now), before.served, now)
