"""What has been heard, and what is known to be on the air."""

from django.db import models

from bandwatch.monitoring.models.sources import Source


class Station(models.Model):
    name = models.CharField(max_length=200)
    frequency = models.FloatField(db_index=True)
    bandwidth = models.FloatField()
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    level_limit = models.FloatField(null=True)
    # Of the limit. It holds only for emissions in the same units.
    level_units = models.CharField(max_length=16, default="dBm")
    # How far off its frequency it may be, in hertz.
    tolerance = models.FloatField(null=True)

    class Meta:
        ordering = ("frequency", "id")

    def __str__(self) -> str:
        return self.name


class Emission(models.Model):
    """One transmitter, as one source hears it."""

    source = models.ForeignKey(Source, models.CASCADE, related_name="emissions")
    units = models.CharField(max_length=16)
    reference = models.CharField(max_length=200, blank=True)
    frequency = models.FloatField()
    bandwidth = models.FloatField()
    # Nothing narrower than this could be told apart where it was found.
    resolution = models.FloatField()
    peak_level = models.FloatField()
    # The most by which it has stood above the floor, in dB.
    prominence = models.FloatField()
    first_seen = models.DateTimeField()
    last_seen = models.DateTimeField()

    first_look = models.BigIntegerField()
    last_look = models.BigIntegerField()
    # Of the looks since its first: those that saw it, and those that did not cover its frequency.
    times_seen = models.BigIntegerField(default=1)
    blind_looks = models.BigIntegerField(default=0)
    # The shares of their time for which it was off in the looks that saw it, summed.
    idle_looks = models.FloatField(default=0)

    station = models.ForeignKey(Station, models.SET_NULL, null=True, related_name="emissions")
    label = models.CharField(max_length=200, blank=True)
    ignored = models.BooleanField(default=False)

    class Meta:
        ordering = ("frequency", "id")
        indexes = (models.Index(fields=("frequency",), name="emission_by_frequency"),)

    def __str__(self) -> str:
        return f"{self.source} at {self.frequency:.0f} Hz"


class Sighting(models.Model):
    """One appearance of an emission, or the part of a long one that falls in one UTC day."""

    emission = models.ForeignKey(Emission, models.CASCADE, related_name="sightings", db_index=False)
    start = models.DateTimeField()
    stop = models.DateTimeField()
    results = models.BigIntegerField(default=1)
    # As they were in the result in which it was strongest.
    result = models.BigIntegerField()
    frequency = models.FloatField()
    bandwidth = models.FloatField()
    peak_level = models.FloatField()

    class Meta:
        ordering = ("-start", "-id")
        indexes = (models.Index(fields=("emission", "start"), name="sighting_by_start"),)

    def __str__(self) -> str:
        return f"{self.emission} from {self.start}"
