"""Processed recordings as text, for spreadsheets and for tools that read rtl_power's output."""

import logging
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
from django.db.models import Max, Min, Q, QuerySet

from actions.recording.caveats import warnings_of
from actions.recording.model import Capture, Graph, Recording
from bandwatch.documents.files import Readable
from bandwatch.documents.quantities import format_time, whole_milliseconds
from bandwatch.monitoring.models import Setup
from bandwatch.service.http.spreadsheets import as_text, csv_lines
from hardware.physics import to_db
from scheduler.models import TaskResult
from scheduler.storage import folders, spectra

log = logging.getLogger(__name__)

COLUMNS = (
    *("time", "frequency_hz", "overload", "graph", "series"),
    *("x", "x_units", "value", "units", "reference"),
)
_VALUES_AT_ONCE = 4096
_RESULTS_AT_ONCE = 100
_RECORDINGS_AT_ONCE = 20


def csv_text(path: Readable, recording: Recording) -> Iterator[str]:
    """One row for each value, so that graphs of any shape share one header."""
    # Only a doubtful recording gains a column, and it is the last, so that no other moves.
    kinds = warning_kinds(recording)
    doubts = [as_text(" ".join(kinds))] if kinds else []
    yield csv_lines([(*COLUMNS, "warnings") if kinds else COLUMNS])
    for capture_start, capture in recording.placed_captures():
        for start, graph in recording.placed_graphs(capture_start):
            yield from _graph_rows(capture, graph, spectra.read_graph(path, start, graph), doubts)


def warning_kinds(recording: Recording) -> list[str]:
    return sorted({warning.partition(":")[0] for warning in warnings_of([recording.content])})


def warning_kinds_among(results: QuerySet[TaskResult]) -> list[str]:
    """With `left_out` if some have other frequencies or units, which one heat map cannot show."""
    with_data = results.filter(size__gt=0).order_by()
    rows = (
        with_data.filter(Q(stored_warnings__isnull=True) | ~Q(stored_warnings=[]))
        .only("size", "stored_warnings", "entry")
        .iterator()
    )
    kinds: set[str] = set()
    while batch := TaskResult.with_warnings(islice(rows, _RESULTS_AT_ONCE)):
        kinds.update(kind for result in batch for kind in result.warning_kinds)
    ends = with_data.aggregate(first=Min("started"), last=Max("started"))
    setups = Setup.objects.filter(
        source__entry__in=with_data.values("entry__name")[:1],
        source__sensor__in=with_data.values("entry__sensor")[:1],
        first__lte=ends["last"],
        last__gte=whole_milliseconds(ends["first"]),
    )
    if len({(each.scale.low, each.scale.high, each.scale.units) for each in setups}) > 1:
        kinds.add("left_out")
    return sorted(kinds)


def _graph_rows(
    capture: Capture, graph: Graph, series: spectra.Values, doubts: list[str]
) -> Iterator[str]:
    axis = graph.x or graph.y
    first, step = graph.first_point(capture), axis.step if axis else 1
    about = (format_time(capture.time), f"{capture.settings.frequency:.12g}", capture.overload)
    axis_units = graph.y_units if graph.y else graph.x_units
    for name, values in zip(graph.series or [""], series, strict=True):
        before = (*about, as_text(graph.name), as_text(name))
        x_units = as_text(axis_units)
        after = (as_text(graph.units), as_text(graph.reference), *doubts)
        for offset in range(0, len(values), _VALUES_AT_ONCE):
            yield csv_lines(
                (*before, f"{first + index * step:.12g}", x_units, _as_number(value), *after)
                for index, value in enumerate(values[offset:][:_VALUES_AT_ONCE].tolist(), offset)
            )


def _as_number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.7g}"


class _Line(NamedTuple):
    """As in rtl_power, value i lies at low + i × step, and high is low + count × step."""

    low: float
    step: float
    levels: spectra.Values
    transforms: int
    units: str

    @property
    def high(self) -> float:
        return self.bin_at(len(self.levels))

    def bin_at(self, index: int) -> float:
        return self.low + index * self.step

    def without_levels(self) -> "_Line":
        """The same bins, in no memory."""
        return self._replace(levels=np.broadcast_to(np.nan, len(self.levels)))

    def has_the_bins_of(self, other: "_Line") -> bool:
        drift = max(abs(self.low - other.low), abs(self.high - other.high))
        return len(self.levels) == len(other.levels) and drift < self.step / 2


def rtl_power_text(results: QuerySet[TaskResult]) -> Iterator[str]:
    """`date, time, low Hz, high Hz, step Hz, samples, dB, …`, with one time to a task.

    Every task has the latest one's units and bins. A heat map would show a change of units as a
    step in level, and heatmap.py fails unless each task fills each column.
    """
    newest, latest = next(_measured(results, backwards=True), (None, []))
    if newest is None:
        return
    units = latest[0].units
    columns = [line.without_levels() for line in _side_by_side(latest, units)]
    del latest
    for result, measured in _measured(results.filter(task_id__lte=newest.task_id)):
        lines = _side_by_side(measured, units)
        if len(lines) == len(columns) and all(map(_Line.has_the_bins_of, lines, columns)):
            when = result.started.strftime("%Y-%m-%d, %H:%M:%S")
            for line, bins in zip(lines, columns, strict=True):
                yield from _line_text(when, line._replace(low=bins.low, step=bins.step))


def _measured(
    results: QuerySet[TaskResult], *, backwards: bool = False
) -> Iterator[tuple[TaskResult, list[_Line]]]:
    """Those that have spectra."""
    order, beyond = ("-task_id", "task_id__lt") if backwards else ("task_id", "task_id__gt")
    remaining = ordered = results.filter(size__gt=0).order_by(order)
    while batch := list(remaining[:_RESULTS_AT_ONCE]):
        remaining = ordered.filter(**{beyond: batch[-1].task_id})
        for result in batch:
            try:
                if lines := list(_lines_of(result)):
                    yield result, lines
            except (OSError, ValueError) as error:
                log.warning("Task %s is left out of an export: %s", result, error)


def _lines_of(result: TaskResult) -> Iterator[_Line]:
    for stored in result.recordings.iterator(_RECORDINGS_AT_ONCE):
        dfts = [graph.dft for graph in stored.recording.content.graphs if graph.dft]
        path, _ = folders.pair_of(result, stored.number)
        for trace in spectra.traces(path, stored.recording) if dfts else ():
            step = (trace.high - trace.low) / len(trace.levels)
            units = trace.units.removesuffix("/Hz")
            # The format has no units, so a density becomes the power in a bin like the rest.
            per_bin = to_db(dfts[0].equivalent_noise_bandwidth) if units != trace.units else 0
            yield _Line(trace.low + step / 2, step, trace.levels + per_bin, dfts[0].dfts, units)


def _side_by_side(lines: list[_Line], units: str) -> list[_Line]:
    """Those in `units`, each without the bins that one which begins after it covers."""
    rising = sorted((each for each in lines if each.units == units), key=lambda e: (e.low, -e.high))
    parts = [part for n, line in enumerate(rising) for part in _uncovered(line, rising[n + 1 :])]
    return sorted(parts, key=lambda part: part.low)


def _uncovered(line: _Line, later: list[_Line]) -> Iterator[_Line]:
    bins = range(len(line.levels))
    kept = np.ones(len(bins), bool)
    # So that lines which only touch lose nothing to rounding.
    slack = line.step / 1000
    for other in takewhile(lambda other: other.low < line.high, later):
        # A repeat shares its columns, and so is in nobody's way.
        if (other.low, other.step, other.high) != (line.low, line.step, line.high):
            first = bisect_right(bins, other.low + slack - line.step, key=line.bin_at)
            kept[first : bisect_left(bins, other.high - slack, key=line.bin_at)] = False
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        yield line._replace(low=line.bin_at(start), levels=line.levels[start:stop])


def _line_text(when: str, line: _Line) -> Iterator[str]:
    """In parts, since a line of a million bins takes 150 MB as Python's strings."""
    # rtl_power's two decimals would put the last of many bins in the wrong place.
    step = np.format_float_positional(round(line.step, 6), min_digits=2)
    text = f"{when}, {line.low:.0f}, {line.high:.0f}, {step}, {line.transforms}"
    for offset in range(0, len(line.levels), _VALUES_AT_ONCE):
        if offset:
            yield text
            text = ""
        # What was not measured is `nan`: heatmap.py drops an empty field, and shifts the rest.
        text += "".join(
            f", {level:.2f}" for level in line.levels[offset:][:_VALUES_AT_ONCE].tolist()
        )
    yield f"{text}\n"
