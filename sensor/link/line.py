"""Requests to the manager, with their bytes counted."""

import ssl
from typing import Any, TypeVar
from urllib.parse import urlsplit

import httpx
from pydantic import ValidationError

from bandwatch import protocol
from bandwatch.documents.errors import SensorError
from bandwatch.documents.model import Frozen
from bandwatch.service.outgoing.addresses import is_loopback
from sensor.link.overheads import (
    CONNECTION_BYTES,
    KEPT_S,
    PACKET_BYTES,
    PER_PACKET_BYTES,
    TLS_BYTES,
)

Reply = TypeVar("Reply", bound=Frozen)
SILENCE_S = 40
# By OpenSSL's names, which differ between its releases.
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE")


class LinkError(SensorError):
    """The manager cannot be reached, or its answer makes no sense."""


class AwayError(LinkError):
    """The manager is not serving, which says nothing of how good the link is."""


class RefusedError(LinkError):
    def __init__(self, status: int, detail: str, code: str) -> None:
        super().__init__(f"the manager refused: {detail}")
        self.status, self.detail, self.code = status, detail, code


class Line:
    def __init__(
        self, url: str, credential: str = "", authority: str = "", silence_s: float = SILENCE_S
    ) -> None:
        self._client = httpx.Client(
            base_url=f"{url}/{protocol.PREFIX}",
            verify=ssl.create_default_context(cadata=authority or None)
            if _is_secure(url)
            else False,
            timeout=silence_s,
            limits=httpx.Limits(keepalive_expiry=KEPT_S),
            trust_env=not is_loopback(urlsplit(url).hostname or ""),
        )
        # httpx's own would be a third of an idle sensor's traffic.
        self._client.headers = (
            {"Authorization": f"{protocol.SCHEME} {credential}"} if credential else {}
        )
        self.bytes = 0

    def close(self) -> None:
        self._client.close()

    def ask(self, route: str, reply: type[Reply], body: bytes | None = None, **query: Any) -> Reply:
        content = self.request(route, body, **query).content
        try:
            return reply.model_validate_json(protocol.expand(content, protocol.MAX_MESSAGE_BYTES))
        except (ValueError, ValidationError) as error:
            cause = str(error).splitlines()[0]
            raise LinkError(f"the answer is not a Bandwatch manager's: {cause}") from None

    def request(self, route: str, body: bytes | None = None, **query: Any) -> httpx.Response:
        request = self._client.build_request(
            "GET" if body is None else "POST",
            route,
            content=body,
            params=query or None,
            extensions={"trace": self._trace},
        )
        self._count(len(request.url.raw_path) + len(body or b""), request.headers)
        # A body is sent apart from the headers.
        self.bytes += PER_PACKET_BYTES * bool(body)
        try:
            reply = self._client.send(request)
        except httpx.HTTPError as error:
            kind = AwayError if isinstance(error, httpx.ConnectError) else LinkError
            raise kind(f"no answer from the manager: {_in_words(error)}") from None
        self._count(len(reply.content), reply.headers)
        if not reply.is_success:
            raise _refusal(reply)
        return reply

    def _count(self, size: int, headers: httpx.Headers) -> None:
        size += sum(len(name) + len(value) + 4 for name, value in headers.raw) + 20
        self.bytes += size + PER_PACKET_BYTES * -(-size // PACKET_BYTES)

    def _trace(self, event: str, details: object) -> None:
        self.bytes += {
            "connection.connect_tcp.started": CONNECTION_BYTES,
            "connection.start_tls.started": TLS_BYTES,
        }.get(event, 0)


def _is_secure(url: str) -> bool:
    return url.startswith("https:")


def _in_words(error: httpx.HTTPError) -> str:
    if any(name in str(error) for name in _NOT_TLS):
        return "that port does not speak HTTPS"
    return str(error) or type(error).__name__


def _refusal(reply: httpx.Response) -> LinkError:
    if reply.has_redirect_location:
        elsewhere = reply.headers["Location"].partition(f"/{protocol.PREFIX}")[0][:500]
        return AwayError(f"the manager's address redirects to {elsewhere!a}")
    try:
        said = reply.json()
        detail, code = str(said["detail"])[:1000], str(said.get("code", ""))
    except (ValueError, KeyError, TypeError):
        # From a proxy, or from something that is no manager.
        detail, code = f"HTTP {reply.status_code}", ""
    if reply.is_client_error:
        return RefusedError(reply.status_code, detail, code)
    # A proxy that has waited in vain may have waited for our own request.
    kind = LinkError if reply.status_code == httpx.codes.GATEWAY_TIMEOUT else AwayError
    return kind(f"the manager is not available: {detail}")
