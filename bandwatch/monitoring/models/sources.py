"""Where spectra come from, and who may see what is made of them."""

from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q

from bandwatch.service.roles import readable_by


class Source(models.Model):
    """One entry on one sensor."""

    # Null once the entry has been deleted, until the worker has removed what came of it.
    entry = models.CharField(max_length=50, null=True)  # noqa: DJ001
    # Blank on the sensor itself.
    sensor = models.CharField(max_length=50, blank=True)
    # The entry's.
    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+"
    )
    roles = models.CharField(max_length=100, blank=True)
    # How many of its results have been taken in. A result's place in this count is its `look`.
    looks = models.BigIntegerField(default=0)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("entry", "sensor"), name="source_once"),)

    def __str__(self) -> str:
        return f"{self.entry} on {self.sensor}" if self.sensor else str(self.entry)

    @classmethod
    def readable(cls, user: Any) -> "models.QuerySet[Source]":
        return cls.objects.filter(readable_by(user), ~Q(entry=None))
