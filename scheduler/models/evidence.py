"""What retention must spare."""

from django.db import models
from django.db.models import Q

from bandwatch.monitoring.models import Alert
from scheduler.models.entries import ScheduleEntry
from scheduler.models.results import TaskResult


class Evidence(models.Model):
    """An alert's follow-up and the result that raised it. It outlives the alert's watch."""

    alert = models.OneToOneField(Alert, models.SET_NULL, null=True, related_name="+")
    entry = models.OneToOneField(ScheduleEntry, models.CASCADE, related_name="+")
    # No constraint, so that deleting a result costs no look at this table. Ids are never reused.
    trigger = models.BigIntegerField(null=True)
    # What its alert last said, for when that has gone.
    is_released = models.BooleanField(default=False)

    class Meta:
        verbose_name_plural = "evidence"

    def __str__(self) -> str:
        return str(self.entry)

    @classmethod
    def held(cls) -> "models.QuerySet[Evidence]":
        return cls.objects.filter(Q(alert__held=True) | Q(alert=None, is_released=False))

    @classmethod
    def spared(cls) -> list[int]:
        """The ids of the results."""
        follow_ups = TaskResult.objects.filter(entry__in=cls.held().values("entry"), task_id=1)
        triggers = cls.held().values_list("trigger", flat=True)
        return [*follow_ups.values_list("pk", flat=True), *filter(None, triggers)]
