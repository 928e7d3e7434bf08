"""What is owed to other people's servers."""

import uuid

from django.db import models
from django.utils import timezone

from scheduler.models.entries import MAX_URL_LENGTH
from scheduler.models.results import TaskResult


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
