"""Replies that are files."""

import re
from collections.abc import Iterable
from typing import Any

from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.utils import OpenApiParameter
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request

CSV = "text/csv"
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


def disposition(filename: str, *, is_attachment: bool = True) -> dict[str, str]:
    header = content_disposition_header(is_attachment, re.sub(r"[^\w.-]", "_", filename))
    return {"Content-Disposition": header or ""}


def attachment(
    content: Iterable[bytes | str], filename: str, content_type: str
) -> StreamingHttpResponse:
    return StreamingHttpResponse(content, content_type=content_type, headers=disposition(filename))


def text_file(
    lines: Iterable[str], filename: str, content_type: str, warning_kinds: list[str]
) -> HttpResponseBase:
    response = attachment(lines, filename, content_type)
    if warning_kinds:
        # An action from another package may call a kind anything.
        tokens = (re.sub(r"[^A-Za-z0-9_.-]", "_", kind) for kind in warning_kinds)
        response[WARNINGS_HEADER.name] = ", ".join(tokens)[:_MAX_HEADER_LENGTH]
    return response
