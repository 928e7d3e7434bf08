from django.db import models
from django.utils import timezone


class Event(models.Model):
    """Who scheduled, changed or deleted what."""

    time = models.DateTimeField(default=timezone.now)
    actor = models.CharField(max_length=150)
    message = models.TextField()

    class Meta:
        # As it was released.
        db_table = "scheduler_event"
        ordering = ("-id",)

    def __str__(self) -> str:
        return f"{self.actor} {self.message}"
