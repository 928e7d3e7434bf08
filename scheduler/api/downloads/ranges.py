"""Stream a download of any size, from wherever a broken transfer left off."""

import contextlib
import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from django.http import HttpResponseBase, JsonResponse, StreamingHttpResponse
from rest_framework import status
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from actions.recording.archive import Piece, stream
from bandwatch.documents.files import Readable
from bandwatch.service.http.files import attachment
from capabilities import current
from scheduler.storage import folders

TAR = "application/x-tar"
_ONE_RANGE = re.compile(r"bytes=(\d{0,20})-(\d{0,20})", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Download:
    filename: str
    content_type: str
    # Called more than once, so that the pieces of a long archive need not be held.
    pieces: Callable[[], Iterable[Piece]]
    # Anything whose text changes when the bytes do.
    version: object
    # Adding up its length would take long, and is left until a range is asked for.
    is_long: bool = False

    @cached_property
    def etag(self) -> str:
        size = "" if self.is_long else self.size
        return f'"{hashlib.sha256(f"{size} {self.version}".encode()).hexdigest()[:32]}"'

    @cached_property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces())


def archive_name(stem: str) -> str:
    return f"{current.archive().fqdn}_{stem}.sigmf"


def check_file(path: Readable, size: int) -> None:
    """Better an error now than a transfer that breaks off."""
    with contextlib.suppress(FileNotFoundError):
        if folders.size_of(path) == size:
            return
    raise NotFound(f"{path.name} has been removed from the disk, or changed.")


def serve(request: Request, download: Download) -> HttpResponseBase:
    etag = download.etag
    asked = (
        request.headers.get("Range", "") if request.headers.get("If-Range", etag) == etag else ""
    )
    if download.is_long and not asked:
        return _respond(request, download, etag, 0, None)
    size = download.size
    wanted = _wanted(asked, size)
    start, stop = wanted or (0, size)
    if wanted and start >= size:
        return JsonResponse(
            {"detail": f"The range lies beyond the file's {size} bytes."},
            status=status.HTTP_416_REQUESTED_RANGE_NOT_SATISFIABLE,
            headers={"Content-Range": f"bytes */{size}"},
        )
    response = _respond(request, download, etag, start, stop)
    if wanted:
        response.status_code = status.HTTP_206_PARTIAL_CONTENT
        response["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
    return response


def _respond(
    request: Request, download: Download, etag: str, start: int, stop: int | None
) -> StreamingHttpResponse:
    response = attachment(
        () if request.method == "HEAD" else stream(download.pieces(), start, stop),
        download.filename,
        download.content_type,
    )
    if stop is not None:
        response["Content-Length"] = stop - start
    response["Accept-Ranges"] = "bytes"
    response["ETag"] = etag
    return response


def _wanted(header: str, size: int) -> tuple[int, int] | None:
    """The start and the stop. HTTP lets a server ignore a malformed range, or several."""
    match = _ONE_RANGE.fullmatch(header.strip())
    if not match or not any(match.groups()):
        return None
    if not match[1]:
        return max(size - int(match[2]), 0), size
    if not match[2]:
        return int(match[1]), size
    first, last = int(match[1]), int(match[2])
    return (first, min(last + 1, size)) if first <= last else None
