"""Choose the fewest summaries that make up each row of a period."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.history import grains
from bandwatch.monitoring.history.tiles import ThinnedError
from bandwatch.monitoring.models import Quality, Setup, Summary

# The ends of a single row that is longer than this move by up to this share of it, or by a day.
EXACT_UP_TO, ROUNDING_SHARE = timedelta(days=7), 0.01
_PARENTS_AT_ONCE = 500


class Node(NamedTuple):
    pk: int
    grain: int
    part_count: int
    first: datetime
    last: datetime
    results: int
    quality: int


@dataclass(frozen=True)
class Period:
    """From `start` up to `stop`, in rows of `step` seconds, or in one."""

    start: datetime
    stop: datetime
    step: float | None = None

    @property
    def row_length(self) -> timedelta:
        return timedelta(seconds=self.step) if self.step else self.stop - self.start

    @property
    def rows(self) -> int:
        return -((self.start - self.stop) // self.row_length)

    @property
    def times(self) -> list[datetime]:
        return [self.start + row * self.row_length for row in range(self.rows)]

    def row_of(self, moment: datetime) -> int:
        """-1 before the first row, and `rows` after the last."""
        if moment >= self.stop:
            return self.rows
        return max((moment - self.start) // self.row_length, -1)

    def rounded(self, grain: int) -> "Period":
        """Outwards, so that no summary of that grain reaches across an end or a row's edge."""
        step = self.step and math.ceil(self.step / grain) * grain
        return Period(grains.floor(self.start, grain), grains.ceiling(self.stop, grain), step)


class Plan(NamedTuple):
    period: Period
    # Rows in which nothing was measured are left out.
    rows: dict[int, list[Node]]


class _TooFineError(Exception):
    def __init__(self, node: Node) -> None:
        self.node = node


class _TooMuchError(Exception):
    pass


def plan(
    setup: Setup,
    period: Period,
    qualities: Collection[Quality] = tuple(Quality),
    cost_of: Callable[[Node], float] = lambda node: 0,
) -> Plan:
    """Rounds the period no more than it must. All the nodes chosen may cost 1 together."""
    roots = _nodes(setup.summaries.filter(parent=None, quality__in=qualities))
    asked, length = period, min(period.stop, setup.last) - max(period.start, setup.first)
    if not period.step and length > EXACT_UP_TO:
        most = min(ROUNDING_SHARE * length.total_seconds(), grains.DAY)
        period = period.rounded(max(grain for grain in grains.GRAINS if grain <= most))
    coarser = (grain for grain in grains.GRAINS if grain <= (asked.step or grains.DAY))
    while True:
        try:
            return Plan(period, _descend(roots, period, cost_of))
        except _TooFineError as error:
            period = _around(error.node, period)
        except _TooMuchError:
            if (grain := next(coarser, None)) is None:
                cause = (
                    "too much to read at once; ask for a longer step, a shorter period, a "
                    "narrower band or no percentiles, or export it as CSV"
                )
                raise InvalidInputError.about("time_step", cause) from None
            period = asked.rounded(grain)


def _around(node: Node, period: Period) -> Period:
    """Widened so that the node lies within one row."""
    if period.step:
        return period.rounded(node.grain)
    if node.first < period.start:
        return replace(period, start=grains.floor(node.first, node.grain))
    return replace(period, stop=grains.ceiling(period.stop, node.grain))


def _nodes(summaries: QuerySet[Summary]) -> list[Node]:
    return list(map(Node._make, summaries.values_list(*Node._fields)))


def _descend(
    nodes: list[Node], period: Period, cost_of: Callable[[Node], float]
) -> dict[int, list[Node]]:
    rows, cost, outside = defaultdict(list), 0.0, (-1, period.rows)
    while nodes:
        across = []
        for node in nodes:
            row = period.row_of(node.first)
            if node.grain and row != period.row_of(node.last):
                across.append(node)
            elif row not in outside:
                rows[row].append(node)
                cost += cost_of(node)
        if undivided := [node for node in across if not node.part_count]:
            raise _TooFineError(max(undivided, key=lambda node: node.grain))
        # No part costs less than one spectrum does.
        if cost + sum(node.part_count * cost_of(node._replace(grain=0)) for node in across) > 1:
            raise _TooMuchError
        nodes = parts_of(across)
    return dict(rows)


def parts_of(parents: list[Node]) -> list[Node]:
    parts = []
    for offset in range(0, len(parents), _PARENTS_AT_ONCE):
        ids = [node.pk for node in parents[offset : offset + _PARENTS_AT_ONCE]]
        parts += _nodes(Summary.objects.filter(parent__in=ids))
    if sum(node.results for node in parts) != sum(node.results for node in parents):
        raise ThinnedError
    return parts
