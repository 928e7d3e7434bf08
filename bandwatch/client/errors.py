import contextlib
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any


class ClientError(Exception):
    """The base of every error that the client raises."""


class UnreachableError(ClientError):
    """The sensor did not answer, even after retries."""


class BrokenReplyError(UnreachableError):
    """The sensor began to answer, but the link did not last to the end."""


class RefusedError(ClientError):
    """The sensor answered with an error. `body` is its JSON, or else its text."""

    def __init__(self, status: int, body: Any) -> None:
        self.status = status
        self.body = body
        super().__init__(f"{_flatten(body)[:2000] or 'no reason given'} (HTTP {status})")


class CorruptDownloadError(ClientError):
    """What arrived does not have the hash that the sensor recorded."""


class WaitTimeoutError(ClientError, TimeoutError):
    """No result came in time. The entry carries on."""


@contextlib.contextmanager
def understanding(url: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ClientError(f"the reply of {url} cannot be understood: {error!r:.300}") from error


@contextlib.contextmanager
def ignoring_absence() -> Iterator[None]:
    try:
        yield
    except RefusedError as refusal:
        if refusal.status != HTTPStatus.NOT_FOUND:
            raise


def _flatten(body: Any) -> str:
    if isinstance(body, list):
        return "; ".join(map(_flatten, body))
    if not isinstance(body, dict):
        return str(body).strip()
    if "detail" in body:
        return _flatten(body["detail"])
    return "; ".join(
        _flatten(value) if key == "non_field_errors" else f"{key}: {_flatten(value)}"
        for key, value in body.items()
    )
