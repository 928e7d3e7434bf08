"""Answer a question about the history."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import format_hertz
from bandwatch.monitoring.history import grains, planning, pooling, tiles
from bandwatch.monitoring.history.planning import Node, Period
from bandwatch.monitoring.history.tiles import Kind, Numbers, Piece
from bandwatch.monitoring.models import Quality, Setup, Summary
from bandwatch.monitoring.spectrum import Indices, Values

_PLAIN = {
    "minimum": (Kind.MINIMUM,),
    "mean": (Kind.MEAN, Kind.COUNTS),
    "maximum": (Kind.MAXIMUM,),
    "occupancy": (Kind.OCCUPANCY, Kind.COUNTS),
}
_RANKED = (Kind.HISTOGRAMS, Kind.MINIMUM, Kind.MAXIMUM)
_PERCENTILE = re.compile(r"p(100|\d{1,2}(?:\.\d{1,4})?)", re.ASCII)
# What it costs to read a tile at all, and a point of a summary's histograms or of one spectrum's,
# in points of plain levels.
_TILE_COST, _HISTOGRAM_COST, _SPECTRUM_HISTOGRAM_COST = 6000, 40, 8
_VALUES_AT_ONCE = 2**19


class Limits(NamedTuple):
    rows: int
    values: int
    work: float


# For an answer within a second, and for one that is streamed.
QUICK = Limits(rows=10_000, values=1_000_000, work=6e7)
STREAMED = Limits(rows=600_000, values=500_000_000, work=4e9)


@dataclass(frozen=True)
class Question:
    start: datetime | None = None
    stop: datetime | None = None
    time_step: float | None = None
    frequency_start: float | None = None
    frequency_stop: float | None = None
    frequency_step: float | None = None
    statistics: tuple[str, ...] = ("minimum", "mean", "maximum")
    leave_out: tuple[Quality, ...] = ()


class Circumstances(NamedTuple):
    # How many results had each kind.
    warnings: dict[str, int]
    oldest_calibration: datetime | None
    newest_calibration: datetime | None


class Extent(NamedTuple):
    """The results of one row."""

    first: datetime
    last: datetime
    results: int


def percent_of(statistic: str) -> float | None:
    """Which percentile it is, if any."""
    match = _PERCENTILE.fullmatch("p50" if statistic == "median" else statistic)
    return float(match[1]) if match else None


def is_statistic(name: str) -> bool:
    return name in _PLAIN or percent_of(name) is not None


class History:
    """Planned and checked when it is made. The numbers are read as its rows are asked for."""

    def __init__(self, setup: Setup, question: Question, limits: Limits = QUICK) -> None:
        self.setup, self.question, self._limits = setup, question, limits
        self._kinds = {kind for name in question.statistics for kind in _PLAIN.get(name, _RANKED)}
        self._edges = _column_edges(setup.scale.frequencies, question)
        self.asked = _period(setup, question)
        self._check_size(self.asked)
        wanted = [each for each in Quality if each not in question.leave_out]
        self.period, self._rows = planning.plan(setup, self.asked, wanted, self._cost_of)

    def _check_size(self, period: Period) -> None:
        rows, limits = period.rows, self._limits
        if rows > limits.rows:
            cause = f"gives {rows:,} rows, and the limit is {limits.rows:,}"
            raise InvalidInputError.about("time_step", cause)
        values = rows * (len(self._edges) - 1) * len(self.question.statistics)
        if values > limits.values:
            cause = (
                f"gives {values:,} values, and the limit is {limits.values:,}; ask for longer "
                "steps of time or frequency, or for a narrower band or period"
            )
            raise InvalidInputError.about("time_step" if rows > 1 else "frequency_step", cause)

    def _cost_of(self, node: Node) -> float:
        points = int(self._edges[-1] - self._edges[0])
        plain = max(points, min(self.setup.scale.points, tiles.POINTS)) + _TILE_COST
        cost = plain * len(self._kinds)
        if Kind.HISTOGRAMS in self._kinds:
            weight = _HISTOGRAM_COST if node.grain else _SPECTRUM_HISTOGRAM_COST
            cost += weight * (points + tiles.HISTOGRAM_POINTS)
        return cost / self._limits.work

    @cached_property
    def frequencies(self) -> Values:
        """The middle of each column."""
        points = self.setup.scale.frequencies
        return np.asarray((points[self._edges[:-1]] + points[self._edges[1:] - 1]) / 2)

    @cached_property
    def bounds(self) -> tuple[Values, Values]:
        """The lower and the upper edge of each column."""
        scale = self.setup.scale
        halves = np.concatenate([np.full(each.count, each.step / 2) for each in scale.segments])
        lows, highs = scale.frequencies - halves, scale.frequencies + halves
        return lows[self._edges[:-1]], highs[self._edges[1:] - 1]

    def counts(self, *qualities: Quality) -> list[int]:
        """The results in each row: all of them, or those of these qualities."""
        counts = [0] * self.period.rows
        for row, nodes in self._rows.items():
            counts[row] = sum(n.results for n in nodes if not qualities or n.quality in qualities)
        return counts

    def summaries(self) -> dict[datetime, list[Node]]:
        """What each of `rows` is made of, by its time. It reads no numbers."""
        start, length = self.period.start, self.period.row_length
        return {start + row * length: self._rows[row] for row in sorted(self._rows)}

    def extents(self) -> dict[datetime, Extent]:
        """Of the rows in which something was measured, by their times and in their order."""
        return {
            time: Extent(
                min(node.first for node in nodes),
                max(node.last for node in nodes),
                sum(node.results for node in nodes),
            )
            for time, nodes in self.summaries().items()
        }

    def left_out(self) -> int:
        """How many results of the period the question leaves out for their warnings."""
        if not self.question.leave_out:
            return 0
        return count_results(self.setup, self.period, self.question.leave_out)

    def circumstances(self) -> Circumstances:
        ids = iter([node.pk for nodes in self._rows.values() for node in nodes])
        warnings, dates = Counter[str](), list[datetime]()
        while batch := list(islice(ids, 500)):
            for summary in Summary.objects.filter(pk__in=batch):
                warnings.update(summary.warnings)
                dates += filter(None, (summary.oldest_calibration, summary.newest_calibration))
        return Circumstances(dict(warnings), min(dates, default=None), max(dates, default=None))

    def series(self) -> dict[str, Values]:
        """For each statistic, a row for each time. NaN where nothing was measured."""
        return self._read(range(self.period.rows))

    def rows(self) -> Iterator[tuple[datetime, dict[str, Values]]]:
        """Those in which something was measured, a few in memory at a time."""
        measured, per_row = (
            sorted(self._rows),
            len(self.frequencies) * len(self.question.statistics),
        )
        at_once = max(_VALUES_AT_ONCE // per_row, 1)
        for offset in range(0, len(measured), at_once):
            series = self._read(batch := measured[offset : offset + at_once])
            for index, row in enumerate(batch):
                time = self.period.start + row * self.period.row_length
                yield time, {name: values[index] for name, values in series.items()}

    def _read(self, rows: Sequence[int]) -> dict[str, Values]:
        names, shape = self.question.statistics, (len(rows), len(self.frequencies))
        series = {name: np.full(shape, np.nan, np.float32) for name in names}
        pieces = [Piece(n.pk, not n.grain) for row in rows for n in self._rows.get(row, ())]
        is_one_to_a_row = all(len(self._rows.get(row, ())) < 2 for row in rows)
        for first, end in pairwise(self._windows()):
            points = slice(int(self._edges[first]), int(self._edges[end]))
            is_pooled = points.stop - points.start > end - first
            columns = self._edges[first:end] - points.start if is_pooled else None
            # With nothing to pool, the counts need not be read, which halves the work.
            is_as_stored = is_one_to_a_row and not is_pooled
            kinds = self._kinds - {Kind.COUNTS} if is_as_stored else self._kinds
            numbers = tiles.read(pieces, self.setup.scale, kinds, points)
            for index, row in enumerate(rows):
                if nodes := self._rows.get(row):
                    parts = islice(numbers, len(nodes))
                    pooled = next(parts) if is_as_stored else pooling.pool(parts, columns)
                    for name, values in _statistics(pooled, names).items():
                        series[name][index, first:end] = values
        return dict(series)

    def _windows(self) -> list[int]:
        """Runs of columns that each take about a tile, which bounds the memory."""
        firsts = np.unique(self._edges[:-1] // tiles.POINTS, return_index=True)[1]
        return [*firsts.tolist(), len(self._edges) - 1]


def count_results(setup: Setup, period: Period, qualities: Iterable[Quality] = Quality) -> int:
    rows = planning.plan(setup, Period(period.start, period.stop), tuple(qualities)).rows
    return sum(node.results for node in rows.get(0, ()))


def _statistics(pooled: Numbers, names: Sequence[str]) -> dict[str, Values]:
    found = {name: pooled[_PLAIN[name][0]] for name in names if name in _PLAIN}
    if ranked := {name: percent_of(name) or 0 for name in names if name not in _PLAIN}:
        levels = pooled[Kind.HISTOGRAMS].percentiles(list(ranked.values()))
        for name, values in zip(ranked, levels, strict=True):
            found[name] = np.clip(values, pooled[Kind.MINIMUM], pooled[Kind.MAXIMUM])
    return found


def _column_edges(points: Values, question: Question) -> Indices:
    """The first point of each column, and the point after the last."""
    # A millihertz, so that a point on an edge is not lost to rounding.
    first = np.searchsorted(points, (question.frequency_start or -np.inf) - 1e-3)
    top = np.inf if question.frequency_stop is None else question.frequency_stop
    end = np.searchsorted(points, top + 1e-3)
    if first >= end:
        first, end = _point_around(points, int(first), question)
    if not question.frequency_step:
        return np.arange(first, end + 1)
    columns = (points[first:end] - points[first] + 1e-3) // question.frequency_step
    return np.append(first + np.unique(columns, return_index=True)[1], end)


def _point_around(points: Values, above: int, question: Question) -> tuple[np.intp, np.intp]:
    """For a band that lies between two neighbouring points, the nearer."""
    if 0 < above < len(points):
        middle = ((question.frequency_start or 0) + (question.frequency_stop or 0)) / 2
        nearest = above - 1 + np.argmin(np.abs(points[above - 1 : above + 1] - middle))
        if abs(points[nearest] - middle) <= np.median(np.diff(points)):
            return nearest, nearest + 1
    measured = f"{format_hertz(round(points[0]))} to {format_hertz(round(points[-1]))}"
    cause = f"nothing was measured in that band; the points run from {measured}"
    raise InvalidInputError.about("frequency_start", cause)


def _period(setup: Setup, question: Question) -> Period:
    """An end that is not given is that of the history."""
    start, stop, tick = question.start, question.stop, timedelta(milliseconds=1)
    if start is None:
        start = grains.floor(
            min(setup.first, (stop or setup.last) - tick), question.time_step or 0.001
        )
    return Period(
        start, stop or max(grains.floor(setup.last, 0.001), start) + tick, question.time_step
    )
