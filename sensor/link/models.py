from django.conf import settings
from django.db import models
from django.utils import timezone


class Link(models.Model):
    """One row, for as long as this sensor belongs to a manager."""

    url = models.URLField(max_length=500)
    credential = models.CharField(max_length=100)
    # In PEM, if the manager's certificate is not from a public authority.
    authority = models.TextField(blank=True)
    # What the manager calls this sensor, and its Annex B identifier.
    name = models.CharField(max_length=50)
    identifier = models.BigIntegerField()
    # As whom the manager acts here.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    joined = models.DateTimeField(default=timezone.now)

    # What this sensor's admin allows it. Null allows every action.
    actions = models.JSONField(null=True)
    highest_priority = models.SmallIntegerField(default=0)
    may_upload_iq = models.BooleanField(default=True)
    megabytes_per_day = models.FloatField(null=True)

    # These are saved only now and then, to spare the disk.
    day = models.DateField(null=True)
    bytes_that_day = models.BigIntegerField(default=0)
    last_contact = models.DateTimeField(null=True)
    fault = models.TextField(blank=True)
    clock_offset = models.FloatField(default=0)

    def __str__(self) -> str:
        return f"{self.name} at {self.url}"
