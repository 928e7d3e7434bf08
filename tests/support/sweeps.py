"""Sweeps made by NumPy alone, and fed straight to monitoring."""

from datetime import UTC, datetime, timedelta

import numpy as np
from django.utils import timezone

from bandwatch.monitoring import intake
from bandwatch.monitoring.history import folding
from bandwatch.monitoring.models import Source
from bandwatch.monitoring.spectrum import Measurement, Scale, Segment, Spectrum

# Far in the future, since a watch passes over results that are older than it is.
ORIGIN = datetime(2134, 3, 6, tzinfo=UTC)
FIRST, STEP, FLOOR = 430e6, 10e3, -110.0


def at(seconds):
    return ORIGIN + timedelta(seconds=seconds)


def iso(seconds):
    return at(seconds).isoformat()


def scale(points, units="dBm", first=FIRST, **others):
    segment = Segment(first=first, step=STEP, count=points, resolution_bandwidth=STEP)
    return Scale(segments=(segment,), units=units, detector="mean", **others)


def sweep(chance, emitters=(), points=400, floor=FLOOR, averages=18):
    """Each emitter is a frequency, a width, and the height of its top above FLOOR."""
    frequencies = FIRST + STEP * np.arange(points)
    noise, steady = np.broadcast_to(10 ** (np.asarray(floor) / 10), points).copy(), np.zeros(points)
    for frequency, width, height in emitters:
        beyond = np.maximum(np.abs(frequencies - frequency) - max(width, STEP) / 2, 0) / STEP
        power = 10 ** ((FLOOR + height - 60 * beyond**2) / 10)
        noise += power * (width > STEP)
        steady += power * (width <= STEP)
    # The mean of so many powers of a carrier in complex Gaussian noise.
    drawn = chance.noncentral_chisquare(2 * averages, 2 * averages * steady / noise)
    return (10 * np.log10(noise * drawn / (2 * averages))).astype(np.float32)


class Feed:
    def __init__(self, entry="band", sensor="", seed=1, **access):
        self.source = Source.objects.get_or_create(access, entry=entry, sensor=sensor)[0]
        self.chance, self.count, self.seconds = np.random.default_rng(seed), 0, -60

    def add(self, levels, seconds=None, warnings=(), scaled=None, **traces):
        """A minute after the last, unless its time is given."""
        self.count, self.seconds = self.count + 1, self.seconds + 60 if seconds is None else seconds
        has = {f"has_{name}": name in traces for name in ("maximum", "minimum")}
        spectrum = Spectrum(scale(len(levels), **has, **scaled or {}), np.asarray(levels), **traces)
        measurement = Measurement(self.count, at(self.seconds), (spectrum,), 0.5, tuple(warnings))
        intake.take_in(self.source, intake.prepare(measurement), timezone.now())

    def hear(self, *emitters, times=1, warnings=(), scaled=None, **options):
        for _ in range(times):
            self.add(sweep(self.chance, emitters, **options), warnings=warnings, scaled=scaled)

    def fold(self):
        folding.fold_all(at(self.seconds))
