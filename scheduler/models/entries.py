"""What has been asked for."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from bandwatch.service.outgoing.signing import new_secret
from scheduler.timetable import EntryState, Timetable

MIN_PRIORITY, DEFAULT_PRIORITY, MAX_PRIORITY = -20, 10, 19
MAX_URL_LENGTH = 500
# This many failures in a row are no longer bad luck.
FAILING_AFTER = 3
RECALIBRATION_ENTRY = "automatic-calibration"


def new_callback_secret() -> str:
    """The first migration knows it by this name."""
    return new_secret()


class EntryFields(models.Model):
    """What somebody asks for, of one sensor in an entry or of many in a campaign."""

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

    callback_url = models.URLField(max_length=MAX_URL_LENGTH, blank=True)
    callback_authorization = models.TextField(blank=True)
    callback_secret = models.CharField(max_length=100, default=new_callback_secret)
    # The scheme and host by which its maker knows this service, for links in callbacks.
    base_url = models.TextField(blank=True)

    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+"
    )
    # Separated by spaces, which every database can search. Blank admits everyone.
    roles = models.CharField(max_length=100, blank=True)
    created = models.DateTimeField(default=timezone.now)
    modified = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True

    @property
    def role_list(self) -> list[str]:
        return self.roles.split()


class ScheduleEntry(EntryFields):
    class Phase(models.TextChoices):
        ACTIVE = "active"
        # No more tasks start, but one is still running.
        FINISHING = "finishing"
        PAUSED = "paused"
        ENDED = "ended"

    name = models.CharField(max_length=50)
    # Blank on a sensor. A manager keeps a copy of each of its entries under the sensor's name.
    sensor = models.CharField(max_length=50, blank=True)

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

    # Refusals in a row at this URL, or null until it has answered, and when to try it again.
    callback_refusals = models.IntegerField(null=True)
    callback_retry_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ("id",)
        verbose_name_plural = "schedule entries"
        constraints = (models.UniqueConstraint(fields=("name", "sensor"), name="entry_once"),)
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

    def phase(self, now: datetime, *, is_running: bool) -> Phase:
        if self.is_active:
            return self.Phase.ACTIVE
        if is_running:
            return self.Phase.FINISHING
        has_had_its_run = self.last_slot and not (self.interval or self.continuous)
        has_ended = has_had_its_run or (self.stop and self.stop <= now)
        return self.Phase.ENDED if has_ended else self.Phase.PAUSED

    @property
    def next_task_time(self) -> datetime:
        """Keeps a value after the entry has ended, as scos-sensor's clients expect."""
        return self.next_slot or self.last_slot or self.start
