"""What has arrived, what is arriving, and whose turn it is to tidy up."""

import secrets

from django.db import models
from django.utils import timezone

from manager.models.campaigns import Assignment
from manager.models.sensors import Sensor


class Receipt(models.Model):
    """By which a result that is sent again counts only once, even if it has been deleted here."""

    assignment = models.ForeignKey(
        Assignment, models.CASCADE, related_name="receipts", db_index=False
    )
    uid = models.CharField(max_length=128)
    # The sensor's, and the one that it has here, which differs if that was taken. Null if rejected.
    task_id = models.BigIntegerField()
    stored_as = models.BigIntegerField(null=True)
    arrived = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("assignment", "uid"), name="result_once"),)
        indexes = (models.Index(fields=("assignment", "stored_as"), name="receipt_by_result"),)

    def __str__(self) -> str:
        return f"{self.assignment}/{self.task_id}"


def new_folder() -> str:
    return f".uploads/{secrets.token_hex(12)}"


class Upload(models.Model):
    """A parcel or a recording's samples, of which the first chunks are in the storage."""

    sensor = models.ForeignKey(Sensor, models.CASCADE, related_name="uploads", db_index=False)
    # A parcel's hash, or a recording's id.
    name = models.CharField(max_length=64)
    size = models.BigIntegerField()
    received = models.BigIntegerField(default=0)
    # Each chunk is named for the place at which it begins.
    folder = models.CharField(max_length=50, default=new_folder)
    failures = models.IntegerField(default=0)
    touched = models.DateTimeField(default=timezone.now)
    busy_until = models.DateTimeField(null=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("sensor", "name"), name="upload_once"),)

    def __str__(self) -> str:
        return f"{self.name} from {self.sensor}"


class Chore(models.Model):
    """Work that one of all the workers should do now and then."""

    name = models.CharField(max_length=50, primary_key=True)
    due = models.DateTimeField()

    def __str__(self) -> str:
        return self.name
