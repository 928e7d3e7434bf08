"""The Unix socket in the home by which every web process reaches the scheduler's audience.

A connection carries one line of JSON in, and the reply out. No frame touches the disk.
"""

import contextlib
import json
import logging
import os
import socket
import threading
from collections.abc import Iterator
from typing import Any

from actions.live.view import View
from capabilities.home import Home
from scheduler.radio.live.audience import Audience

log = logging.getLogger(__name__)

SILENCE_S = 3.0
_MOST_BYTES = 2**16


@contextlib.contextmanager
def _address(home: Home) -> Iterator[str]:
    """By way of the open folder, since a socket's path may have only 107 bytes."""
    folder = os.open(home.run, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/live.sock"
    finally:
        os.close(folder)


@contextlib.contextmanager
def answering(home: Home, audience: Audience) -> Iterator[None]:
    """For the holder of the home's lock. While nobody calls, its thread never runs."""
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            with _address(home) as address:
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(address)
                listener.bind(address)
            listener.listen()
        except OSError as error:
            # Measuring goes on, as on a full disk.
            log.error("There is no live view, since its socket could not be made: %s", error)
        else:
            arguments = listener, audience
            threading.Thread(target=_accept, args=arguments, name="live", daemon=True).start()
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)


def _accept(listener: socket.socket, audience: Audience) -> None:
    with contextlib.suppress(OSError):
        while True:
            arguments = listener.accept()[0], audience
            threading.Thread(target=_answer, args=arguments, name="viewer", daemon=True).start()


def _answer(caller: socket.socket, audience: Audience) -> None:
    with caller, contextlib.suppress(OSError), caller.makefile("rb") as lines:
        caller.settimeout(SILENCE_S)
        match json.loads(lines.readline(_MOST_BYTES) or "null"):
            case {"view": view}:
                caller.sendall(b"%d" % audience.retune(View.model_validate(view)))
            case {"after": int(after), "width": int(width)}:
                for message in audience.messages(after, width):
                    caller.sendall(message)


def retune(home: Home, view: View) -> int:
    """Gives the view's serial. Raises OSError if no scheduler answers."""
    with _call(home, {"view": view.model_dump()}) as line:
        if not (serial := line.recv(_MOST_BYTES)):
            raise ConnectionResetError
        return int(serial)


def messages(home: Home, after: int, width: int) -> Iterator[bytes]:
    """As `Audience.messages`. Raises OSError at once if no scheduler is there."""
    line = _call(home, {"after": after, "width": width})

    def passed_on() -> Iterator[bytes]:
        with line, contextlib.suppress(OSError):
            while chunk := line.recv(_MOST_BYTES):
                yield chunk

    return passed_on()


def _call(home: Home, request: dict[str, Any]) -> socket.socket:
    line = socket.socket(socket.AF_UNIX)
    try:
        line.settimeout(SILENCE_S)
        with _address(home) as address:
            line.connect(address)
        line.sendall(json.dumps(request).encode() + b"\n")
    except OSError:
        line.close()
        raise
    return line
