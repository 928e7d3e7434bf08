"""For how much of a period there are results, and when there were none."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bandwatch.monitoring.history import grains, planning
from bandwatch.monitoring.history.planning import Node
from bandwatch.monitoring.history.reading import History

# A pause is an outage if it is this many usual intervals long, and no shorter than this.
OUTAGE_INTERVALS, SHORTEST_OUTAGE = 2.5, timedelta(seconds=10)
# A week of one-minute sweeps is looked at one by one.
_MOST_SUMMARIES = 12_000


class Outage(NamedTuple):
    # When a result was due, and when the next one came.
    start: datetime
    stop: datetime

    @property
    def length(self) -> timedelta:
        return self.stop - self.start


class Coverage(NamedTuple):
    results: int
    # The usual time from one result to the next. Zero if there are not two.
    interval: timedelta
    outages: list[Outage]
    percent: float
    # An outage that lies within one summary this long cannot be seen.
    resolution: timedelta


class _Run(NamedTuple):
    first: datetime
    last: datetime
    results: int


def coverage_of(whole: History, now: datetime) -> Coverage:
    """`whole` has one row. The time that is still to come is no outage."""
    nodes = _finest([node for nodes in whole.summaries().values() for node in nodes])
    runs, start = _runs(nodes), whole.period.start
    stop = min(whole.period.stop, max(now, whole.setup.last, start))
    interval = _usual_interval(runs)
    longest_pause = max(OUTAGE_INTERVALS * interval, SHORTEST_OUTAGE)
    dues = [start, *(run.last + interval for run in runs)]
    pauses = map(Outage, dues, [*(run.first for run in runs), stop])
    outages = [each for each in pauses if each.length + interval > longest_pause]
    lost = sum((each.length for each in outages), timedelta())
    return Coverage(
        results=sum(run.results for run in runs),
        interval=interval,
        outages=outages,
        percent=100 * (1 - lost / max(stop - start, timedelta.resolution)) if runs else 0,
        resolution=timedelta(seconds=max((node.grain for node in nodes), default=0)),
    )


def _finest(nodes: list[Node]) -> list[Node]:
    for grain in reversed(grains.GRAINS):
        parents = {node for node in nodes if node.grain == grain and node.part_count}
        if len(nodes) + sum(node.part_count - 1 for node in parents) > _MOST_SUMMARIES:
            break
        nodes = [node for node in nodes if node not in parents] + planning.parts_of(list(parents))
    return nodes


def _runs(nodes: list[Node]) -> list[_Run]:
    """Summaries of results of different quality overlap in time."""
    runs: list[_Run] = []
    for node in sorted(nodes, key=lambda node: node.first):
        if runs and node.first <= runs[-1].last:
            first, last, results = runs.pop()
            runs.append(_Run(first, max(last, node.last), results + node.results))
        else:
            runs.append(_Run(node.first, node.last, node.results))
    return runs


def _usual_interval(runs: list[_Run]) -> timedelta:
    """The median."""
    steps = [(later.first - run.last, 1) for run, later in pairwise(runs)]
    steps += [((r.last - r.first) / (r.results - 1), r.results - 1) for r in runs if r.results > 1]
    if not steps:
        return timedelta()
    steps.sort()
    running = np.cumsum([count for _, count in steps])
    return steps[int(np.searchsorted(running, running[-1] / 2))][0]
