"""The history reduced to pixels, on true axes and with bounded work. NaN where it has nothing."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.history import grains, tiles
from bandwatch.monitoring.history.reading import STREAMED, History, Limits
from bandwatch.monitoring.spectrum import Values

# No more than a screen shows, since a browser that shrinks a picture may drop a peak.
WIDTH, HEIGHT = 600, 300
_MOST_ROWS = 750
# In `reading`'s measure of work. The hours of a quarter of a year at 10,000 points fit the second.
_WATERFALL_WORK, _OCCUPANCY_WORK = 2.5e7, 7.5e7
# However many points there are, this many summaries may be read.
_FEWEST_SUMMARIES = 100
_HOUR, _HOURS = timedelta(hours=1), 24


class Waterfall(NamedTuple):
    # The highest level in each pixel, with the earliest row first.
    levels: Values
    row_length: timedelta


class Occupancy(NamedTuple):
    # In percent, for each hour of the day: the mean over the band, and each pixel's busiest point.
    of_band: Values
    busiest: Values
    # Later than the period's start if that was too much to read.
    since: datetime


def band_of(history: History) -> tuple[float, float]:
    lows, highs = history.bounds
    return float(lows[0]), float(highs[-1])


def across(history: History, values: Values, combine: np.ufunc = np.fmax) -> Values:
    """From the history's columns, which are the last axis, to pixels."""
    (lows, highs), edges = history.bounds, np.linspace(*band_of(history), WIDTH + 1)
    firsts, ends = np.searchsorted(highs, edges[:-1], "right"), np.searchsorted(lows, edges[1:])
    padded = np.concatenate([values, values[..., -1:]], axis=-1)
    pooled = combine.reduceat(padded, np.column_stack([firsts, ends]).ravel(), axis=-1)
    return np.where(ends > firsts, pooled[..., ::2], np.nan)


def waterfall_of(whole: History, interval: timedelta) -> Waterfall:
    """`whole` has one row, with results. Each is drawn until the next was due."""
    start, length = whole.period.start, whole.period.row_length
    levels = np.full((HEIGHT, WIDTH), np.nan, np.float32)
    step, pieces = _finest_pieces(whole)
    for piece in pieces:
        summaries = piece.summaries()
        for time, series in piece.rows():
            pixels = across(piece, series["maximum"])
            for node in summaries[time]:
                top = min(max(int((node.first - start) / length * HEIGHT), 0), HEIGHT - 1)
                bottom = round((node.last + interval - start) / length * HEIGHT)
                rows = levels[top : max(bottom, top + 1)]
                np.fmax(rows, pixels, out=rows)
    longest = max(step, *(piece.period.step or 0 for piece in pieces))
    return Waterfall(levels, max(timedelta(seconds=longest), length / HEIGHT))


def _finest_pieces(whole: History) -> tuple[int, list[History]]:
    (start, stop), (low, high) = _measured(whole), band_of(whole)
    asked = {"statistics": ("maximum",), "frequency_step": (high - low) / WIDTH / 2}
    for step in (1, *grains.GRAINS[:-1]):
        if (stop - start).total_seconds() <= step * _MOST_ROWS:
            with contextlib.suppress(InvalidInputError):
                limits = _limits(whole, _WATERFALL_WORK)
                return step, list(_pieces(whole, start, stop, step, limits, asked))
    step = grains.GRAINS[-1]
    return step, list(_pieces(whole, start, stop, step, STREAMED, asked))


def occupancy_of(whole: History) -> Occupancy | None:
    """None if the history has no hours left of this period, but only longer summaries."""
    since, pieces = _latest_hours(whole)
    shape = _HOURS, len(pieces[0].frequencies)
    sums, counts = np.zeros((2, *shape), np.float32)
    for piece in pieces:
        if (piece.period.step or piece.period.row_length.total_seconds()) > grains.HOUR:
            return None
        summaries = piece.summaries()
        for time, series in piece.rows():
            results = np.float32(sum(node.results for node in summaries[time]))
            sums[time.hour] += results * np.fmax(series["occupancy"], 0)
            counts[time.hour] += results * np.isfinite(series["occupancy"])
    with np.errstate(invalid="ignore"):
        return Occupancy(sums.sum(1) / counts.sum(1), across(pieces[0], sums / counts), since)


def _latest_hours(whole: History) -> tuple[datetime, list[History]]:
    (start, stop), (low, high) = _measured(whole), band_of(whole)
    is_long = len(whole.frequencies) > tiles.POINTS
    pooling = (high - low) / tiles.POINTS if is_long else None
    asked = {"statistics": ("occupancy",), "frequency_step": pooling}
    since, days = whole.period.start, (stop - start).days
    while days:
        with contextlib.suppress(InvalidInputError):
            limits = _limits(whole, _OCCUPANCY_WORK)
            pieces = list(_pieces(whole, start, stop, grains.HOUR, limits, asked))
            if all(piece.period.step in (None, grains.HOUR) for piece in pieces):
                return since, pieces
        days = days * 2 // 3
        since = start = grains.ceiling(stop - timedelta(days=max(days, 1)), grains.HOUR)
    return since, list(_pieces(whole, start, stop, grains.HOUR, STREAMED, asked))


def _measured(whole: History) -> tuple[datetime, datetime]:
    """The period without the empty hours at its ends."""
    (nodes,) = whole.summaries().values()
    start = grains.floor(min(node.first for node in nodes), grains.HOUR)
    stop = grains.floor(max(node.last for node in nodes), grains.HOUR) + _HOUR
    return max(start, whole.period.start), min(stop, whole.period.stop)


def _limits(whole: History, work: float) -> Limits:
    return STREAMED._replace(work=max(work, _FEWEST_SUMMARIES * len(whole.frequencies)))


def _pieces(
    whole: History,
    start: datetime,
    stop: datetime,
    step: int,
    limits: Limits,
    asked: dict[str, Any],
) -> Iterator[History]:
    """Rows on multiples of the step, as summaries lie, and the shorter ones before and after."""
    first = min(grains.ceiling(start, step), stop)
    last = max(grains.floor(stop, step), first)
    for begins, ends, row in ((start, first, None), (first, last, step), (last, stop, None)):
        if begins < ends:
            question = replace(whole.question, start=begins, stop=ends, time_step=row, **asked)
            yield History(whole.setup, question, limits)
