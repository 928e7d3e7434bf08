"""Processed recordings as text, for spreadsheets and for tools that read rtl_power's output."""

import csv
import io
import logging
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from django.db.models import QuerySet

from actions.recording.caveats import warnings_of
from actions.recording.model import Capture, Graph, Recording
from bandwatch.documents.quantities import format_time
from hardware.physics import to_db
from scheduler.models import Preview, TaskResult
from scheduler.storage import folders, spectra

log = logging.getLogger(__name__)

COLUMNS = (
    *("time", "frequency_hz", "overload", "graph", "series"),
    *("x", "x_units", "value", "units", "reference"),
)
_ROWS_AT_ONCE = 4096
_RESULTS_AT_ONCE = 100


def csv_text(path: Path, recording: Recording) -> Iterator[str]:
    """One row for each value, so that graphs of any shape share one header."""
    # Only a doubtful recording gains a column, and it is the last, so that no other moves.
    kinds = warning_kinds(recording)
    doubts = [_as_text(" ".join(kinds))] if kinds else []
    yield _rows([(*COLUMNS, "warnings") if kinds else COLUMNS])
    for capture_start, capture in recording.placed_captures():
        for start, graph in recording.placed_graphs(capture_start):
            yield from _graph_rows(capture, graph, spectra.read_graph(path, start, graph), doubts)


def warning_kinds(recording: Recording) -> list[str]:
    return sorted({warning.partition(":")[0] for warning in warnings_of([recording.content])})


def warning_kinds_among(results: QuerySet[TaskResult]) -> list[str]:
    found = results.filter(size__gt=0).order_by().only("size", "stored_warnings", "entry")
    rows = found.iterator()
    kinds: set[str] = set()
    while batch := TaskResult.with_warnings(islice(rows, _RESULTS_AT_ONCE)):
        kinds.update(kind for result in batch for kind in result.warning_kinds)
    return sorted(kinds)


def _graph_rows(
    capture: Capture, graph: Graph, series: spectra.Values, doubts: list[str]
) -> Iterator[str]:
    axis = graph.x or graph.y
    first, step = graph.first_point(capture), axis.step if axis else 1
    about = (format_time(capture.time), f"{capture.settings.frequency:.12g}", capture.overload)
    axis_units = graph.y_units if graph.y else graph.x_units
    for name, values in zip(graph.series or [""], series, strict=True):
        before = (*about, _as_text(graph.name), _as_text(name))
        x_units = _as_text(axis_units)
        after = (_as_text(graph.units), _as_text(graph.reference), *doubts)
        for offset in range(0, len(values), _ROWS_AT_ONCE):
            yield _rows(
                (*before, f"{first + index * step:.12g}", x_units, _as_number(value), *after)
                for index, value in enumerate(values[offset:][:_ROWS_AT_ONCE].tolist(), offset)
            )


def _as_number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.7g}"


def _as_text(text: str | None) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text and text.lstrip()[:1] in "=+-@" else text or ""


def _rows(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def rtl_power_lines(results: QuerySet[TaskResult]) -> Iterator[str]:
    """`date, time, low Hz, high Hz, step Hz, samples, dB, …`, with one time to a task.

    As in rtl_power, value i lies at low + i × step, and high is low + count × step.
    """
    ids = list(results.filter(size__gt=0).order_by("task_id").values_list("pk", flat=True))
    latest = Preview.objects.filter(result__in=results.order_by()).order_by("pk").last()
    # A heat map would show a change between dBm and dBFS as a step in level.
    units = latest.units.partition("/")[0] if latest else None
    for first in range(0, len(ids), _RESULTS_AT_ONCE):
        batch = results.filter(pk__in=ids[first : first + _RESULTS_AT_ONCE]).order_by("task_id")
        for result in batch.prefetch_related("recordings"):
            try:
                for line_units, line in _lines_of(result):
                    if line_units == (units := units or line_units):
                        yield line
            except (OSError, ValueError) as error:
                log.warning("Task %s is left out of an export: %s", result, error)


def _lines_of(result: TaskResult) -> Iterator[tuple[str, str]]:
    """Each after its units."""
    when = result.started.strftime("%Y-%m-%d, %H:%M:%S")
    for stored in result.recordings.all():
        dfts = [graph.dft for graph in stored.recording.content.graphs if graph.dft]
        path, _ = folders.pair_of(result, stored.number)
        for trace in spectra.traces(path, stored.recording) if dfts else ():
            step = (trace.high - trace.low) / len(trace.levels)
            low, high = trace.low + step / 2, trace.high + step / 2
            # The format has no units, so a density becomes the power in a bin like the rest.
            per_bin = to_db(dfts[0].equivalent_noise_bandwidth) if "/" in trace.units else 0
            # What was not measured is `nan`: heatmap.py drops an empty field, and shifts the rest.
            levels = ", ".join(np.char.mod("%.2f", trace.levels + per_bin))
            # rtl_power's two decimals would put the last of many bins in the wrong place.
            spacing = np.format_float_positional(round(step, 6), min_digits=2)
            line = f"{when}, {low:.0f}, {high:.0f}, {spacing}, {dfts[0].dfts}, {levels}\n"
            yield trace.units.partition("/")[0], line
