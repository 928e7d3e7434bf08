"""When an emission appears: along time, and by the hour of the day."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from bandwatch.monitoring.history import grains
from bandwatch.monitoring.models import Sighting

COLUMNS, NARROWEST = 600, 2
# The weakest sighting is drawn this far above the bottom.
_FOOT_DB = 10


class Bar(NamedTuple):
    first: int
    width: int
    # In percent.
    height: int
    strongest: Sighting


class Timeline(NamedTuple):
    bars: list[Bar]
    ticks: list[datetime]
    # The levels at its bottom and its top.
    low: float
    high: float

    @property
    def tick_format(self) -> str:
        return "H:i:s" if self.ticks[-1] - self.ticks[0] < timedelta(hours=1) else "j M H:i"


class Hour(NamedTuple):
    hour: int
    results: int
    height: int


def timeline(sightings: Sequence[Sighting], now: datetime) -> Timeline:
    """Up to now. Of the sightings that would be the same bar, the strongest stands for all."""
    stop = max(now, *(each.stop for each in sightings))
    start = min(stop - timedelta(minutes=1), *(each.start for each in sightings))
    levels = [each.peak_level for each in sightings]
    low, high = min(levels) - _FOOT_DB, max(levels)
    bars = {}
    for each in sorted(sightings, key=lambda each: each.peak_level):
        first, last = (
            int((time - start) / (stop - start) * (COLUMNS - NARROWEST))
            for time in (each.start, each.stop)
        )
        height = round(100 * (each.peak_level - low) / (high - low))
        bars[first, last] = Bar(first, last - first + NARROWEST, height, each)
    ticks = [start + (stop - start) * quarter / 4 for quarter in range(5)]
    return Timeline(list(bars.values()), ticks, low, high)


def by_hour(sightings: Sequence[Sighting]) -> list[Hour]:
    """A sighting's results are taken to be spread evenly over it."""
    results, hour = [0.0] * 24, timedelta(hours=1)
    for each in sightings:
        time, stop = each.start, each.stop + timedelta(milliseconds=1)
        while time < stop:
            end = min(grains.floor(time, grains.HOUR) + hour, stop)
            results[time.hour] += each.results * ((end - time) / (stop - each.start))
            time = end
    most = max(results)
    return [Hour(at, round(n), round(100 * n / most)) for at, n in enumerate(results)]
