"""Refuse to resume an archive that has changed, for a client that does not check.

`curl -C -` and `wget -c` send a range without `If-Range`, and would join two different archives.
So we remember which versions of an address each user has begun to download.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable, Iterator
from typing import Any

from django.core.cache import cache
from django.http import HttpResponseBase, JsonResponse, StreamingHttpResponse
from rest_framework import status
from rest_framework.request import Request

from scheduler.api.downloads import ranges

REMEMBERED_S = 30 * 86_400
MOST_VERSIONS = 20
# Stands for every earlier version, until a download begins afresh.
_REFUSED = "refused"
_CHANGED = (
    "This archive may have changed since its download began, so it cannot be resumed. Delete "
    "the partial file and begin again. task_id_min and task_id_max keep an archive as it is."
)
# Each version's ETag, and whether its download is unfinished.
Begun = dict[str, bool]


def serve_unspliced(
    request: Request, download: ranges.Download, has_lost_results: Callable[[], bool]
) -> HttpResponseBase:
    key, etag = _key(request), download.etag
    begun: Begun = cache.get(key, {})
    resumes = re.fullmatch(r"(?i)bytes=0*([1-9]\d*)-", request.headers.get("Range", "").strip())
    if resumes and "If-Range" not in request.headers:
        # A partial file that has been refused is known by its length, whatever is begun later.
        partial_file = _key(request, resumes[1])
        if cache.has_key(partial_file) or (begun.keys() - {etag} if begun else has_lost_results()):
            _remember(key, {_REFUSED: False})
            _remember(partial_file, {})
            return JsonResponse({"detail": _CHANGED}, status=status.HTTP_412_PRECONDITION_FAILED)
        return ranges.serve(request, download)
    response = ranges.serve(request, download)
    if isinstance(response, StreamingHttpResponse) and request.method == "GET":
        unfinished = [each for each, is_unfinished in begun.items() if is_unfinished]
        _remember(key, dict.fromkeys([*unfinished[-MOST_VERSIONS:], etag], True))
        if response.status_code == status.HTTP_200_OK:
            response.streaming_content = _noting_the_end(response.streaming_content, key, etag)
    return response


def _key(request: Request, length: str = "") -> str:
    query = sorted(request.query_params.items())
    address = repr((request.user.pk, request.path_info, query, length))
    return f"begun-{hashlib.sha256(address.encode()).hexdigest()}"


def _noting_the_end(chunks: Any, key: str, etag: str) -> Iterator[bytes]:
    yield from chunks
    _remember(key, cache.get(key, {}) | {etag: False})


def _remember(key: str, begun: Begun) -> None:
    """A full disk must not stop the download that will empty it."""
    with contextlib.suppress(OSError):
        cache.set(key, begun, REMEMBERED_S)
