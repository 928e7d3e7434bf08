"""Spectra, and summaries of them over ever longer times."""

from django.db import models
from django.db.models import Q
from django.utils.functional import cached_property

from bandwatch.monitoring.models.sources import Source
from bandwatch.monitoring.spectrum import Scale


class Setup(models.Model):
    """A source's spectra on one scale. Nothing is ever pooled across two of these."""

    source = models.ForeignKey(Source, models.CASCADE, related_name="setups", db_index=False)
    # A hash of the description, which is a Scale as JSON.
    key = models.CharField(max_length=32)
    first = models.DateTimeField()
    last = models.DateTimeField()
    # How long the latest measurement took.
    seconds = models.FloatField(default=0)
    # Of all its summaries, in bytes.
    size = models.BigIntegerField(default=0)
    needs_folding = models.BooleanField(default=False)
    description = models.TextField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=("source", "key"), name="setup_once"),)
        indexes = (
            models.Index(fields=("id",), condition=Q(needs_folding=True), name="setup_unfolded"),
        )

    def __str__(self) -> str:
        return f"{self.source}, setup {self.pk}"

    @cached_property
    def scale(self) -> Scale:
        return Scale.model_validate_json(self.description)


class Quality(models.IntegerChoices):
    CLEAN = 0
    # It has warnings, but not of overload.
    DOUBTFUL = 1
    OVERLOADED = 2


class Summary(models.Model):
    """One spectrum, or all that its parts hold. The roots hold each spectrum exactly once.

    Its numbers never change. Its parts may be deleted for room, which costs only detail in time.
    """

    setup = models.ForeignKey(Setup, models.CASCADE, related_name="summaries", db_index=False)
    parent = models.ForeignKey(
        "self", models.DO_NOTHING, null=True, related_name="parts", db_index=False
    )
    part_count = models.IntegerField(default=0)
    # It lies within one multiple of this many seconds since 1970 and the next. 0 for one spectrum.
    grain = models.IntegerField(default=0)
    quality = models.SmallIntegerField(choices=Quality)
    first = models.DateTimeField()
    last = models.DateTimeField()
    results = models.BigIntegerField(default=1)
    # How many results had each kind of warning.
    warnings = models.JSONField(default=dict)
    oldest_calibration = models.DateTimeField(null=True)
    newest_calibration = models.DateTimeField(null=True)
    size = models.BigIntegerField(default=0)

    class Meta:
        verbose_name_plural = "summaries"
        indexes = (
            models.Index(fields=("parent", "setup"), name="summary_by_parent"),
            models.Index(
                fields=("grain", "last"), condition=Q(part_count__gt=0), name="summary_with_parts"
            ),
        )

    def __str__(self) -> str:
        return f"{self.results} results from {self.first}"


class Tile(models.Model):
    """One kind of a summary's numbers, over a stretch of the band."""

    summary = models.ForeignKey(Summary, models.CASCADE, related_name="tiles", db_index=False)
    kind = models.SmallIntegerField()
    first_point = models.IntegerField()
    data = models.BinaryField()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("summary", "kind", "first_point"), name="tile_once"),
        )

    def __str__(self) -> str:
        return f"{self.summary_id}/{self.kind}/{self.first_point}"
