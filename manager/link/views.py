"""The routes that sensors call. Each is known by its credential alone, and names no sensor."""

import functools
import hashlib
import logging
from collections.abc import Callable
from datetime import timedelta
from http import HTTPStatus
from typing import Any, TypeVar

from django.db import OperationalError, transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_GET, require_POST

from bandwatch import protocol
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Frozen
from bandwatch.service.disk import free_bytes
from bandwatch.service.http.parsers import check_json
from manager import register
from manager.link import parcels, reports, unpacking, uploads
from manager.models import Sensor, Upload
from manager.models.sensors import digest_of
from manager.options import options
from scheduler.models import StoredRecording, Whereabouts

log = logging.getLogger(__name__)

Message = TypeVar("Message", bound=Frozen)
View = Callable[..., HttpResponse]
# That a sensor has been seen is noted again after this share of the silence that makes it offline.
SEEN_SHARE = 0.25
MAX_REPORT_DEPTH = 32


class _RefusalError(Exception):
    def __init__(self, status: HTTPStatus, code: str, detail: str) -> None:
        self.response = JsonResponse({"detail": detail, "code": code}, status=status)


def _answering(view: View) -> View:
    @csrf_exempt
    @functools.wraps(view)
    def wrapped(request: HttpRequest, **named: Any) -> HttpResponse:
        try:
            return view(request, **named)
        except _RefusalError as refusal:
            return refusal.response
        except parcels.OutOfStepError as error:
            return _RefusalError(HTTPStatus.CONFLICT, "out_of_step", str(error)).response
        except OSError as error:
            log.error("The storage is not working: %s", error)
            detail = "The manager's storage is away or full. Try again."
            return _RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, "storage", detail).response
        except OperationalError as error:
            log.warning("A sensor has to wait for the database: %s", " ".join(str(error).split()))
            detail = "The manager's database is away or busy. Try again."
            return _RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, "database", detail).response

    return wrapped


def _caller(request: HttpRequest) -> Sensor:
    scheme, _, credential = request.headers.get("Authorization", "").partition(" ")
    known = Sensor.objects.filter(credential_digest=digest_of(credential)).order_by()
    few = ("name", "membership", "last_seen", "online_until", "revision", "parcels", "last_parcel")
    sensor = next(iter(known.only(*few)), None) if scheme == protocol.SCHEME else None
    if sensor is None:
        raise _RefusalError(
            HTTPStatus.UNAUTHORIZED, "unknown", "It does not know this sensor's credential."
        )
    if sensor.membership != Sensor.Membership.JOINED:
        raise _RefusalError(
            HTTPStatus.FORBIDDEN, "revoked", "This sensor's credential has been revoked."
        )
    now, silence = timezone.now(), max(sensor.online_until - sensor.last_seen, timedelta(seconds=1))
    if abs(now - sensor.last_seen) > SEEN_SHARE * silence:
        known.update(last_seen=now, online_until=now + silence)
    return sensor


def _unreadable(error: ValueError) -> _RefusalError:
    return _RefusalError(HTTPStatus.BAD_REQUEST, "unreadable", unpacking.in_words(error))


def _read(request: HttpRequest, kind: type[Message]) -> Message:
    try:
        message = kind.model_validate_json(
            protocol.expand(request.body, protocol.MAX_MESSAGE_BYTES // 4)
        )
        check_json(message.model_dump(), most_depth=MAX_REPORT_DEPTH)
    except ValueError as error:
        raise _unreadable(error) from None
    return message


def _reply(message: Frozen) -> HttpResponse:
    return HttpResponse(protocol.compress(message))


@_answering
@require_POST
def join(request: HttpRequest) -> HttpResponse:
    try:
        sensor = register.admit(_read(request, protocol.Joining), timezone.now())
    except InvalidInputError as error:
        raise _RefusalError(HTTPStatus.FORBIDDEN, "code", str(error)) from None
    return _reply(protocol.Welcome(name=sensor.name, identifier=sensor.pk))


@_answering
@require_POST
def leave(request: HttpRequest) -> HttpResponse:
    sensor = _caller(request)
    register.change(sensor, f"the sensor {sensor}", "left", membership=Sensor.Membership.LEFT)
    return HttpResponse(status=HTTPStatus.NO_CONTENT)


@_answering
@require_GET
def news(request: HttpRequest) -> HttpResponse:
    """Whether the stamp that the sensor shows is still the latest."""
    is_latest = request.GET.get("s") == _caller(request).stamp
    return HttpResponse(status=HTTPStatus.NO_CONTENT if is_latest else HTTPStatus.RESET_CONTENT)


@_answering
@require_GET
def clock(request: HttpRequest) -> HttpResponse:
    _caller(request)
    return _reply(protocol.Clock(time=timezone.now()))


@_answering
@require_POST
def report(request: HttpRequest) -> HttpResponse:
    return _reply(
        reports.answer(_caller(request).pk, _read(request, protocol.Report), timezone.now())
    )


def _number(request: HttpRequest, name: str) -> int:
    text = request.GET.get(name, "0")
    if not (text.isascii() and text.isdecimal() and len(text) < 16):
        raise _RefusalError(
            HTTPStatus.BAD_REQUEST, "unreadable", f"{name}: expected a whole number"
        )
    return int(text)


def _chunk(request: HttpRequest) -> bytes:
    if (
        not options().storage_url
        and free_bytes(options().folders.recordings) < options().reserve_bytes
    ):
        raise OSError("the disk is down to its reserve")
    try:
        return protocol.expand(request.body, protocol.MAX_CHUNK_BYTES)
    except ValueError as error:
        raise _unreadable(error) from None


@_answering
@require_POST
def parcel(request: HttpRequest, name: str) -> HttpResponse:
    sensor, size, position = _caller(request), _number(request, "size"), _number(request, "at")
    if size > protocol.MAX_PARCEL_BYTES:
        detail = f"A parcel may have {protocol.MAX_PARCEL_BYTES} bytes, and this has {size}."
        raise _RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "unreadable", detail)
    # Its reply was lost.
    if name == sensor.last_parcel:
        return _reply(protocol.Progress(received=size, stamp=sensor.stamp))
    packed, now = _chunk(request), timezone.now()
    unfinished = Upload.objects.none()
    try:
        if position or len(packed) != size:
            uploads.begin(sensor.pk, name, size)
            upload = uploads.add_chunk(sensor.pk, name, size, position, packed, now)
            if upload.received < size:
                return _reply(protocol.Progress(received=upload.received))
            unfinished = Upload.objects.filter(pk=upload.pk)
            packed = b"".join(uploads.chunks_of(upload))
        if hashlib.sha256(packed).hexdigest() != name:
            raise ValueError("the parcel does not match its SHA-256")
        progress = parcels.store(sensor.pk, name, packed, _number(request, "backlog"), now)
    except FileNotFoundError:
        progress = protocol.Progress(received=0)
    except ValueError as error:
        uploads.discard(unfinished)
        raise _unreadable(error) from None
    if position or unfinished:
        uploads.discard(unfinished)
    return _reply(progress)


@_answering
@require_POST
def samples(request: HttpRequest, key: int) -> HttpResponse:
    sensor, size, position = _caller(request), _number(request, "size"), _number(request, "at")
    wanted = StoredRecording.objects.filter(
        pk=key, result__entry__sensor=sensor.name, whereabouts=Whereabouts.WANTED
    )
    if not wanted.filter(data_size=size).exists():
        raise _RefusalError(HTTPStatus.NOT_FOUND, "unwanted", "These samples are not wanted.")
    uploads.begin(sensor.pk, str(key), size)
    try:
        with transaction.atomic():
            upload = uploads.add_chunk(
                sensor.pk, str(key), size, position, _chunk(request), timezone.now()
            )
            if upload.received == size:
                wanted.update(whereabouts=Whereabouts.ARRIVING)
    except ValueError as error:
        raise _unreadable(error) from None
    return _reply(protocol.Progress(received=upload.received))
