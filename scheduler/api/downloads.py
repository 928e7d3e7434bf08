"""Recordings as archives, as SigMF pairs and as CSV."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from actions.recording import dialects, ieee
from actions.recording.archive import Member, Piece, archive_pieces, member_name
from actions.recording.writer import DATA_SUFFIX, META_SUFFIX
from capabilities import current
from scheduler.api import ranges
from scheduler.api.result_serializers import IeeeTaskItemSerializer
from scheduler.api.results import DIALECT, FilteredResults, ResultsOfEntry, chosen_dialect
from scheduler.models import ScheduleEntry, StoredRecording, TaskResult
from scheduler.storage import exports, folders

Method = TypeVar("Method", bound=Callable[..., Any])
TAR, CSV, BYTES = "application/x-tar", "text/csv", "application/octet-stream"
WARNINGS_HEADER = OpenApiParameter(
    "Bandwatch-Warnings",
    location=OpenApiParameter.HEADER,
    response=[200],
    description="The kinds of warning that apply, separated by commas. Absent if there are none.",
)
# A proxy refuses a reply whose headers take more than a few kilobytes.
_MAX_HEADER_LENGTH = 1000


class AnyAccept(DefaultContentNegotiation):
    """A file is what it is, whatever the client says that it accepts. Errors are JSON."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return JSONRenderer(), JSONRenderer.media_type


def _file_schema(operation: str, content_type: str, **options: Any) -> Callable[[Method], Method]:
    responses = {(code, content_type): OpenApiTypes.BINARY for code in (200, 206)}
    return extend_schema(operation_id=operation, responses=responses, **options)


class _Row(NamedTuple):
    """A recording without its description, so that 100,000 of them fit in memory."""

    pk: int
    task_id: int
    finished: datetime
    number: int
    data_size: int
    meta_size: int


def _rows(recordings: QuerySet[StoredRecording], dialect: str) -> list[_Row]:
    columns = ("pk", "result__task_id", "result__finished", "number", "data_size", "meta_size")
    ordered = recordings.order_by("result__task_id", "number")
    rows = list(map(_Row._make, ordered.values_list(*columns).iterator()))
    if not rows:
        raise NotFound("There are no recordings here.")
    if dialect == dialects.STORED:
        return rows
    return [row._replace(meta_size=len(_render(row.pk, dialect))) for row in rows]


def _render(pk: int, dialect: str) -> bytes:
    return dialects.encode(get_object_or_404(StoredRecording, pk=pk).recording, dialect)


def _pair(entry: ScheduleEntry, row: _Row, dialect: str) -> tuple[Piece, Piece]:
    data, meta = folders.pair_of_task(entry, row.task_id, row.number)
    source = meta if dialect == dialects.STORED else partial(_render, row.pk, dialect)
    return Piece(row.data_size, data), Piece(row.meta_size, source)


@dataclass(frozen=True)
class _Members(Sequence[Member]):
    """Each is made when it is asked for, since its paths take ten times the room of its row."""

    entry: ScheduleEntry
    rows: list[_Row]
    dialect: str

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        row = self.rows[index]
        name = member_name(f"{self.entry.name}_{row.task_id}", row.number, alone=len(self) == 1)
        return Member(name, int(row.finished.timestamp()), *_pair(self.entry, row, self.dialect))


def _check_file(path: Path, size: int) -> None:
    """Better an error now than a transfer that breaks off."""
    if not path.is_file() or path.stat().st_size != size:
        raise NotFound(f"{path.name} has been removed from the sensor's disk, or changed.")


def _archive(
    request: Request, entry: ScheduleEntry, recordings: QuerySet[StoredRecording], name: str
) -> HttpResponseBase:
    dialect = chosen_dialect(request)
    rows = _rows(recordings, dialect)
    _check_file(folders.pair_of_task(entry, rows[0].task_id, rows[0].number)[0], rows[0].data_size)

    filename = f"{current.options().fqdn}_{name}.sigmf"
    version = dialect, len(rows), sum(row.pk for row in rows), rows[0], rows[-1]
    return ranges.serve(
        request,
        ranges.Download(
            filename, TAR, partial(archive_pieces, _Members(entry, rows, dialect)), version
        ),
    )


def _csv(
    lines: Iterable[str], filename: str, content_type: str, warning_kinds: list[str]
) -> HttpResponseBase:
    response = ranges.attachment(lines, filename, content_type)
    if warning_kinds:
        # An action from another package may call a kind anything.
        tokens = (re.sub(r"[^A-Za-z0-9_.-]", "_", kind) for kind in warning_kinds)
        response[WARNINGS_HEADER.name] = ", ".join(tokens)[:_MAX_HEADER_LENGTH]
    return response


class EntryArchiveView(FilteredResults):
    """All the recordings of an entry, or of those of its results that the filters choose."""

    content_negotiation_class = AnyAccept

    @_file_schema("entry_archive", TAR, parameters=[DIALECT], filters=True)
    def get(self, request: Request, name: str) -> HttpResponseBase:
        recordings = StoredRecording.objects.filter(result__in=self.chosen().order_by())
        return _archive(request, self.entry, recordings, name)


class RtlPowerView(FilteredResults):
    """An entry's sweeps and spectra in rtl_power's CSV format, for heat-map tools."""

    content_negotiation_class = AnyAccept

    @_file_schema("entry_rtl_power", CSV, parameters=[WARNINGS_HEADER], filters=True)
    def get(self, request: Request, name: str) -> HttpResponseBase:
        lines = exports.rtl_power_lines(self.chosen())
        if (first := next(lines, None)) is None:
            raise NotFound("There are no sweeps or spectra here.")
        kinds = exports.warning_kinds_among(self.chosen())
        return _csv(chain([first], lines), f"{name}_rtl_power.csv", CSV, kinds)


class _TaskFileView(ResultsOfEntry):
    content_negotiation_class = AnyAccept


class TaskArchiveView(_TaskFileView):
    """All the recordings of a task. Some SigMF readers open only one recording of an archive."""

    @_file_schema("task_archive", TAR, parameters=[DIALECT])
    def get(self, request: Request, name: str, task_id: int) -> HttpResponseBase:
        result = self.get_object()
        return _archive(request, self.entry, result.recordings.all(), result.stem)


class RecordingArchiveView(_TaskFileView):
    """One recording, in an archive of its own."""

    @_file_schema("recording_archive", TAR, parameters=[DIALECT])
    def get(self, request: Request, name: str, task_id: int, number: int) -> HttpResponseBase:
        result = self.get_object()
        recordings = result.recordings.filter(number=number)
        return _archive(request, self.entry, recordings, f"{result.stem}-{number}")


def _half_of_pair(
    request: Request, result: TaskResult, number: int, suffix: str
) -> HttpResponseBase:
    dialect = chosen_dialect(request) if suffix == META_SUFFIX else dialects.STORED
    (row,) = _rows(result.recordings.filter(number=number), dialect)
    data, meta = _pair(result.entry, row, dialect)
    piece, content_type = (meta, "application/json") if suffix == META_SUFFIX else (data, BYTES)
    if isinstance(piece.source, Path):
        _check_file(piece.source, piece.size)
    filename = f"{result.stem}-{number}{suffix}"
    download = ranges.Download(filename, content_type, lambda: [piece], (dialect, row))
    return ranges.serve(request, download)


class RecordingMetaView(_TaskFileView):
    """A recording's `.sigmf-meta`."""

    @extend_schema(
        operation_id="recording_meta", responses=OpenApiTypes.OBJECT, parameters=[DIALECT]
    )
    def get(self, request: Request, name: str, task_id: int, number: int) -> HttpResponseBase:
        return _half_of_pair(request, self.get_object(), number, META_SUFFIX)


class RecordingDataView(_TaskFileView):
    """A recording's `.sigmf-data`."""

    @_file_schema("recording_data", BYTES)
    def get(self, request: Request, name: str, task_id: int, number: int) -> HttpResponseBase:
        return _half_of_pair(request, self.get_object(), number, DATA_SUFFIX)


class RecordingCsvView(_TaskFileView):
    """A processed recording as CSV, a row to a point."""

    @_file_schema("recording_csv", CSV, parameters=[WARNINGS_HEADER])
    def get(self, request: Request, name: str, task_id: int, number: int) -> HttpResponseBase:
        result = self.get_object()
        stored = get_object_or_404(result.recordings, number=number)
        if not stored.recording.content.graphs:
            raise NotFound("This recording holds IQ samples, which have no CSV form.")
        path, _ = folders.pair_of(result, number)
        _check_file(path, stored.data_size)
        rows = exports.csv_text(path, stored.recording)
        kinds = exports.warning_kinds(stored.recording)
        return _csv(rows, f"{result.stem}-{number}.csv", f"{CSV}; charset=utf-8", kinds)


class RecordingIeeeView(ResultsOfEntry):
    """IEEE 802.22.3 Annex B, class C: how this recording was measured."""

    pagination_class = None

    @extend_schema(operation_id="recording_ieee", responses=IeeeTaskItemSerializer(many=True))
    def get(self, request: Request, name: str, task_id: int, number: int) -> Response:
        stored = get_object_or_404(self.get_object().recordings, number=number)
        return Response(ieee.task_metadata(stored.recording))
