"""A period as one spectrum, and as the hours of a day."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from bandwatch.monitoring.history.grains import HOUR
from bandwatch.monitoring.history.reading import History
from bandwatch.monitoring.pages.pictures.columns import Columns
from bandwatch.monitoring.pages.pictures.framing import TICK, Frame

STATISTICS = ("minimum", "median", "maximum")
# Of a period's end, the most that can be read quickly hour by hour.
_HOURS_TRIED = (31 * 24, 7 * 24, 24, 1)


def spectrum(frame: Frame, columns: int) -> dict[str, Any]:
    history = frame.in_one_row(*STATISTICS)
    grid = Columns(history, columns)
    series = {name: grid.in_tenths(rows[0]) for name, rows in history.series().items()}
    return frame.about(history) | {"columns": grid.runs(), "series": series}


def occupancy_by_hour(frame: Frame, columns: int) -> dict[str, Any]:
    """For each hour of the UTC day, the mean over the results that measured each point."""
    if (history := _in_hours(frame)) is None:
        return {"band": [frame.low, frame.high], "columns": [], "rows": []}
    grid, extents = Columns(history, columns), history.extents()
    totals, weights = np.zeros((2, 24, len(history.frequencies)), np.float32)
    results = [0] * 24
    for time, row in history.rows():
        count = extents[time].results
        totals[time.hour] += np.nan_to_num(row["occupancy"]) * count
        weights[time.hour] += np.isfinite(row["occupancy"]) * count
        results[time.hour] += count
    rows = [
        {"hour": hour, "results": count}
        | grid.in_bytes(totals[hour] / np.where(weights[hour], weights[hour], np.nan))
        for hour, count in enumerate(results)
        if count
    ]
    return frame.about(history) | {"columns": grid.runs(), "rows": rows}


def _in_hours(frame: Frame) -> History | None:
    stop = max(min(frame.stop, frame.setup.last + TICK), frame.start + TICK)
    for hours in _HOURS_TRIED:
        end = replace(frame, start=max(frame.start, stop - timedelta(hours=hours)), stop=stop)
        if (history := end.in_steps_of(HOUR, "occupancy")) and history.period.step == HOUR:
            return history
    return None
