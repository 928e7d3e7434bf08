"""Uploads that come in chunks. Any process can take the next chunk, or join them up."""

import hashlib
import logging
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.core.files import File
from django.core.files.base import ContentFile
from django.db import transaction
from django.db.models import F, Q, QuerySet

from manager.models import Assignment, Sensor, Upload
from manager.models.deliveries import new_folder
from manager.models.sensors import new_revision
from scheduler.models import StoredRecording, Tally, TaskResult, Trash, Whereabouts
from scheduler.storage import folders

log = logging.getLogger(__name__)

# Of one sensor's parcels. An older one has been given up.
MOST_UNFINISHED = 3
FORGET_AFTER = timedelta(days=30)
# Samples that fail their hash this often are damaged on the sensor.
MOST_FAILURES = 2
_OF_A_PARCEL, _OF_SAMPLES = r"^.{64}$", r"^[0-9]{1,20}$"
_HOLD, _SLOWEST_BYTES_PER_S = timedelta(seconds=30), 2e6


def begin(sensor: int, name: str, size: int) -> None:
    """Committed before any chunk is stored, so that a crash leaves none that nothing lists."""
    if Upload.objects.get_or_create({"size": size}, sensor_id=sensor, name=name)[1]:
        parcels = Upload.objects.filter(sensor=sensor, name__regex=_OF_A_PARCEL).order_by("-pk")
        if given_up := list(parcels.values_list("pk", flat=True)[MOST_UNFINISHED:]):
            discard(Upload.objects.filter(pk__in=given_up))


@transaction.atomic
def add_chunk(
    sensor: int, name: str, size: int, position: int, chunk: bytes, now: datetime
) -> Upload:
    """A chunk that does not begin where the last one ended is passed over."""
    upload, _ = Upload.objects.select_for_update().get_or_create(
        {"size": size}, sensor_id=sensor, name=name
    )
    if upload.size != size or position + len(chunk) > size:
        raise ValueError(f"the chunk does not fit an upload of {upload.size} bytes")
    if chunk and position == upload.received:
        folders.storage().save(f"{upload.folder}/{position}", ContentFile(chunk))
        upload.received, upload.touched = position + len(chunk), now
        upload.save(update_fields=("received", "touched"))
    return upload


def chunks_of(upload: Upload) -> Iterator[bytes]:
    """Raises FileNotFoundError if the database has been restored to before they were removed."""
    position = 0
    while position < upload.size:
        with folders.storage().open(f"{upload.folder}/{position}") as file:
            if not (chunk := file.read()):
                raise FileNotFoundError
        position += len(chunk)
        yield chunk


@transaction.atomic
def discard(uploads: QuerySet[Upload]) -> None:
    Trash.objects.bulk_create(
        Trash(folder=each) for each in uploads.values_list("folder", flat=True)
    )
    uploads.delete()


def whole_samples(now: datetime) -> QuerySet[Upload]:
    is_free = Q(busy_until=None) | Q(busy_until__lt=now) | Q(busy_until__gt=now + timedelta(days=1))
    return Upload.objects.filter(is_free, received=F("size"), name__regex=_OF_SAMPLES)


def finish_samples(now: datetime) -> None:
    for upload in whole_samples(now)[:20]:
        until = now + _HOLD + timedelta(seconds=upload.size / _SLOWEST_BYTES_PER_S)
        if whole_samples(now).filter(pk=upload.pk).update(busy_until=until):
            _finish(upload)


def _finish(upload: Upload) -> None:
    arriving = StoredRecording.objects.filter(pk=int(upload.name), whereabouts=Whereabouts.ARRIVING)
    if (stored := arriving.select_related("result__entry").first()) is None:
        discard(Upload.objects.filter(pk=upload.pk))
        return
    try:
        is_sound = _join(upload, stored)
        failures = upload.failures + (not is_sound)
    except FileNotFoundError:
        # As after a restore, which is no fault of the samples.
        is_sound, failures = False, upload.failures
    with transaction.atomic():
        Sensor.objects.filter(pk=upload.sensor_id).update(revision=new_revision())
        row = Upload.objects.filter(pk=upload.pk, folder=upload.folder)
        is_ours = row.select_for_update().exists()
        result = TaskResult.objects.filter(pk=stored.result_id)
        if not result.select_for_update(no_key=True).exists():
            # It was deleted while its samples were being written.
            Trash.objects.create(folder=folders.name_of(stored.result))
        if not is_ours:
            return
        if not is_sound and failures < MOST_FAILURES:
            Trash.objects.create(folder=upload.folder)
            row.update(received=0, folder=new_folder(), failures=failures, busy_until=None)
            arriving.update(whereabouts=Whereabouts.WANTED)
            return
        discard(row)
        if not is_sound and arriving.update(whereabouts=Whereabouts.LOST):
            cause = f"task {stored.result.task_id}: its samples do not match their SHA-512"
            log.warning("Rejected samples of %s on %s: %s", stored, upload.sensor, cause)
            Assignment.objects.filter(entry=stored.result.entry).update(
                lost_samples=F("lost_samples") + 1, last_rejection=cause
            )
        elif arriving.update(whereabouts=None):
            result.update(footprint=F("footprint") + upload.size)
            Tally.change(footprint=F("footprint") + upload.size)


def _join(upload: Upload, stored: StoredRecording) -> bool:
    """Into the recording's data file, if they match their hash. Raises FileNotFoundError."""
    digest = hashlib.sha512()
    with tempfile.TemporaryFile() as whole:
        for chunk in chunks_of(upload):
            digest.update(chunk)
            whole.write(chunk)
        if is_sound := digest.hexdigest() == stored.summary.sha512:
            name, _ = folders.names_of(stored.result.entry, stored.result.task_id, stored.number)
            folders.storage().save(name, File(whole))
    return is_sound


def forget_abandoned(now: datetime) -> None:
    old = Upload.objects.filter(touched__lt=now - FORGET_AFTER)
    discard(old.exclude(received=F("size"), name__regex=_OF_SAMPLES))
