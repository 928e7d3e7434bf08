"""What has been measured."""

import hashlib
import re
from collections.abc import Iterable
from datetime import timedelta

from django.db import models
from django.db.models import Prefetch, Q, prefetch_related_objects
from django.utils.functional import cached_property

from actions.recording.caveats import warnings_of
from actions.recording.model import Content, Recording
from actions.triggered_iq import DETAIL_PATTERN
from bandwatch.documents.model import Frozen
from scheduler.models.entries import ScheduleEntry
from scheduler.models.specimens import Specimen

MAX_DETAIL_LENGTH = 2000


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
    # Until monitoring has been fed with it.
    needs_intake = models.BooleanField(default=False)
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
                fields=("entry", "task_id"),
                condition=Q(needs_intake=True),
                name="result_for_intake",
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

    @property
    def event(self) -> bool | None:
        """Whether a trigger fired, which is when it stores samples. None for any other task."""
        is_trigger = self.status == self.Status.SUCCESS and re.search(DETAIL_PATTERN, self.detail)
        return self.size > 0 if is_trigger else None

    @classmethod
    def having_event(cls, event: bool) -> Q:
        stored = Q(size__gt=0) if event else Q(size=0)
        return stored & Q(status=cls.Status.SUCCESS, detail__regex=DETAIL_PATTERN)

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
    def uid(self) -> str:
        """No other has it, even where a restore or a reused name makes its task id recur."""
        parts = (
            self.entry.name,
            self.task_id,
            self.started.timestamp(),
            self.duration.total_seconds(),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]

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


class _OnlyContent(Frozen):
    content: Content


class Summary(Frozen):
    datatype: str
    sha512: str


class Whereabouts(models.TextChoices):
    """Of IQ samples that a manager does not hold."""

    SENSOR = "sensor"
    WANTED = "wanted"
    # All their chunks are here, and have yet to be checked.
    ARRIVING = "arriving"
    LOST = "lost"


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
    # Only on a manager, for IQ: null once the samples are here, and what the sensor made of them.
    whereabouts = models.CharField(max_length=16, choices=Whereabouts, null=True)  # noqa: DJ001
    spectrum = models.BinaryField(null=True)

    class Meta:
        ordering = ("number",)
        constraints = (models.UniqueConstraint(fields=("result", "number"), name="number_once"),)
        indexes = (
            models.Index(
                fields=("specimen",), condition=Q(specimen__isnull=False), name="recording_specimen"
            ),
            models.Index(
                fields=("whereabouts",),
                condition=Q(whereabouts__isnull=False),
                name="recording_elsewhere",
            ),
        )

    def __str__(self) -> str:
        return f"{self.result}/{self.number}"

    def describe(self, recording: Recording, specimens: dict[str, int] | None = None) -> None:
        self.specimen_id, self.difference = Specimen.compress(recording, specimens)

    @property
    def as_json(self) -> str | bytes:
        if self.specimen_id is None or self.difference is None:
            return self.description
        return Specimen.expand(self.specimen_id, self.difference)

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


class Trash(models.Model):
    """A folder whose result has been deleted. A crash before it is removed leaves this behind."""

    folder = models.TextField()

    def __str__(self) -> str:
        return self.folder
