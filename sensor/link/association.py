"""Join a manager, and leave it."""

import contextlib
import secrets
import ssl
import time
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import httpx
from django.db import transaction
from django.utils import timezone

from bandwatch import protocol
from bandwatch.documents.errors import InvalidInputError, SensorError
from bandwatch.service.accounts.models import User
from bandwatch.service.audit import events
from bandwatch.service.outgoing.addresses import is_loopback
from bandwatch.service.roles import Role
from scheduler.models import Consignment
from sensor.link import converging, reporting
from sensor.link.line import Line, LinkError, RefusedError
from sensor.link.models import Link
from sensor.link.thread import wake

ATTEMPTS, PAUSE_S = 4, 1.5


def join(
    url: str,
    code: str,
    actor: object,
    *,
    insecure: bool = False,
    authority: str = "",
    **allowed: Any,
) -> Link:
    url = _checked(url, insecure)
    if (before := Link.objects.first()) and before.url != url:
        raise SensorError(f"this sensor belongs to {before.url}; run `bandwatch leave` first")
    credential = secrets.token_urlsafe(24)
    joining = protocol.Joining(
        code=code.strip()[:100], credential=credential, description=reporting.describe()
    )
    welcome = _introduce(url, authority, joining)
    with transaction.atomic():
        link = before or Link(url=url)
        vars(link).update(
            allowed, credential=credential, authority=authority, **welcome.model_dump()
        )
        link.user, link.fault = _user_for(url), ""
        link.save()
        events.record(actor, f"joined the manager at {url} as {link.name}")
    wake()
    return link


def _checked(url: str, insecure: bool) -> str:
    try:
        parts = urlsplit(url := url.strip().rstrip("/").removesuffix("/api/v1"))
        is_url = parts.scheme in ("http", "https") and httpx.URL(url).host and parts.port != 0
    except (ValueError, httpx.InvalidURL):
        is_url = False
    if not is_url or parts.username or parts.query or parts.fragment or len(url) > 500:
        raise InvalidInputError.about("url", "expected an address such as https://manager.example")
    if parts.scheme == "http" and not (insecure or is_loopback(parts.hostname or "")):
        cause = "plain HTTP would show the credential to the network; use https://, or --insecure"
        raise InvalidInputError.about("url", cause)
    return parts.geturl()


def _introduce(url: str, authority: str, joining: protocol.Joining) -> protocol.Welcome:
    try:
        line = Line(url, authority=authority)
    except (ssl.SSLError, TypeError):
        raise InvalidInputError.about("authority", "it holds no certificate in PEM") from None
    with contextlib.closing(line):
        try:
            return _ask_patiently(line, protocol.compress(joining))
        except RefusedError as refusal:
            if refusal.status not in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
                raise
    cause = f"{url} is not a manager; give the address of the manager's front page"
    raise InvalidInputError.about("url", cause)


def _ask_patiently(line: Line, joining: bytes) -> protocol.Welcome:
    for _ in range(ATTEMPTS - 1):
        try:
            return line.ask("join", protocol.Welcome, joining)
        except RefusedError:
            raise
        except LinkError:
            time.sleep(PAUSE_S)
    return line.ask("join", protocol.Welcome, joining)


def _user_for(url: str) -> User:
    """One for each manager, so that a later one is not given an earlier one's entries."""
    name = f"manager@{urlsplit(url).netloc.replace(':', '-').strip('[]')}"[:150]
    user = User.objects.filter(username=name).first() or User.objects.create_user(name)
    user.role, user.is_active = Role.OPERATOR, True
    user.save()
    return user


def leave(actor: object) -> int:
    """Its entries stop, and stay with their results. Gives how many of those it never got."""
    if (link := Link.objects.first()) is None:
        raise SensorError("this sensor has no manager")
    undelivered = sum(each.backlog().count() for each in Consignment.objects.exclude(upload="none"))
    with transaction.atomic():
        Link.objects.all().delete()
        converging.stop_all(timezone.now())
        Consignment.objects.all().delete()
        User.objects.filter(pk=link.user_id or 0).update(is_active=False)
        events.record(actor, f"left the manager at {link.url}")
    wake()
    line = Line(link.url, link.credential, link.authority, silence_s=5)
    with contextlib.closing(line), contextlib.suppress(LinkError):
        line.request("leave", b"")
    return undelivered
