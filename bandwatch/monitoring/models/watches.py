"""What people want to be told of, and what they have been told."""

import uuid

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from bandwatch.monitoring.models.emissions import Emission
from bandwatch.monitoring.models.sources import Source
from bandwatch.service.outgoing.signing import new_secret


class Condition(models.TextChoices):
    NEW = "new"
    ABOVE = "above"
    ABSENT = "absent"
    UNLISTED = "unlisted"
    HEALTH = "health"


class Watch(models.Model):
    name = models.CharField(max_length=50, unique=True)
    # Blank only for the health of a whole sensor.
    entry = models.CharField(max_length=50, blank=True, db_index=True)
    # Blank for every sensor.
    sensor = models.CharField(max_length=50, blank=True)
    condition = models.CharField(max_length=16, choices=Condition)
    is_active = models.BooleanField(default=True)
    # On a manager, it only stands for a sensor's own watch, whose alerts it holds.
    is_remote = models.BooleanField(default=False)
    frequency_start = models.FloatField(null=True)
    frequency_stop = models.FloatField(null=True)
    # A level, or a mask as a list of [frequency, level].
    threshold = models.JSONField(null=True)
    # Of the threshold.
    units = models.CharField(max_length=16, blank=True)
    learning_seconds = models.FloatField(default=0)
    quiet_seconds = models.FloatField(default=0)

    # An action and its parameters.
    follow_up = models.JSONField(null=True)
    max_follow_ups = models.IntegerField(default=20)

    callback_url = models.URLField(max_length=500, blank=True)
    callback_authorization = models.TextField(blank=True)
    callback_secret = models.CharField(max_length=100, default=new_secret)
    # The names of targets in the project's configuration.
    notify = models.JSONField(default=list)
    # The scheme and host by which its maker knows this service, for links in messages.
    base_url = models.TextField(blank=True)

    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+"
    )
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("name",)
        verbose_name_plural = "watches"

    def __str__(self) -> str:
        return self.name


class Vigil(models.Model):
    """What a watch remembers of one source."""

    watch = models.ForeignKey(Watch, models.CASCADE, related_name="vigils", db_index=False)
    source = models.ForeignKey(Source, models.CASCADE, related_name="+")
    # The setups that it has seen. Each further one starts the learning again.
    setups = models.JSONField(default=list)
    learning_until = models.DateTimeField(null=True)
    # The looks while it learned, and how many of them saw each emission, by its id.
    learning_looks = models.BigIntegerField(default=0)
    learned = models.JSONField(default=dict)
    # Looks in a row that found its band empty.
    empty_looks = models.IntegerField(default=0)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("watch", "source"), name="vigil_once"),)

    def __str__(self) -> str:
        return f"{self.watch} over {self.source}"


class Alert(models.Model):
    """One episode."""

    class FollowUp(models.TextChoices):
        NONE = ""
        OWED = "owed"
        SCHEDULED = "scheduled"
        REFUSED = "refused"

    watch = models.ForeignKey(Watch, models.CASCADE, related_name="alerts")
    source = models.ForeignKey(Source, models.CASCADE, null=True, related_name="alerts")
    sensor = models.CharField(max_length=50, blank=True)
    emission = models.ForeignKey(Emission, models.SET_NULL, null=True, related_name="alerts")
    # What it is about. A watch has one open alert at most for each subject on each sensor.
    subject = models.CharField(max_length=100)
    detail = models.TextField()
    opened = models.DateTimeField()
    last_seen = models.DateTimeField()
    closed = models.DateTimeField(null=True)
    frequency = models.FloatField(null=True)
    bandwidth = models.FloatField(null=True)
    # The highest in the episode.
    level = models.FloatField(null=True)
    units = models.CharField(max_length=16, blank=True)
    # The one that opened it.
    result = models.BigIntegerField(null=True)

    first_look = models.BigIntegerField(default=0)
    last_look = models.BigIntegerField(default=0)
    times_seen = models.BigIntegerField(default=1)
    longest_gap = models.BigIntegerField(default=0)

    follow_up_state = models.CharField(max_length=16, choices=FollowUp, blank=True)
    # The entry that records the evidence, or why there is none.
    follow_up_entry = models.CharField(max_length=50, blank=True)
    follow_up_detail = models.TextField(blank=True)
    # Whether retention spares its evidence.
    held = models.BooleanField(default=False)

    class Meta:
        ordering = ("-opened", "-id")
        constraints = (
            models.UniqueConstraint(
                fields=("watch", "sensor", "subject"), condition=Q(closed=None), name="episode_once"
            ),
        )
        indexes = (
            models.Index(fields=("opened",), name="alert_by_opening"),
            models.Index(fields=("follow_up_state",), condition=Q(held=True), name="alert_held"),
        )

    def __str__(self) -> str:
        return f"{self.watch} #{self.pk}"


class Notice(models.Model):
    """A message about an alert that is owed, or has been sent."""

    class Event(models.TextChoices):
        OPENED = "opened"
        CLOSED = "closed"

    class State(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        CANCELLED = "cancelled"

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="notices")
    event = models.CharField(max_length=8, choices=Event)
    # A name from the watch's `notify`, or blank for its callback URL.
    target = models.CharField(max_length=50, blank=True)
    message_id = models.UUIDField(default=uuid.uuid4)
    state = models.CharField(max_length=16, choices=State, default=State.PENDING)
    attempts = models.IntegerField(default=0)
    last_error = models.TextField(blank=True)
    created = models.DateTimeField(default=timezone.now)
    # The keys of the lines that have carried it, since a target may have several URLs.
    reached = models.TextField(blank=True)
    # The key of a line that has refused it, and when that one is to be asked again.
    refused_by = models.CharField(max_length=32, blank=True)
    next_attempt = models.DateTimeField(null=True)
    # Since when the configuration has lacked its target.
    missing_since = models.DateTimeField(null=True)

    class Meta:
        ordering = ("id",)
        indexes = (models.Index(fields=("id",), condition=Q(state="pending"), name="notice_owed"),)

    def __str__(self) -> str:
        return f"{self.alert} {self.event}: {self.state}"


class Line(models.Model):
    """How one URL that notices go to is doing, and who is sending to it."""

    # A digest, since the URL may hold a password.
    key = models.CharField(max_length=32, unique=True)
    # In a row. Null until it has been tried.
    failures = models.IntegerField(null=True)
    # With a holder this is a worker's lease, and without one a rest after a failure.
    holder = models.UUIDField(null=True)
    busy_since = models.DateTimeField()
    busy_until = models.DateTimeField()

    def __str__(self) -> str:
        return self.key
