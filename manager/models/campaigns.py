"""What is wanted of the fleet, and how far each sensor has got with it."""

from datetime import datetime
from enum import StrEnum

from django.db import models

from manager.models.sensors import Sensor, new_revision
from scheduler.models import EntryFields, ScheduleEntry


class Campaign(EntryFields):
    class Upload(models.TextChoices):
        PRODUCTS = "products"
        ALL = "all"
        NONE = "none"

    name = models.CharField(max_length=50, unique=True)
    # It is for those that are named, and for those that have any of the tags.
    sensors = models.JSONField(default=list)
    tags = models.JSONField(default=list)
    upload = models.CharField(max_length=16, choices=Upload, default=Upload.PRODUCTS)
    revision = models.CharField(max_length=8, default=new_revision)
    # Its name can then be used again, and the new campaign's results follow its own.
    ended = models.DateTimeField(null=True)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.name

    def includes(self, sensor: Sensor) -> bool:
        is_chosen = sensor.name in self.sensors or not set(self.tags).isdisjoint(sensor.tags)
        return is_chosen and not self.ended and sensor.membership == Sensor.Membership.JOINED


class State(StrEnum):
    PENDING = "pending"
    REFUSED = "refused"
    ACTIVE = "active"
    FAILING = "failing"
    PAUSED = "paused"
    FINISHED = "finished"
    WITHDRAWN = "withdrawn"


class Assignment(models.Model):
    """One entry on one sensor."""

    sensor = models.ForeignKey(Sensor, models.CASCADE, related_name="assignments")
    # The manager's copy, which holds the results.
    entry = models.OneToOneField(ScheduleEntry, models.CASCADE, related_name="+")
    # Null if the sensor has an entry of which a restored manager knows nothing.
    campaign = models.ForeignKey(Campaign, models.CASCADE, null=True, related_name="assignments")
    is_wanted = models.BooleanField(default=True)
    cancel_before = models.DateTimeField(null=True)

    # As the sensor has reported them.
    revision = models.CharField(max_length=100, blank=True)
    refusal = models.TextField(blank=True)
    failure = models.TextField(blank=True)
    is_active = models.BooleanField(default=False)
    is_overloaded = models.BooleanField(default=False)
    backlog = models.BigIntegerField(default=0)

    # The last result to arrive, by the sensor's own id.
    through = models.BigIntegerField(default=0)
    through_uid = models.CharField(max_length=128, blank=True)
    received = models.BigIntegerField(default=0)
    # Results that the sensor deleted before it could send them, and those that were of no use.
    lost = models.BigIntegerField(default=0)
    lost_samples = models.BigIntegerField(default=0)
    rejected = models.BigIntegerField(default=0)
    last_rejection = models.TextField(blank=True)
    # Until then, one worker is feeding its results to monitoring.
    busy_until = models.DateTimeField(null=True)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.entry.name} on {self.sensor}"

    def state(self, now: datetime) -> State:
        campaign = self.campaign
        if campaign is None or not self.is_wanted:
            return State.WITHDRAWN
        if self.revision != campaign.revision:
            return State.PENDING
        if self.refusal:
            return State.REFUSED
        if self.is_active:
            return State.FAILING if self.failure else State.ACTIVE
        has_stopped = campaign.stop is not None and campaign.stop <= now
        return State.FINISHED if campaign.is_active or has_stopped else State.PAUSED
