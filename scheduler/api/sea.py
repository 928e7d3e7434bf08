"""`?dialect=sea`. It changes the data too, so only an archive of one recording has it."""

import functools
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request

from actions.recording import sea
from actions.recording.archive import archive_pieces, member_name
from actions.recording.dialects import DIALECTS
from bandwatch.documents.errors import InvalidInputError
from capabilities import current
from scheduler.api import ranges
from scheduler.api.downloads import TAR
from scheduler.api.results import FilteredResults, ResultsOfEntry
from scheduler.models import StoredRecording
from scheduler.storage import folders

_DIALECT = OpenApiParameter(
    "dialect",
    enum=(*DIALECTS, sea.DIALECT),
    description="Of the SigMF metadata. `sea` is for one recording of `channel_statistics`.",
)


def with_sea(archive_view: Any) -> type[ResultsOfEntry]:
    """The same view, with one more dialect."""

    @extend_schema(parameters=[_DIALECT])
    @functools.wraps(archive_view.get)
    def get(view: ResultsOfEntry, request: Request, **route: Any) -> Any:
        if request.query_params.get("dialect", "").lower() != sea.DIALECT:
            return archive_view.get(view, request, **route)
        try:
            return _archive(request, _only(_recordings(view)))
        except InvalidInputError as error:
            raise ValidationError({field: [cause] for field, cause in error.problems}) from None

    return type(archive_view.__name__, (archive_view,), {"get": get})


def _recordings(view: ResultsOfEntry) -> QuerySet[StoredRecording]:
    if isinstance(view, FilteredResults):
        return StoredRecording.objects.filter(result__in=view.chosen().order_by())
    of_task = view.get_object().recordings.all()
    return of_task.filter(number=view.kwargs["number"]) if "number" in view.kwargs else of_task


def _only(recordings: QuerySet[StoredRecording]) -> StoredRecording:
    found = list(recordings.order_by()[:2])
    if not found:
        raise NotFound("There are no recordings here.")
    if len(found) > 1:
        sea.check_action_type(found[0].recording.origin.action_type)
        raise sea.refusal("holds one recording, so ask for each by its recording_archive link")
    return found[0]


def _archive(request: Request, stored: StoredRecording) -> HttpResponseBase:
    result, recording = stored.result, stored.recording
    path, _ = folders.pair_of(result, stored.number)
    if not path.is_file() or path.stat().st_size != stored.data_size:
        raise NotFound(f"{path.name} has been removed from the sensor's disk, or changed.")
    name = member_name(result.stem, stored.number, alone=recording.out_of == 1)
    member = sea.member(name, int(recording.diagnostics.time.timestamp()), recording, path)
    filename = f"{current.options().fqdn}_{name}.sigmf"
    pieces = functools.partial(archive_pieces, [member])
    return ranges.serve(request, ranges.Download(filename, TAR, pieces, member.meta))
