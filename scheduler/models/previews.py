"""What the pages' pictures are drawn from."""

from django.db import models

from scheduler.models.entries import ScheduleEntry
from scheduler.models.results import TaskResult


class Preview(models.Model):
    """A result's spectrum in a few hundred points, as a row of its entry's waterfall."""

    result = models.OneToOneField(TaskResult, models.CASCADE, primary_key=True)
    frequency_low = models.FloatField()
    frequency_high = models.FloatField()
    units = models.CharField(max_length=16)
    overload = models.BooleanField()
    # Evenly spaced between the two frequencies, as `storage.levels` packs them.
    levels = models.BinaryField()
    occupancy = models.BinaryField(null=True)

    def __str__(self) -> str:
        return str(self.result)


class OccupancyHour(models.Model):
    """The mean of an entry's occupancy previews over one hour."""

    entry = models.ForeignKey(ScheduleEntry, models.CASCADE, related_name="occupancy_hours")
    hour = models.DateTimeField()
    # Set when one of the hour's results has come or gone.
    is_stale = models.BooleanField(default=True, db_index=True)
    frequency_low = models.FloatField(default=0)
    frequency_high = models.FloatField(default=0)
    results = models.IntegerField(default=0)
    # How many of them have warnings. Null if an earlier release took the mean.
    doubtful = models.IntegerField(null=True)
    occupancy = models.BinaryField(default=bytes)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("entry", "hour"), name="hour_once"),)

    def __str__(self) -> str:
        return f"{self.entry} at {self.hour}"
