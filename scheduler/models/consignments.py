"""What is owed to a manager."""

from django.db import models
from django.db.models import Exists, OuterRef, Q

from scheduler.models.entries import ScheduleEntry
from scheduler.models.results import TaskResult


class Consignment(models.Model):
    """One of the manager's entries. Its results are delivered in the order of their ids."""

    entry = models.OneToOneField(ScheduleEntry, models.CASCADE, primary_key=True, related_name="+")
    # As the manager gave it, by its own clock.
    start = models.CharField(max_length=40)
    upload = models.CharField(max_length=16, default="products")
    # The last result that the manager is known to have.
    through = models.BigIntegerField(default=0)
    through_uid = models.CharField(max_length=128, blank=True)
    # The tasks whose IQ samples it still wants: all from this one on, and these.
    samples_from = models.BigIntegerField(null=True)
    samples_of = models.JSONField(default=list)

    def __str__(self) -> str:
        return str(self.entry)

    def backlog(self) -> "models.QuerySet[TaskResult]":
        return TaskResult.objects.filter(entry=self.entry_id, task_id__gt=self.through)

    @classmethod
    def owed(cls) -> Q:
        """As a filter on results."""
        sent = cls.objects.exclude(upload="none").filter(entry=OuterRef("entry"))
        task = OuterRef("task_id")
        owed = Q(Exists(sent.filter(Q(through__lt=task) | Q(samples_from__lte=task))))
        for entry, tasks in cls.objects.exclude(samples_of=[]).values_list("entry", "samples_of"):
            owed |= Q(entry=entry, task_id__in=tasks)
        return owed
