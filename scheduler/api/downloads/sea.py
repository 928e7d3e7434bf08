"""`?dialect=sea`. It changes the data too, so only an archive of one recording has it."""

import functools

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request

from actions.recording import sea
from actions.recording.archive import archive_pieces, member_name
from actions.recording.dialects import DIALECTS
from bandwatch.documents.errors import InvalidInputError
from scheduler.api.downloads import ranges
from scheduler.models import StoredRecording
from scheduler.storage import folders

ARCHIVE_DIALECT = OpenApiParameter(
    "dialect",
    enum=(*DIALECTS, sea.DIALECT),
    description="Of the SigMF metadata. `sea` is for one recording of `channel_statistics`.",
)


def is_wanted(request: Request) -> bool:
    return request.query_params.get("dialect", "").lower() == sea.DIALECT


def serve(request: Request, recordings: QuerySet[StoredRecording]) -> HttpResponseBase:
    try:
        return _archive(request, _only(recordings))
    except InvalidInputError as error:
        raise ValidationError({field: [cause] for field, cause in error.problems}) from None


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
    ranges.check_file(path, stored.data_size)
    name = member_name(result.stem, stored.number, alone=recording.out_of == 1)
    member = sea.member(name, int(recording.diagnostics.time.timestamp()), recording, path)
    filename = ranges.archive_name(name)
    pieces = functools.partial(archive_pieces, [member])
    return ranges.serve(request, ranges.Download(filename, ranges.TAR, pieces, member.meta))
