"""HTTP to one sensor over a poor link: retries, and downloads that resume."""

import contextlib
import os
import re
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import httpx

from bandwatch.client.errors import BrokenReplyError, ClientError, RefusedError, UnreachableError

# Told the bytes on disk so far, and the total if it is known.
Progress = Callable[[int, int | None], None]
FIRST_DELAY_S, LONGEST_DELAY_S = 0.25, 8.0
# How many timeouts a server may take to build a file. scos-sensor needs 13 s for 295 MB.
BUILDING_TIMEOUTS = 60
_PASSING = (httpx.codes.BAD_GATEWAY, httpx.codes.SERVICE_UNAVAILABLE, httpx.codes.GATEWAY_TIMEOUT)


class _NeverBuiltError(UnreachableError):
    """Not retried, since each request would set the server building the file again."""


def sensor_name(url: str) -> str:
    """Its host and port. The sensors of a manager share those, so there it is their own name."""
    parts = urlsplit(url)
    held = re.fullmatch(r"/sensors/([\w-]+)", parts.path)
    return held[1] if held else parts.netloc.rpartition("@")[2]


def segment(name: str) -> str:
    """A name stays one part of the path, even if it is `..`."""
    return quote(name, safe="").replace(".", "%2E")


class Connection:
    """Takes paths beneath `/api/v1/` and never a link from a reply, so the token stays home."""

    def __init__(
        self,
        url: str,
        token: str | None,
        tls: ssl.SSLContext | bool,
        timeout_s: float,
        retries: int,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.url = url.rstrip("/").removesuffix("/api/v1")
        if not self.url.lower().startswith(("http://", "https://")):
            raise ClientError(f"{url!r} is not a URL that begins with http:// or https://")
        if token and not (token.isascii() and token.isprintable()):
            raise ClientError("the token has characters that no token has")
        self._timeout_s = timeout_s
        self._retries = retries
        self._sleep = sleep
        try:
            self._http = httpx.Client(
                base_url=f"{self.url}/api/v1/",
                headers={"Authorization": f"Token {token.strip()}"} if token else {},
                timeout=timeout_s,
                verify=tls,
            )
        except httpx.InvalidURL as error:
            raise ClientError(f"{url!r} is not a URL: {error}") from None

    def close(self) -> None:
        self._http.close()

    def request(
        self, method: str, path: str, query: Mapping[str, Any] | None = None, body: Any = None
    ) -> httpx.Response:
        """For requests that do no harm if the sensor gets them twice."""
        failures = 0
        while True:
            try:
                with self._open(method, path, params=query, json=body) as reply:
                    reply.read()
                    return reply
            except UnreachableError:
                if not self._wait_to_retry(failures := failures + 1):
                    raise

    def post_once(self, path: str, **options: Any) -> httpx.Response:
        """For what the sensor would store twice, if only its first reply were lost."""
        with self._open("POST", path, **options) as reply:
            reply.read()
            return reply

    def json(self, method: str, path: str, query: Any = None, body: Any = None) -> Any:
        try:
            return self.request(method, path, query, body).json()
        except ValueError:
            raise ClientError(f"{self.url} does not answer like a sensor") from None

    def download(
        self,
        path: str,
        query: Mapping[str, Any],
        part: Path,
        progress: Progress | None = None,
        *,
        is_built_first: bool = False,
    ) -> None:
        """Add to `part` what it lacks. Only an attempt that gains nothing counts as a retry."""
        held, failures = _Part(part), 0
        while True:
            before = held.resumable_size()
            try:
                return self._resume(path, query, held, progress, is_built_first)
            except _NeverBuiltError:
                raise
            except UnreachableError:
                failures = 1 if held.resumable_size() > before else failures + 1
                if not self._wait_to_retry(failures):
                    raise
            except RefusedError as error:
                if error.status != httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE or not before:
                    raise
                held.discard()

    def _resume(
        self,
        path: str,
        query: Mapping[str, Any],
        part: "_Part",
        progress: Progress | None,
        is_built_first: bool,
    ) -> None:
        headers = {"Accept-Encoding": "identity"}
        # One byte back, so that a file that is already whole still has a range.
        done = max(part.resumable_size() - 1, 0)
        if done:
            headers |= {"Range": f"bytes={done}-", "If-Range": part.version.read_text()}
        with self._open("GET", path, is_built_first, params=query, headers=headers) as reply:
            if reply.status_code != httpx.codes.PARTIAL_CONTENT:
                done = 0
                part.begin(reply.headers.get("ETag", ""))
            elif not _continues(reply, headers.get("If-Range"), done):
                part.discard()
                raise BrokenReplyError(f"{self.url} sent a part of another file than was asked for")
            length = reply.headers.get("Content-Length", "")
            total = done + int(length) if length.isdecimal() else None
            with part.path.open("ab") as file:
                file.truncate(done)
                for chunk in reply.iter_bytes():
                    done += file.write(chunk)
                    if progress:
                        progress(done, total)
                file.flush()
                os.fsync(file.fileno())
        part.version.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _open(
        self, method: str, path: str, is_built_first: bool = False, **options: Any
    ) -> Iterator[httpx.Response]:
        first_byte_s = self._timeout_s * (BUILDING_TIMEOUTS if is_built_first else 1)
        timeout, reply = httpx.Timeout(self._timeout_s, read=first_byte_s), None
        try:
            with self._http.stream(method, path, timeout=timeout, **options) as reply:
                # httpx looks this up again for the body.
                reply.request.extensions["timeout"]["read"] = self._timeout_s
                if reply.status_code in _PASSING:
                    raise UnreachableError(f"{self.url} is not serving: {_refusal(reply)}")
                if not reply.is_success:
                    raise _refusal(reply)
                yield reply
        except httpx.RequestError as error:
            message = f"{self.url} is unreachable: {str(error) or type(error).__name__}"
            if reply is not None:
                raise BrokenReplyError(message) from error
            if is_built_first and isinstance(error, httpx.ReadTimeout):
                message = f"{self.url} did not begin to send the archive in {first_byte_s:g} s"
                raise _NeverBuiltError(message) from error
            raise UnreachableError(message) from error

    def _wait_to_retry(self, failures: int) -> bool:
        if failures <= self._retries:
            self._sleep(min(FIRST_DELAY_S * 2 ** (failures - 1), LONGEST_DELAY_S))
        return failures <= self._retries


class _Part:
    """What has arrived of a file, and beside it the ETag of the version that it belongs to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.version = path.with_name(f"{path.name}.etag")

    def resumable_size(self) -> int:
        return self.path.stat().st_size if self.path.exists() and self.version.exists() else 0

    def begin(self, etag: str) -> None:
        self.discard()
        # A weak ETag does not promise the same bytes.
        if etag and etag.isascii() and not etag.startswith("W/"):
            self.version.write_text(etag)

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self.version.unlink(missing_ok=True)


def _continues(reply: httpx.Response, etag: str | None, first: int) -> bool:
    """A proxy may pass on Range and drop If-Range."""
    begins_there = reply.headers.get("Content-Range", "").startswith(f"bytes {first}-")
    return bool(begins_there and etag and reply.headers.get("ETag") == etag)


def _refusal(reply: httpx.Response) -> RefusedError:
    reply.read()
    if reply.is_redirect:
        return RefusedError(reply.status_code, f"moved to {reply.headers.get('Location')}")
    try:
        return RefusedError(reply.status_code, reply.json())
    except ValueError:
        return RefusedError(reply.status_code, reply.reason_phrase)
