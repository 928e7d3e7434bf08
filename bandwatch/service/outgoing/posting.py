"""One POST, to a checked address, within a deadline."""

import contextlib
import http.client
import socket
import ssl
import threading
import time
import urllib.parse
from collections.abc import Iterable, Mapping

from bandwatch.service.options import Network
from bandwatch.service.outgoing.addresses import allowed_endpoints


def post(
    url: str, body: bytes, headers: Mapping[str, str], allowed: Iterable[Network], timeout_s: float
) -> int:
    """The reply's status. Follows no redirect and uses no proxy. Raises OSError."""
    parts = urllib.parse.urlsplit(url)
    host, secure = parts.hostname or "", parts.scheme == "https"
    port = parts.port or (http.client.HTTPS_PORT if secure else http.client.HTTP_PORT)
    target = urllib.parse.urlunsplit(("", "", parts.path or "/", parts.query, ""))
    connection = http.client.HTTPConnection(host, port)
    connection.default_port = http.client.HTTPS_PORT if secure else http.client.HTTP_PORT
    with (
        _connect(allowed_endpoints(host, port, allowed), timeout_s) as plain,
        plain.dup() as handle,
    ):
        # A socket's own timeout starts afresh with each byte, so a trickle would never trip it.
        deadline = threading.Timer(timeout_s, _hang_up, [handle])
        began = time.monotonic()
        deadline.start()
        try:
            connection.sock = plain
            if secure:
                context = ssl.create_default_context()
                connection.sock = context.wrap_socket(plain, server_hostname=host)
            quoted = urllib.parse.quote(target, safe="%/:=&?~+!$,;'@()*[]")
            connection.request("POST", quoted, body, dict(headers))
            with connection.getresponse() as reply:
                return reply.status
        except (OSError, http.client.HTTPException) as error:
            if time.monotonic() - began >= timeout_s:
                raise TimeoutError(f"no reply within {timeout_s:g} s") from error
            # Not the text of what is no HTTP: it would show the user what some other service said.
            raise (
                error if isinstance(error, OSError) else OSError("the reply is not HTTP")
            ) from None
        finally:
            deadline.cancel()
            connection.close()


def _connect(endpoints: list[tuple[str, int]], timeout_s: float) -> socket.socket:
    *others, last = endpoints[:3]
    for endpoint in others:
        with contextlib.suppress(OSError):
            return socket.create_connection(endpoint, timeout_s)
    return socket.create_connection(last, timeout_s)


def _hang_up(handle: socket.socket) -> None:
    with contextlib.suppress(OSError):
        handle.shutdown(socket.SHUT_RDWR)
