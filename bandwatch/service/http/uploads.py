"""Parsers for a route that takes a file, and whose name is in the setting LARGE_BODIES.

The server has not read a large body beforehand, so that a stranger cannot fill the memory.
"""

import io
from itertools import islice
from typing import IO, Any

from django.http import QueryDict
from django.http import multipartparser as multipart
from django.utils.http import parse_header_parameters
from rest_framework import parsers
from rest_framework.exceptions import ParseError

from bandwatch.service.database import release_connection
from bandwatch.service.http.parsers import JSONParser

MOST_PARTS = 50


class _WholeBody(parsers.BaseParser):
    def parse(self, stream: IO[Any], media_type: Any = None, parser_context: Any = None) -> Any:
        release_connection()
        try:
            body = stream.read()
        except OSError:
            body = b""
        if len(body) < int(parser_context["request"].META["CONTENT_LENGTH"]):
            raise ParseError("The request's body did not arrive whole, so nothing was done.")
        return self.parse_body(body, media_type)

    def parse_body(self, body: bytes, media_type: str) -> Any:
        raise NotImplementedError


class WholeJSONParser(_WholeBody):
    media_type = "application/json"

    def parse_body(self, body: bytes, media_type: str) -> Any:
        return JSONParser().parse(io.BytesIO(body))


class WholeFormParser(_WholeBody):
    media_type = "application/x-www-form-urlencoded"

    def parse_body(self, body: bytes, media_type: str) -> QueryDict:
        return QueryDict(body)


class CSVParser(_WholeBody):
    """Gives the bytes, since only they tell the encoding truly."""

    media_type = "text/csv"

    def parse_body(self, body: bytes, media_type: str) -> bytes:
        return body


class FormWithFileParser(_WholeBody):
    """A file's value is a BytesIO. Django's own parser obeys a limit of no files on any route."""

    media_type = "multipart/form-data"

    def parse_body(self, body: bytes, media_type: str) -> QueryDict:
        boundary = parse_header_parameters(media_type)[1].get("boundary", "")
        if not multipart.MultiPartParser.boundary_re.fullmatch(boundary):
            raise ParseError("Multipart form parse error - the boundary is missing or malformed")
        stream = multipart.LazyStream(multipart.ChunkIter(io.BytesIO(body)))
        parts = iter(multipart.Parser(stream, boundary.encode()))
        form: Any = QueryDict(mutable=True)
        try:
            for kind, headers, content in islice(parts, MOST_PARTS):
                value = content.read()
                if kind != multipart.RAW:
                    name = headers["content-disposition"][1].get("name", b"")
                    given = io.BytesIO(value) if kind == multipart.FILE else value
                    form.appendlist(name, given)
            if next(parts, None):
                raise ParseError(f"The form has more than the limit of {MOST_PARTS} parts.")
        except multipart.MultiPartParserError as error:
            raise ParseError(f"Multipart form parse error - {error}") from None
        return form  # type: ignore[no-any-return]


def file_in(data: Any) -> bytes | None:
    """The body itself, or the one file in a form, under whatever name."""
    if not isinstance(data, QueryDict):
        return data if isinstance(data, bytes) else None
    values: list[Any] = [value for _, each in data.lists() for value in each]
    files = [value.getvalue() for value in values if isinstance(value, io.BytesIO)]
    if len(files) > 1:
        raise ParseError("Send one file at a time.")
    return files[0] if files else None
