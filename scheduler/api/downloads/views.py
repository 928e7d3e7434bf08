"""Recordings as archives, as SigMF pairs and as CSV."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from actions.recording import dialects, ieee
from actions.recording.archive import Piece, pieces_of
from actions.recording.writer import DATA_SUFFIX, META_SUFFIX
from bandwatch.service.http.files import CSV, WARNINGS_HEADER, AnyAccept, text_file
from scheduler.api.downloads import ranges, resuming, sea
from scheduler.api.downloads.ranges import TAR
from scheduler.api.result_serializers import IeeeTaskItemSerializer
from scheduler.api.results import DIALECT, FilteredResults, ResultsOfEntry, chosen_dialect
from scheduler.models import StoredRecording, TaskResult
from scheduler.storage import archives, exports, folders
from scheduler.storage.archives import Members, Row

Method = TypeVar("Method", bound=Callable[..., Any])
BYTES = "application/octet-stream"
# An archive of more is sent at once, without its length.
MEASURED_RECORDINGS = 1000


def _file_schema(operation: str, content_type: str, **options: Any) -> Callable[[Method], Method]:
    responses = {(code, content_type): OpenApiTypes.BINARY for code in (200, 206)}
    return extend_schema(operation_id=operation, responses=responses, **options)


def _sized(members: Members, rows: list[Row]) -> list[Row]:
    if not rows:
        raise NotFound("There are no recordings here.")
    return list(map(members.sized, rows))


def _archive(members: Members, rows: list[Row], name: str) -> ranges.Download:
    *others, last = rows = _sized(members, rows)
    ranges.check_file(
        folders.pair_of_task(members.entry, rows[0].task_id, rows[0].number)[0], rows[0].data_size
    )

    def pieces() -> Iterator[Piece]:
        return pieces_of(map(members.of, others), members.of(last, alone=not others))

    version = members.dialect, len(rows), sum(row.pk for row in rows), rows[0], last
    return ranges.Download(ranges.archive_name(name), TAR, pieces, version)


def _long_archive(members: Members, results: QuerySet[TaskResult], first: Row) -> ranges.Download:
    """Only its two ends are looked at before it is sent, so its length is not known."""
    entry = members.entry
    newest = results.filter(size__gt=0).order_by("-task_id")[0]
    last = members.sized(archives.rows_of(newest.recordings.all())[-1])

    def pieces() -> Iterator[Piece]:
        rows = archives.walk(results.filter(task_id__lte=last.task_id))
        others = (members.of(members.sized(row)) for row in rows if row.pk != last.pk)
        return pieces_of(others, members.of(last))

    version = members.dialect, entry.gaps_made, first, last
    return ranges.Download(ranges.archive_name(entry.name), TAR, pieces, version, is_long=True)


class EntryArchiveView(FilteredResults):
    """All the recordings of an entry, or of those of its results that the filters choose."""

    content_negotiation_class = AnyAccept

    @_file_schema("entry_archive", TAR, parameters=[sea.ARCHIVE_DIALECT], filters=True)
    def get(self, request: Request, name: str) -> HttpResponseBase:
        if sea.is_wanted(request):
            chosen = self.chosen().order_by()
            return sea.serve(request, StoredRecording.objects.filter(result__in=chosen))
        members, results = Members(self.entry, chosen_dialect(request)), self.chosen()
        rows = list(islice(archives.walk(results), MEASURED_RECORDINGS + 1))
        if len(rows) > MEASURED_RECORDINGS:
            download = _long_archive(members, results, rows[0])
        else:
            download = _archive(members, rows, name)
        return resuming.serve_unspliced(request, download, self._has_lost_results)

    def _has_lost_results(self) -> bool:
        return self.entry.results.count() < self.entry.next_task_id - 1


class RtlPowerView(FilteredResults):
    """An entry's sweeps and spectra in rtl_power's CSV format, for heat-map tools."""

    content_negotiation_class = AnyAccept

    @_file_schema("entry_rtl_power", CSV, parameters=[WARNINGS_HEADER], filters=True)
    def get(self, request: Request, name: str) -> HttpResponseBase:
        text = exports.rtl_power_text(self.chosen())
        if (first := next(text, None)) is None:
            raise NotFound("There are no sweeps or spectra here.")
        kinds = exports.warning_kinds_among(self.chosen())
        return text_file(chain([first], text), f"{name}_rtl_power.csv", CSV, kinds)


class _TaskFileView(ResultsOfEntry):
    content_negotiation_class = AnyAccept

    def serve_archive(self, recordings: QuerySet[StoredRecording], name: str) -> HttpResponseBase:
        if sea.is_wanted(self.request):
            return sea.serve(self.request, recordings)
        members = Members(self.entry, chosen_dialect(self.request))
        return ranges.serve(self.request, _archive(members, archives.rows_of(recordings), name))


class TaskArchiveView(_TaskFileView):
    """All the recordings of a task. Some SigMF readers open only one recording of an archive."""

    @_file_schema("task_archive", TAR, parameters=[sea.ARCHIVE_DIALECT])
    def get(self, request: Request, name: str, task_id: int) -> HttpResponseBase:
        result = self.get_object()
        return self.serve_archive(result.recordings.all(), result.stem)


class RecordingArchiveView(_TaskFileView):
    """One recording, in an archive of its own."""

    @_file_schema("recording_archive", TAR, parameters=[sea.ARCHIVE_DIALECT])
    def get(self, request: Request, name: str, task_id: int, number: int) -> HttpResponseBase:
        result = self.get_object()
        recordings = result.recordings.filter(number=number)
        return self.serve_archive(recordings, f"{result.stem}-{number}")


def _half_of_pair(
    request: Request, result: TaskResult, number: int, suffix: str
) -> HttpResponseBase:
    dialect = chosen_dialect(request) if suffix == META_SUFFIX else dialects.STORED
    members = Members(result.entry, dialect)
    (row,) = _sized(members, archives.rows_of(result.recordings.filter(number=number)))
    data, meta = members.pair(row)
    piece, content_type = (meta, "application/json") if suffix == META_SUFFIX else (data, BYTES)
    if not (isinstance(piece.source, bytes) or callable(piece.source)):
        ranges.check_file(piece.source, piece.size)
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
        ranges.check_file(path, stored.data_size)
        rows = exports.csv_text(path, stored.recording)
        kinds = exports.warning_kinds(stored.recording)
        return text_file(rows, f"{result.stem}-{number}.csv", f"{CSV}; charset=utf-8", kinds)


class RecordingIeeeView(ResultsOfEntry):
    """IEEE 802.22.3 Annex B, class C: how this recording was measured."""

    pagination_class = None

    @extend_schema(operation_id="recording_ieee", responses=IeeeTaskItemSerializer(many=True))
    def get(self, request: Request, name: str, task_id: int, number: int) -> Response:
        stored = get_object_or_404(self.get_object().recordings, number=number)
        return Response(ieee.task_metadata(stored.recording))
