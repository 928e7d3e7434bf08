"""From what a page asks for to a question that the history does not refuse."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.api.history import describe
from bandwatch.monitoring.history import grains
from bandwatch.monitoring.history.choosing import Choice, choose
from bandwatch.monitoring.history.grains import DAY, HOUR
from bandwatch.monitoring.history.reading import QUICK, STREAMED, History, Question
from bandwatch.monitoring.models import Quality, Setup, Source
from bandwatch.monitoring.project import Pace, project
from bandwatch.monitoring.spectrum import Scale

RANGES = {"hour": HOUR, "day": DAY, "week": 7 * DAY, "month": 30 * DAY}
EVERYTHING = "all"
TICK = timedelta(milliseconds=1)
# With no period given, a picture has room for this many of the latest results.
FEWEST_LATEST, MOST_LATEST, SHORTEST_S = 20, 100, 30
# Each is a multiple of every grain below it, so that a row is made of few summaries.
STEPS = (
    *(0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800),
    *(hours * HOUR for hours in (1, 2, 3, 6, 12)),
    *(2**power * DAY for power in range(13)),
)
# A picture holds a few rows at a time, so only the work counts.
_IN_A_SECOND = QUICK._replace(values=STREAMED.values * 100)
_HOWEVER_LONG = STREAMED._replace(values=_IN_A_SECOND.values)


@dataclass(frozen=True)
class Frame:
    """One setup, over a period and a band that are both given in full."""

    setup: Setup
    choice: Choice
    start: datetime
    stop: datetime
    low: float
    high: float
    leave_out: tuple[Quality, ...]
    pace: Pace | None

    @property
    def seconds(self) -> float:
        return (self.stop - self.start).total_seconds()

    @property
    def spacing(self) -> float:
        return _spacing(self.setup, self.pace)

    def question(self, *statistics: str) -> Question:
        low, high = _points_for(self.setup.scale, self.low, self.high)
        return Question(self.start, self.stop, None, low, high, None, statistics, self.leave_out)

    def in_one_row(self, *statistics: str) -> History:
        try:
            return History(self.setup, self.question(*statistics), _IN_A_SECOND)
        except InvalidInputError:
            return self.exactly(None, *statistics)

    def in_steps_of(self, step: float, statistic: str) -> History | None:
        """Rows that begin at multiples of the step. None if they would take too long to read."""
        start, stop = grains.floor(self.start, step), grains.ceiling(self.stop, step)
        question = replace(self.question(statistic), start=start, stop=stop, time_step=step)
        try:
            return History(self.setup, question, _IN_A_SECOND)
        except InvalidInputError:
            return None

    def exactly(self, step: float | None, *statistics: str) -> History:
        question = replace(self.question(*statistics), time_step=step)
        return History(self.setup, question, _HOWEVER_LONG)

    def about(self, history: History) -> dict[str, Any]:
        """What every picture says of itself."""
        described = describe(history, self.choice)
        kept = ("setup", "units", "reference", "resolution_bandwidth", "left_out")
        return {key: described[key] for key in kept} | {
            # The pages say in their own words what has been read.
            "warnings": [each for each in described["warnings"] if "rounded_period" not in each],
            "read": [history.period.start.timestamp(), history.period.stop.timestamp()],
            "period": [self.start.timestamp(), self.stop.timestamp()],
            "band": [self.low, self.high],
            "results": sum(described["counts"]),
        }


def frame_of(sources: QuerySet[Source], query: dict[str, Any], now: datetime) -> Frame | None:
    """None if nothing has been measured."""
    start, stop = query.get("start"), query.get("stop")
    if query.get("last") in RANGES:
        start, stop = now - timedelta(seconds=RANGES[query["last"]]), now
    low, high = query.get("frequency_start"), query.get("frequency_stop")
    question = Question(start, stop, None, low, high)
    choice = choose(sources, question, query.get("setup"))
    if (setup := choice.setup) is None:
        return None
    pace = project().pace(setup.source)
    if not (start and stop):
        spacing = _spacing(setup, pace)
        if start or stop:
            start, stop = _completed(setup, start, stop, now)
        else:
            start, stop = _latest(setup, spacing, now, query.get("last") == EVERYTHING)
        choice = choose(sources, replace(question, start=start, stop=stop), setup.pk)
    band = _band(setup.scale, low, high)
    return Frame(setup, choice, start, stop, *band, query.get("leave_out", ()), pace)


def _spacing(setup: Setup, pace: Pace | None) -> float:
    """The seconds from one result to the next, as far as they are known in advance."""
    return max(pace.seconds if pace else 0, setup.seconds, STEPS[0])


def _completed(
    setup: Setup, start: datetime | None, stop: datetime | None, now: datetime
) -> tuple[datetime, datetime]:
    shortest = timedelta(seconds=SHORTEST_S)
    start = start or min(setup.first, (stop or now) - shortest)
    return start, stop or max(now, setup.last + TICK, start + shortest)


def _latest(
    setup: Setup, spacing: float, now: datetime, is_everything: bool
) -> tuple[datetime, datetime]:
    """Up to now, so that an outage shows, unless that would leave little else to see."""
    most = np.inf if is_everything else MOST_LATEST * spacing
    fewest = max(FEWEST_LATEST * min(spacing, DAY), SHORTEST_S)

    def length_to(stop: datetime) -> timedelta:
        return timedelta(seconds=max(min((stop - setup.first).total_seconds(), most), fewest))

    is_going_on = timedelta(0) < now - setup.last < length_to(setup.last) / 2
    stop = now if is_going_on else setup.last + timedelta(seconds=min(spacing, DAY))
    return stop - length_to(stop), stop


def _band(scale: Scale, low: float | None, high: float | None) -> tuple[float, float]:
    """No wider than what was measured, and no narrower than a point."""
    step = min(each.step for each in scale.segments)
    low = min(max(low or 0, scale.low), scale.high - step)
    return low, max(min(scale.high if high is None else high, scale.high), low + step)


def _points_for(scale: Scale, low: float, high: float) -> tuple[float, float]:
    """The first and the last that reach into the band. There is always one."""
    points, reach = scale.frequencies, 0.499 * max(each.step for each in scale.segments)
    first, end = np.searchsorted(points, (low - reach, high + reach)).tolist()
    first = min(first, len(points) - 1)
    return float(points[first]), float(points[max(end - 1, first)])
