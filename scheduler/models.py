"""The only record of what is owed, and of what has been measured."""

import functools
import hashlib
import uuid
from collections.abc import Iterable
from datetime import datetime, timedelta

import zstandard
from django.conf import settings
from django.db import models
from django.db.models import Prefetch, Q, prefetch_related_objects
from django.utils import timezone
from django.utils.functional import cached_property

from actions.recording.caveats import warnings_of
from actions.recording.model import Content, Recording
from bandwatch.documents.model import Frozen
from bandwatch.service.outgoing.signing import new_secret
from scheduler.timetable import EntryState, Timetable

MIN_PRIORITY, DEFAULT_PRIORITY, MAX_PRIORITY = -20, 10, 19
MAX_DETAIL_LENGTH = 2000
MAX_URL_LENGTH = 500
COMPRESSION_LEVEL = 9
# This many failures in a row are no longer bad luck.
FAILING_AFTER = 3
RECALIBRATION_ENTRY = "automatic-calibration"


def new_callback_secret() -> str:
    """The first migration knows it by this name."""
    return new_secret()


class ScheduleEntry(models.Model):
    name = models.CharField(max_length=50, unique=True)
    action = models.CharField(max_length=100)
    parameters = models.JSONField(default=dict)
    priority = models.SmallIntegerField(default=DEFAULT_PRIORITY)
    start = models.DateTimeField()
    stop = models.DateTimeField(null=True)
    # As it was given, for the metadata. Only `stop` has any effect.
    relative_stop = models.IntegerField(null=True)
    interval = models.IntegerField(null=True)
    continuous = models.BooleanField(default=False)
    is_active = models.BooleanField(default=True)

    # The oldest unserved slot, or null if none is owed.
    next_slot = models.DateTimeField(null=True)
    # The latest slot ever served, even if the clock has stepped back since.
    last_slot = models.DateTimeField(null=True)
    next_task_id = models.BigIntegerField(default=1)
    missed_tasks = models.BigIntegerField(default=0)
    expected_seconds = models.FloatField(default=0)
    # What one task takes of the disk.
    expected_bytes = models.BigIntegerField(default=0)
    failures_in_a_row = models.IntegerField(default=0)
    # Deletions that left an older result behind, which an archive's two ends would not show.
    gaps_made = models.BigIntegerField(default=0)

    callback_url = models.URLField(max_length=MAX_URL_LENGTH, blank=True)
    callback_authorization = models.TextField(blank=True)
    callback_secret = models.CharField(max_length=100, default=new_callback_secret)
    # Refusals in a row at this URL, or null until it has answered, and when to try it again.
    callback_refusals = models.IntegerField(null=True)
    callback_retry_at = models.DateTimeField(null=True)
    # The scheme and host by which the entry's maker knows this sensor, for links in callbacks.
    base_url = models.TextField(blank=True)

    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="schedule_entries"
    )
    # Separated by spaces, which every database can search. Blank admits everyone.
    roles = models.CharField(max_length=100, blank=True)
    created = models.DateTimeField(default=timezone.now)
    modified = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)
        verbose_name_plural = "schedule entries"
        indexes = (
            models.Index(
                fields=("next_slot", "priority", "id"),
                condition=Q(next_slot__isnull=False),
                name="entry_queue",
            ),
            models.Index(
                fields=("id",),
                condition=Q(failures_in_a_row__gte=FAILING_AFTER),
                name="entry_failing",
            ),
        )

    def __str__(self) -> str:
        return self.name

    @classmethod
    def failing(cls) -> "models.QuerySet[ScheduleEntry]":
        return cls.objects.filter(failures_in_a_row__gte=FAILING_AFTER, is_active=True)

    @classmethod
    def queue(cls) -> "models.QuerySet[ScheduleEntry]":
        """The entries that are owed a task, in the order in which they get it."""
        return cls.objects.filter(next_slot__isnull=False).order_by("next_slot", "priority", "id")

    @property
    def timetable(self) -> Timetable:
        interval = timedelta(seconds=self.interval) if self.interval else None
        return Timetable(self.start, interval, self.stop, self.continuous)

    @property
    def state(self) -> EntryState:
        return EntryState(self.timetable, self.is_active, self.next_slot, self.last_slot)

    @property
    def next_task_time(self) -> datetime:
        """Keeps a value after the entry has ended, as scos-sensor's clients expect."""
        return self.next_slot or self.last_slot or self.start

    @property
    def role_list(self) -> list[str]:
        return self.roles.split()


class TaskResult(models.Model):
    class Status(models.TextChoices):
        IN_PROGRESS = "in-progress"
        SUCCESS = "success"
        FAILURE = "failure"

    # Its own index is narrower than those below, so counting an entry's results is quicker.
    entry = models.ForeignKey(ScheduleEntry, models.PROTECT, related_name="results")
    task_id = models.BigIntegerField()
    action = models.CharField(max_length=100)
    status = models.CharField(max_length=16, choices=Status, default=Status.IN_PROGRESS)
    detail = models.TextField(blank=True)
    scheduled = models.DateTimeField()
    started = models.DateTimeField()
    finished = models.DateTimeField(null=True)
    duration = models.DurationField(default=timedelta)
    # Of all its files, in bytes.
    size = models.BigIntegerField(default=0)
    # What it takes of the disk, with whole blocks and its rows in the database.
    footprint = models.BigIntegerField(default=0)
    needs_preview = models.BooleanField(default=False)
    # Null until it has finished, and if an earlier release stored it. Read `warnings` instead.
    stored_warnings = models.JSONField(null=True)

    class Meta:
        ordering = ("task_id",)
        constraints = (models.UniqueConstraint(fields=("entry", "task_id"), name="task_id_once"),)
        indexes = (
            models.Index(fields=("entry", "started"), name="result_by_start"),
            models.Index(fields=("entry", "status", "task_id"), name="result_by_status"),
            models.Index(fields=("finished",), name="result_by_finish"),
            models.Index(
                fields=("id",), condition=Q(needs_preview=True), name="result_unpreviewed"
            ),
        )

    def __str__(self) -> str:
        return f"{self.entry.name}/{self.task_id}"

    @classmethod
    def running(cls) -> "models.QuerySet[TaskResult]":
        return cls.objects.filter(finished__isnull=True)

    @classmethod
    def at_the_radio(cls) -> "TaskResult | None":
        """The one before it may be open too, while its recordings are being stored."""
        unfinished = cls.running().select_related("entry").order_by()
        return max(unfinished, key=lambda each: each.pk, default=None)

    @cached_property
    def recording_list(self) -> "list[StoredRecording]":
        """Much cheaper to prefetch into than the related manager is."""
        return list(self.recordings.all())

    @cached_property
    def warnings(self) -> list[str]:
        if self._must_derive_warnings:
            return warnings_of(stored.content for stored in self.recording_list)
        return self.stored_warnings or []

    @property
    def warning_kinds(self) -> list[str]:
        return list(dict.fromkeys(warning.partition(":")[0] for warning in self.warnings))

    @property
    def _must_derive_warnings(self) -> bool:
        return self.stored_warnings is None and self.size > 0

    @classmethod
    def with_warnings(cls, results: "Iterable[TaskResult]") -> "list[TaskResult]":
        """The same results, whose warnings can then be read with no query for each."""
        results = list(results)
        older = [each for each in results if each._must_derive_warnings]
        prefetch_related_objects(older, Prefetch("recordings", to_attr="recording_list"))
        return results

    @property
    def stem(self) -> str:
        """How its files' names begin."""
        return f"{self.entry.name}_{self.task_id}"


class Tally(models.Model):
    """One row, of what would otherwise take a look at every result, deleted ones included."""

    footprint = models.BigIntegerField(default=0)
    failures_in_a_row = models.IntegerField(default=0)
    last_failure = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"{self.footprint} bytes"

    @classmethod
    def read(cls) -> "Tally":
        return cls.objects.first() or cls()

    @classmethod
    def change(cls, **changes: object) -> None:
        if not cls.objects.update(**changes):
            cls.objects.get_or_create(pk=1)
            cls.objects.update(**changes)


class Specimen(models.Model):
    """One recording's description, against which others of its kind are compressed."""

    # A hash of the text, so that a process can remember it whatever becomes of the database.
    id = models.BigIntegerField(primary_key=True)
    kind = models.BigIntegerField(unique=True)
    compressed = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.pk:x}"

    @classmethod
    def key_for(cls, kind: str, text: bytes) -> int:
        """`text` becomes the specimen, if it is the first of its kind."""
        known = cls.objects.filter(kind=_hash(kind.encode())).values_list("pk", flat=True)
        if (key := known.first()) is None:
            fields = {"kind": _hash(kind.encode()), "compressed": zstandard.compress(text)}
            key = cls.objects.get_or_create(fields, pk=_hash(text))[0].pk
        return key

    @staticmethod
    @functools.lru_cache(maxsize=16)
    def dictionary(key: int) -> zstandard.ZstdCompressionDict:
        text = zstandard.decompress(Specimen.objects.get(pk=key).compressed)
        return zstandard.ZstdCompressionDict(text, zstandard.DICT_TYPE_RAWCONTENT)


def _hash(text: bytes) -> int:
    return int.from_bytes(hashlib.sha256(text).digest()[:8]) >> 1


class _OnlyContent(Frozen):
    content: Content


class Summary(Frozen):
    datatype: str
    sha512: str


class StoredRecording(models.Model):
    result = models.ForeignKey(
        TaskResult, models.CASCADE, related_name="recordings", db_index=False
    )
    number = models.IntegerField()
    data_size = models.BigIntegerField()
    meta_size = models.BigIntegerField()
    # Its description is a Recording as JSON, from which any dialect can be rendered. Format 1
    # stored it as text. It is now stored as what sets it apart from a specimen.
    description = models.TextField()
    specimen = models.ForeignKey(Specimen, models.PROTECT, null=True, db_index=False)
    difference = models.BinaryField(null=True)

    class Meta:
        ordering = ("number",)
        constraints = (models.UniqueConstraint(fields=("result", "number"), name="number_once"),)
        indexes = (
            models.Index(
                fields=("specimen",), condition=Q(specimen__isnull=False), name="recording_specimen"
            ),
        )

    def __str__(self) -> str:
        return f"{self.result}/{self.number}"

    def describe(self, recording: Recording) -> None:
        text = recording.to_json().encode()
        self.specimen_id = Specimen.key_for(_kind_of(recording, len(text)), text)
        compressor = zstandard.ZstdCompressor(
            COMPRESSION_LEVEL, Specimen.dictionary(self.specimen_id), write_checksum=True
        )
        self.difference = compressor.compress(text)

    @property
    def as_json(self) -> str | bytes:
        if self.specimen_id is None or self.difference is None:
            return self.description
        dictionary = Specimen.dictionary(self.specimen_id)
        return zstandard.ZstdDecompressor(dictionary).decompress(self.difference)

    @cached_property
    def recording(self) -> Recording:
        return Recording.model_validate_json(self.as_json)

    @cached_property
    def summary(self) -> Summary:
        return Summary.model_validate_json(self.as_json)

    @property
    def content(self) -> Content:
        """Quicker than the whole recording, most of which describes the sensor."""
        return _OnlyContent.model_validate_json(self.as_json).content


def _kind_of(recording: Recording, length: int) -> str:
    """What the recordings that share a specimen have in common. Few kinds, but close ones."""
    origin, schedule = recording.origin, recording.origin.schedule
    repeats = schedule and (schedule.interval or schedule.task_id > 1)
    return repr(
        (
            origin.action,
            origin.sensor.model_dump_json(),
            recording.calibrated_at,
            length.bit_length(),
            origin.overrides if repeats else None,
        )
    )


class Delivery(models.Model):
    """A callback that is owed, or has been made."""

    class State(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        CANCELLED = "cancelled"

    result = models.OneToOneField(TaskResult, models.CASCADE, primary_key=True)
    message_id = models.UUIDField(default=uuid.uuid4)
    state = models.CharField(max_length=16, choices=State, default=State.PENDING, db_index=True)
    attempts = models.IntegerField(default=0)
    last_attempt = models.DateTimeField(null=True)
    last_error = models.TextField(blank=True)
    next_attempt = models.DateTimeField(null=True, default=timezone.now)

    class Meta:
        verbose_name_plural = "deliveries"

    def __str__(self) -> str:
        return f"{self.result}: {self.state}"


class CallbackServer(models.Model):
    """One worker at a time holds it, and nobody does while it is backed off."""

    # Its scheme, host and port.
    url = models.URLField(max_length=MAX_URL_LENGTH, unique=True)
    busy_until = models.DateTimeField()
    # Whether it is busy with a worker, as opposed to being backed off.
    is_held = models.BooleanField(default=False)
    failures = models.IntegerField(default=0)

    class Meta:
        # As it was released.
        db_table = "scheduler_receiver"

    def __str__(self) -> str:
        return self.url


class Trash(models.Model):
    """A folder whose result has been deleted. A crash before it is removed leaves this behind."""

    folder = models.TextField()

    def __str__(self) -> str:
        return self.folder


class Preview(models.Model):
    """A result's spectrum in a few hundred points, as a row of its entry's waterfall."""

    result = models.OneToOneField(TaskResult, models.CASCADE, primary_key=True)
    frequency_low = models.FloatField()
    frequency_high = models.FloatField()
    units = models.CharField(max_length=16)
    overload = models.BooleanField()
    # Evenly spaced between the two frequencies, as `storage.levels` packs them.
    levels = models.BinaryField()
    occupancy = models.BinaryField(null=True)

    def __str__(self) -> str:
        return str(self.result)


class OccupancyHour(models.Model):
    """The mean of an entry's occupancy previews over one hour."""

    entry = models.ForeignKey(ScheduleEntry, models.CASCADE, related_name="occupancy_hours")
    hour = models.DateTimeField()
    # Set when one of the hour's results has come or gone.
    is_stale = models.BooleanField(default=True, db_index=True)
    frequency_low = models.FloatField(default=0)
    frequency_high = models.FloatField(default=0)
    results = models.IntegerField(default=0)
    # How many of them have warnings. Null if an earlier release took the mean.
    doubtful = models.IntegerField(null=True)
    occupancy = models.BinaryField(default=bytes)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("entry", "hour"), name="hour_once"),)

    def __str__(self) -> str:
        return f"{self.entry} at {self.hour}"
