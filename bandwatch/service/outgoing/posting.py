"""One POST, to a checked address, which fails when the link falls silent."""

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

# In bytes a second. A modem or a proxy may take in a whole body at once, and then show no progress.
SLOWEST_HIDDEN_LINK = 4000
# Where Linux's `tcp_info` has the count of bytes that the peer has acknowledged.
_BYTES_ACKED = slice(120, 128)


def server_of(url: str) -> str:
    parts = urllib.parse.urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}".lower() if url else ""


def longest_s(size: int, timeout_s: float) -> float:
    """How long a POST may go without any sign of progress."""
    return timeout_s + size / SLOWEST_HIDDEN_LINK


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
        # A socket's own timeout covers all of a large write, and no reply that trickles in.
        plain.settimeout(None)
        done, gave_up = threading.Event(), threading.Event()
        watching = (handle, len(body), timeout_s, done, gave_up)
        watcher = threading.Thread(target=_hang_up_on_silence, args=watching)
        watcher.start()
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
            if gave_up.is_set():
                raise TimeoutError(f"no reply within {timeout_s:g} s") from error
            # Not the text of what is no HTTP: it would show the user what some other service said.
            raise (
                error if isinstance(error, OSError) else OSError("the reply is not HTTP")
            ) from None
        finally:
            done.set()
            watcher.join()
            connection.close()


def _connect(endpoints: list[tuple[str, int]], timeout_s: float) -> socket.socket:
    *others, last = endpoints[:3]
    for endpoint in others:
        with contextlib.suppress(OSError):
            return socket.create_connection(endpoint, timeout_s)
    return socket.create_connection(last, timeout_s)


def _hang_up_on_silence(
    handle: socket.socket,
    size: int,
    timeout_s: float,
    done: threading.Event,
    gave_up: threading.Event,
) -> None:
    deadline, acknowledged = time.monotonic() + longest_s(size, timeout_s), b""
    while not done.wait(timeout_s / 20):
        with contextlib.suppress(OSError):
            info = handle.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_ACKED.stop)
            if acknowledged != (acknowledged := info[_BYTES_ACKED]):
                deadline = max(deadline, time.monotonic() + timeout_s)
        if time.monotonic() > deadline:
            gave_up.set()
            with contextlib.suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)
            return
