"""One attempt at posting signed JSON to a user's callback URL."""

from datetime import datetime
from http import HTTPStatus
from typing import NamedTuple, Protocol
from uuid import UUID

from rest_framework.status import is_client_error, is_success

from bandwatch.service import current
from bandwatch.service.database import release_connection
from bandwatch.service.outgoing.posting import post
from bandwatch.service.outgoing.signing import signature_headers
from bandwatch.version import VERSION

_COME_BACK_LATER = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class Subscriber(Protocol):
    callback_url: str
    callback_secret: str
    callback_authorization: str


class Attempt(NamedTuple):
    error: str = ""
    # The server is up, and does not want this request.
    refused: bool = False


def send_webhook(to: Subscriber, message_id: UUID, body: bytes, now: datetime) -> Attempt:
    options = current.options()
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"Bandwatch/{VERSION}",
        **signature_headers(to.callback_secret, f"msg_{message_id.hex}", now, body),
    }
    if to.callback_authorization:
        headers["Authorization"] = to.callback_authorization
    release_connection()
    try:
        status = post(
            to.callback_url, body, headers, options.callback_allow, options.callback_timeout
        )
    except (OSError, UnicodeError) as error:
        return Attempt(str(error) or type(error).__name__)
    if is_success(status):
        return Attempt()
    refused = is_client_error(status) and status not in _COME_BACK_LATER
    return Attempt(f"the receiver answered with HTTP {status}", refused)
