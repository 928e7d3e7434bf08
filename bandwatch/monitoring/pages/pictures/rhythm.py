"""Tell the wait for the next result from results that are missing."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from bandwatch.monitoring.history.reading import Extent
from bandwatch.monitoring.project import Pace

# A row's spacing is judged by this many on either side of it, and by no fewer than this in all.
NEIGHBOURS, FEWEST_SPACINGS = 5, 3


class Beat(NamedTuple):
    # The seconds from one of a row's results to the next.
    spacing: float
    # How many more were due before the next row's first.
    missing: int


def beats(extents: Sequence[Extent], pace: Pace | None, usual: float) -> Iterator[Beat]:
    """One for each row. `usual` holds since the schedule's pace does, and where rows are few."""
    lengths = [(later.first - each.first).total_seconds() for each, later in pairwise(extents)]
    spacings = [length / each.results for length, each in zip(lengths, extents, strict=False)]
    for index, extent in enumerate(extents):
        is_known = pace is not None and extent.first >= pace.since
        spacing = usual
        if not is_known and len(spacings) >= FEWEST_SPACINGS:
            spacing = median_low(spacings[max(index - NEIGHBOURS, 0) : index + NEIGHBOURS + 1])
        is_another_due = index < len(lengths) and not (pace and is_known and not pace.seconds)
        due = round(lengths[index] / spacing) if is_another_due else 0
        yield Beat(spacing, max(due - extent.results, 0))
