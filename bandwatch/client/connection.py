"""HTTP to one sensor over a poor link: retries, and downloads that resume."""

import contextlib
import os
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import httpx

from bandwatch.client.errors import ClientError, RefusedError, UnreachableError

# Told the bytes on disk so far, and the total if it is known.
Progress = Callable[[int, int | None], None]
FIRST_DELAY_S, LONGEST_DELAY_S = 0.25, 8.0
CONNECT_TIMEOUT_S = 5.0
_PASSING = (httpx.codes.BAD_GATEWAY, httpx.codes.SERVICE_UNAVAILABLE, httpx.codes.GATEWAY_TIMEOUT)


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
        self._retries = retries
        self._sleep = sleep
        try:
            self._http = httpx.Client(
                base_url=f"{self.url}/api/v1/",
                headers={"Authorization": f"Token {token.strip()}"} if token else {},
                timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, CONNECT_TIMEOUT_S)),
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

    def json(self, method: str, path: str, query: Any = None, body: Any = None) -> Any:
        try:
            return self.request(method, path, query, body).json()
        except ValueError:
            raise ClientError(f"{self.url} does not answer like a sensor") from None

    def download(
        self, path: str, query: Mapping[str, Any], part: Path, progress: Progress | None = None
    ) -> None:
        """Add to `part` what it lacks. Only an attempt that gains nothing counts as a retry."""
        failures = furthest = 0
        while True:
            try:
                return self._resume(path, query, part, progress)
            except UnreachableError:
                size = part.stat().st_size if part.exists() else 0
                failures, furthest = (1, size) if size > furthest else (failures + 1, furthest)
                if not self._wait_to_retry(failures):
                    raise
            except RefusedError as error:
                if error.status != httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE or not part.exists():
                    raise
                part.unlink()

    def _resume(
        self, path: str, query: Mapping[str, Any], part: Path, progress: Progress | None
    ) -> None:
        version = part.with_name(f"{part.name}.etag")
        headers = {"Accept-Encoding": "identity"}
        if part.exists() and version.exists():
            # One byte back, so that a file that is already whole still has a range.
            first = max(part.stat().st_size - 1, 0)
            headers |= {"Range": f"bytes={first}-", "If-Range": version.read_text()}
        with self._open("GET", path, params=query, headers=headers) as reply:
            resumed = reply.status_code == httpx.codes.PARTIAL_CONTENT and "Range" in headers
            done = first if resumed else 0
            length = reply.headers.get("Content-Length", "")
            total = done + int(length) if length.isdecimal() else None
            with part.open("ab") as file:
                file.truncate(done)
                if etag := reply.headers.get("ETag"):
                    version.write_text(etag)
                for chunk in reply.iter_bytes():
                    done += file.write(chunk)
                    if progress:
                        progress(done, total)
                file.flush()
                os.fsync(file.fileno())
        version.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _open(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        try:
            with self._http.stream(method, path, **options) as reply:
                if reply.status_code in _PASSING:
                    raise UnreachableError(f"{self.url} is not serving: {_refusal(reply)}")
                if not reply.is_success:
                    raise _refusal(reply)
                yield reply
        except httpx.RequestError as error:
            cause = str(error) or type(error).__name__
            raise UnreachableError(f"{self.url} is unreachable: {cause}") from error

    def _wait_to_retry(self, failures: int) -> bool:
        if failures <= self._retries:
            self._sleep(min(FIRST_DELAY_S * 2 ** (failures - 1), LONGEST_DELAY_S))
        return failures <= self._retries


def _refusal(reply: httpx.Response) -> RefusedError:
    reply.read()
    if reply.is_redirect:
        return RefusedError(reply.status_code, f"moved to {reply.headers.get('Location')}")
    try:
        return RefusedError(reply.status_code, reply.json())
    except ValueError:
        return RefusedError(reply.status_code, reply.reason_phrase)
