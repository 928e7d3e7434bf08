"""Apprise, in a process of its own that lasts for one run of messages.

That keeps its memory, its threads and its log, which quotes URLs, out of ours. It is also the only
sure way to end a call that hangs.
"""

import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

from bandwatch.monitoring.targets import Targets, label

# For loading Apprise, on a small and busy computer.
STARTUP_S = 15
_CHILD = Path(__file__).with_name("courier_child.py")


class Message(NamedTuple):
    # Plain text, for people.
    title: str
    text: str
    links: dict[str, str]
    # For programs.
    json: str


def longest_s(timeout_s: float) -> float:
    """Of one message, where the other end may be silent for `timeout_s` at each step."""
    return STARTUP_S + 3 * timeout_s


class Courier:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._child: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._dismiss()

    def send(self, url: str, message: Message) -> str:
        """Why it failed, in words that hold nothing of the URL; or else blank."""
        return self._ask(url=url, message=message._asdict())

    def check(self, url: str) -> str:
        """The same, but it sends nothing."""
        return self._ask(url=url)

    def _ask(self, **request: Any) -> str:
        limit_s = longest_s(self._timeout_s)
        try:
            child = self._child = self._child or subprocess.Popen(
                [sys.executable, "-P", _CHILD, str(self._timeout_s), str(limit_s)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            assert child.stdin
            assert child.stdout
            child.stdin.write(json.dumps(request).encode() + b"\n")
            child.stdin.flush()
            # The child's own alarm clock ends this wait, and works even if we are killed.
            if reply := child.stdout.readline():
                return str(json.loads(reply))
            is_late = child.wait() == -signal.SIGALRM
            cause = f"not done within {limit_s:g} s" if is_late else "Apprise stopped unexpectedly"
        except OSError as error:
            cause = f"Apprise could not be run: {error.strerror}"
        self._dismiss()
        return cause

    def _dismiss(self) -> None:
        if child := self._child:
            self._child = None
            with contextlib.suppress(BrokenPipeError), child:
                child.kill()


def faults_in(targets: Targets, timeout_s: float) -> Iterator[str]:
    """The URLs that Apprise does not understand."""
    with Courier(timeout_s) as courier:
        for name, urls in targets.items():
            for url in urls:
                if fault := courier.check(url):
                    yield f"{name}: {label(urls, url)}: {fault}"
