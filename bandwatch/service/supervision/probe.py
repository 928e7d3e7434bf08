"""Ask the web process, without ever waiting for it, whether it still answers."""

import contextlib
import socket

# It is asked this often, and is stuck once it has been silent for this long.
EVERY_S, PATIENCE_S = 8.0, 40.0
_QUESTION = b"OPTIONS * HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"


class WebProbe:
    def __init__(self, listener: socket.socket) -> None:
        # On Linux, connecting to "any address" reaches this host.
        self._family, self._address = listener.family, listener.getsockname()
        self._asking: socket.socket | None = None
        self._asked_at = -EVERY_S
        self._silent_since: float | None = None

    def is_stuck(self, now: float) -> bool:
        """Call it every few seconds. It says so once, and then begins afresh."""
        if self._asking:
            self._listen(self._asking)
        if self._silent_since is not None and now - self._silent_since > PATIENCE_S:
            self._hang_up()
            self._silent_since = None
            return True
        if self._asking is None and now - self._asked_at >= EVERY_S:
            self._ask(now)
        return False

    def _ask(self, now: float) -> None:
        self._asked_at = now
        self._silent_since = now if self._silent_since is None else self._silent_since
        try:
            self._asking = socket.socket(self._family)
            self._asking.settimeout(1)
            self._asking.connect(self._address)
            self._asking.sendall(_QUESTION)
            self._asking.setblocking(False)
        except OSError:
            self._hang_up()

    def _listen(self, asking: socket.socket) -> None:
        with contextlib.suppress(BlockingIOError):
            with contextlib.suppress(ConnectionError):
                if asking.recv(4096):
                    self._silent_since = None
            self._hang_up()

    def _hang_up(self) -> None:
        if self._asking:
            self._asking.close()
        self._asking = None
