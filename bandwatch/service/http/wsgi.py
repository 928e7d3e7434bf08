"""Django's WSGI application, kept apart from the link: a slow one holds only its own thread."""

import io
import json
from collections.abc import Iterable, Iterator
from http import HTTPStatus
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from bandwatch.service.database import release_connection


def get_application() -> WSGIApplication:
    handler = get_wsgi_application()

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # How HTTP asks whether a server is there at all.
        if (environ["REQUEST_METHOD"], environ["PATH_INFO"]) == ("OPTIONS", "*"):
            return _reply(start_response, HTTPStatus.OK, "This server is answering.")
        if not _receive_body(environ):
            detail = "The request's body did not arrive whole, so nothing was done."
            return _reply(start_response, HTTPStatus.REQUEST_TIMEOUT, detail)
        return _Response(handler(environ, start_response))

    return application


def _receive_body(environ: WSGIEnvironment) -> bool:
    """Django would act on half a form, and read a body that comes in chunks as empty."""
    limit, stated = settings.DATA_UPLOAD_MAX_MEMORY_SIZE, environ.get("CONTENT_LENGTH") or ""
    length = int(stated) if stated.isdecimal() else 0
    # One that is too large is refused unread.
    if 0 < length <= limit or (environ.get("HTTP_TRANSFER_ENCODING") and not stated):
        try:
            body = environ["wsgi.input"].read(length or limit + 1)
        except OSError:
            return False
        environ |= {"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))}
        return len(body) >= length
    return True


def _reply(start_response: StartResponse, status: HTTPStatus, detail: str) -> list[bytes]:
    body = json.dumps({"detail": detail}).encode()
    headers = [("Content-Type", "application/json"), ("Content-Length", str(len(body)))]
    start_response(f"{status.value} {status.phrase}", headers)
    return [body]


class _Response:
    """Holds no connection of the pool while it is being sent."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = chunks
        self.close = getattr(chunks, "close", lambda: None)

    def __iter__(self) -> Iterator[bytes]:
        for chunk in self._chunks:
            release_connection()
            yield chunk
