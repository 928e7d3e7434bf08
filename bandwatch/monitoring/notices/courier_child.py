"""The courier's process: it answers each line of JSON with why that failed, or with a blank."""

import functools
import json
import logging
import os
import re
import signal
import socket
import ssl
import sys
from typing import Any

_MQTT, _EMAIL = ("mqtt",), ("mailto",)
# These render Markdown even in what Apprise hands them as plain text.
_ALWAYS_MARKDOWN = ("discord", "guilded", "mmost", "zulip")
_ZERO_WIDTH_SPACE = "\u200b"


class _Causes(logging.Handler):
    """Apprise only logs why it failed, and may quote secrets. This takes codes, and no text."""

    latest = ""

    def emit(self, record: logging.LogRecord) -> None:
        if error := sys.exception():
            self.latest = _describe(error)
        elif status := re.search(r"\berror=([1-5]\d\d)\b", record.getMessage()):
            self.latest = f"the server answered with HTTP {status[1]}"


def _describe(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause:
        if isinstance(code := getattr(cause, "smtp_code", None), int):
            return f"the server answered with SMTP {code}"
        if isinstance(cause, TimeoutError):
            return "no reply in time"
        if isinstance(cause, socket.gaierror):
            return "the host's name could not be looked up"
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed ({cause.reason})"
        if isinstance(cause, OSError) and isinstance(cause.errno, int):
            return os.strerror(cause.errno)
        cause = cause.__context__
    return type(error).__name__


def _is_for(service: Any, schemes: tuple[str, ...]) -> bool:
    return bool(service.url(privacy=True).startswith(schemes))


@functools.cache
def _service(url: str, timeout_s: float) -> Any:
    """Kept, so that a run of messages shares one connection to a broker."""
    import apprise

    asset = apprise.AppriseAsset(app_id="Bandwatch", app_desc="Bandwatch")
    service: Any = apprise.Apprise.instantiate(url, asset=asset)
    if service is None:
        return None
    stated = {key.lower() for key in re.findall(r"[?&;](\w+)=", url)}
    # Apprise's own 4 s are too few for a poor link.
    if "cto" not in stated:
        service.socket_connect_timeout = timeout_s
    if "rto" not in stated:
        service.socket_read_timeout = timeout_s
    if _is_for(service, _MQTT):
        service.request_rate_per_sec = 0
        # At Apprise's 0, a message counts as sent even if the broker refuses our password.
        if "qos" not in stated:
            service.qos = 1
    return service


def _inert(text: str, service: Any) -> str:
    """Apprise escapes text for the service's format, but leaves mentions as they are."""
    if _is_for(service, _EMAIL):
        return text
    text = re.sub(r"[@<]", rf"\g<0>{_ZERO_WIDTH_SPACE}", text)
    if _is_for(service, _ALWAYS_MARKDOWN) and service.resolve_format("text") == "text":
        return re.sub(r"[\\`*_~|#>\[\]]", r"\\\g<0>", text)
    return text


def _send(service: Any, title: str, text: str, links: dict[str, str], json: str) -> bool:
    """Not by `Apprise.notify`, which may interpret backslashes and emoji codes."""
    from apprise import NotifyFormat

    if _is_for(service, _MQTT):
        return bool(service.notify(body=json))
    lines = [_inert(text, service), "", *(f"{name}: {link}" for name, link in links.items())]
    body, title = "\n".join(lines).strip(), _inert(title, service)
    return bool(service.notify(body=body, title=title, body_format=NotifyFormat.TEXT))


def _answer(request: dict[str, Any], timeout_s: float, causes: _Causes) -> str:
    try:
        if (service := _service(request["url"], timeout_s)) is None:
            return "Apprise does not understand this URL"
        causes.latest = ""
        if "message" not in request or _send(service, **request["message"]):
            return ""
    except Exception as error:
        return _describe(error)
    return causes.latest or "the service did not take the message"


def main(timeout_s: float, limit_s: float) -> None:
    replies, sys.stdout = sys.stdout, sys.stderr
    log = logging.getLogger("apprise")
    log.addHandler(causes := _Causes())
    log.setLevel(logging.WARNING)
    for line in sys.stdin:
        signal.setitimer(signal.ITIMER_REAL, limit_s)
        answer = _answer(json.loads(line), timeout_s, causes)
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(json.dumps(answer), file=replies, flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
