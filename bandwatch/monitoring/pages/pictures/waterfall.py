"""A waterfall's rows, and the result behind a point of it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from bandwatch.monitoring.history.reading import Extent, History
from bandwatch.monitoring.models import Quality
from bandwatch.monitoring.pages.pictures import rhythm
from bandwatch.monitoring.pages.pictures.columns import Columns
from bandwatch.monitoring.pages.pictures.framing import STEPS, TICK, Frame

# A row is drawn up to the next if that comes within this many spacings.
_ON_TIME = 1.5
# The search for one result cuts its time into so many parts, so many times at most.
_PARTS, _CUTS = 32, 6


def waterfall(frame: Frame, statistic: str, rows: int, columns: int, cursor: str) -> dict[str, Any]:
    """With the `cursor` of an earlier answer, only the rows that may have changed since."""
    history = _in_rows(frame, statistic, rows)
    grid, extents, period = Columns(history, columns), history.extents(), history.period
    layout, latest = f"{frame.setup.pk} {period.step}", max(extents.items(), default=None)
    newest = f"{layout} {latest[1].last.timestamp() if latest else 0}"
    known, _, seen = cursor.rpartition(" ")
    is_whole = known != layout or not period.step
    wanted = [] if cursor == newest and not is_whole else list(extents)
    source = history
    if wanted and not is_whole:
        # From the last row that it has, which may have grown, and now reaches up to the next.
        had = [time for time in wanted if time.timestamp() <= float(seen)]
        wanted = wanted[max(len(had) - 1, 0) :]
        later = replace(frame, start=wanted[0], stop=period.stop)
        source = later.exactly(period.step, statistic)
    levels = {time: grid.in_bytes(row[statistic]) for time, row in source.rows()} if wanted else {}
    about, is_doubtful = frame.about(history), any(history.counts(Quality.DOUBTFUL))
    return about | {
        "units": "%" if statistic == "occupancy" else about["units"],
        "caveats": sorted(history.circumstances().warnings) if is_doubtful else [],
        "span": [frame.setup.scale.low, frame.setup.scale.high],
        "time_step": period.row_length.total_seconds(),
        "cursor": newest,
        "is_whole": is_whole,
        "columns": grid.runs() if is_whole else None,
        "rows": [row | levels[time] for time, row in _rows(frame, history) if time in levels],
    }


def _in_rows(frame: Frame, statistic: str, most: int) -> History:
    """From a little earlier, for a result that is drawn on into the period."""
    lead = timedelta(seconds=min(_ON_TIME * frame.spacing, 2 * frame.seconds))
    longer = replace(frame, start=frame.start - lead)
    for step in STEPS:
        is_apt = frame.seconds / most <= step <= max(frame.seconds, STEPS[0])
        if is_apt and (history := longer.in_steps_of(step, statistic)):
            return history
    return frame.in_one_row(statistic)


def _rows(frame: Frame, history: History) -> Iterator[tuple[datetime, dict[str, Any]]]:
    extents, period = history.extents(), history.period
    times, length = list(extents), period.row_length.total_seconds()
    overloaded, doubtful = history.counts(Quality.OVERLOADED), history.counts(Quality.DOUBTFUL)
    beats = rhythm.beats(list(extents.values()), frame.pace, frame.spacing)
    for index, (time, beat) in enumerate(zip(times, beats, strict=True)):
        extent, row = extents[time], period.row_of(time)
        # The result after the latest one takes a moment to come in.
        reach = beat.spacing * (_ON_TIME if extent.last == frame.setup.last else 1)
        until = max(time.timestamp() + length, extent.last.timestamp() + reach)
        if index + 1 < len(times):
            following = times[index + 1]
            wait = (extents[following].first - extent.last).total_seconds()
            is_on_time = wait < _ON_TIME * beat.spacing
            until = following.timestamp() if is_on_time else min(until, following.timestamp())
        facts = {
            "time": time.timestamp(),
            "until": round(until, 3),
            "first": extent.first.timestamp(),
            "last": extent.last.timestamp(),
            "results": extent.results,
            "missing": beat.missing,
            "overloaded": overloaded[row],
            "doubtful": doubtful[row],
        }
        yield time, facts


def strongest(frame: Frame) -> Extent | None:
    """When the frame's highest level was measured, as exactly as the history still knows."""
    extent = None
    for _ in range(_CUTS):
        history = frame.exactly(max(round(frame.seconds / _PARTS, 3), 0.001), "maximum")
        peaks = {time: np.fmax.reduce(row["maximum"]) for time, row in history.rows()}
        if not peaks:
            break
        extent = history.extents()[max(peaks, key=lambda t: np.nan_to_num(peaks[t], nan=-np.inf))]
        if extent.results == 1:
            break
        frame = replace(frame, start=extent.first, stop=extent.last + TICK)
    return extent
