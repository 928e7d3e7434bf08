"""The register."""

import hashlib
import secrets
from datetime import datetime

from django.db import models
from django.utils import timezone


def new_revision() -> str:
    """Random, so that none recurs after a restore from a backup."""
    return secrets.token_hex(4)


def digest_of(secret: str) -> str:
    """A code or a credential is too long to guess, so its hash needs neither salt nor slowness."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Invitation(models.Model):
    name = models.CharField(max_length=50)
    code_digest = models.CharField(max_length=64, unique=True)
    tags = models.JSONField(default=list)
    expires = models.DateTimeField()
    # Of the credential of the sensor that has used it.
    used_by = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return f"an invitation for {self.name}"


class Sensor(models.Model):
    """Its id is its Annex B identifier."""

    class Membership(models.TextChoices):
        JOINED = "joined"
        LEFT = "left"
        REVOKED = "revoked"

    name = models.CharField(max_length=50, unique=True)
    credential_digest = models.CharField(max_length=64, unique=True)
    membership = models.CharField(max_length=16, choices=Membership, default=Membership.JOINED)
    tags = models.JSONField(default=list)
    joined = models.DateTimeField(default=timezone.now)
    last_seen = models.DateTimeField(default=timezone.now)
    # Unless it has been seen again by then, it is offline.
    online_until = models.DateTimeField(default=timezone.now)

    # It changes with anything that the sensor should fetch its orders for.
    revision = models.CharField(max_length=8, default=new_revision)
    parcels = models.BigIntegerField(default=0)
    last_parcel = models.CharField(max_length=64, blank=True)

    # From its latest report.
    reported = models.DateTimeField(null=True)
    version = models.CharField(max_length=100, blank=True)
    # What is wrong with it, in a few words, by kind.
    troubles = models.JSONField(default=dict)
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    allowance = models.JSONField(default=dict)
    status = models.JSONField(default=dict)
    alerts_through = models.BigIntegerField(default=0)
    # What its clock has been out by, and when. See `link.clocks`.
    clock_offset = models.FloatField(default=0)
    clock_history = models.JSONField(default=list)

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def members(cls) -> "models.QuerySet[Sensor]":
        return cls.objects.filter(membership=cls.Membership.JOINED)

    @property
    def stamp(self) -> str:
        return f"{self.revision}.{self.parcels}"

    def is_online(self, now: datetime) -> bool:
        return self.membership == self.Membership.JOINED and now < self.online_until


class Description(models.Model):
    """Apart from the sensor's row, since it is large and seldom needed."""

    sensor = models.OneToOneField(Sensor, models.CASCADE, primary_key=True)
    digest = models.CharField(max_length=128)
    # The same for sensors that can make the same measurements.
    likeness = models.CharField(max_length=64)
    # The protocol's Description, and the same without the actions' schemas.
    content = models.JSONField()
    summary = models.JSONField()

    def __str__(self) -> str:
        return f"the description of {self.sensor}"
