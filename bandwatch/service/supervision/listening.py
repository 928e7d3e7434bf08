"""The socket that `serve` holds, so that clients only wait while the web process restarts."""

import socket
from pathlib import Path

from bandwatch.documents.errors import InvalidInputError


def listen(address: str) -> socket.socket:
    try:
        if address.startswith("unix:"):
            return _listen_at(Path(address.removeprefix("unix:")))
        host, _, port = address.rpartition(":")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), int(port)), family=family, backlog=1024)
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InvalidInputError.about("--bind", f"cannot listen on {address}: {cause}") from None


def _listen_at(path: Path) -> socket.socket:
    if path.is_socket():
        path.unlink()
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(str(path))
    # Its folder's permissions say who may connect.
    path.chmod(0o666)
    listener.listen(1024)
    return listener


def url_of(listener: socket.socket) -> str:
    if listener.family == socket.AF_UNIX:
        return f"unix:{listener.getsockname()}"
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
