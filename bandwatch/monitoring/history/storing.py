"""Add spectra to the history. They are only appended, so that a sweep costs the disk little."""

import hashlib
from typing import NamedTuple

from django.db.models import F

from bandwatch.monitoring.history import tiles
from bandwatch.monitoring.history.tiles import Kind
from bandwatch.monitoring.models import Quality, Setup, Source, Summary, Tile
from bandwatch.monitoring.spectrum import OVERLOAD, Measurement, Spectrum, Values


class Packed(NamedTuple):
    description: str
    tiles: list[Tile]


def pack(spectrum: Spectrum, occupancy: Values) -> Packed:
    numbers = {
        Kind.MEAN: spectrum.level,
        Kind.MAXIMUM: spectrum.maximum,
        Kind.MINIMUM: spectrum.minimum,
        Kind.OCCUPANCY: occupancy,
    }
    given = {kind: values for kind, values in numbers.items() if values is not None}
    description = spectrum.scale.model_dump_json(exclude_defaults=True)
    return Packed(description, tiles.cut(given, is_one_spectrum=True))


def store(source: Source, measurement: Measurement, packed: Packed) -> Setup:
    time, size = measurement.time, tiles.size_of(packed.tiles)
    key = hashlib.sha256(packed.description.encode()).hexdigest()[:32]
    fresh = {"description": packed.description, "first": time, "last": time}
    setup, _ = Setup.objects.get_or_create(fresh, source=source, key=key)
    Setup.objects.filter(pk=setup.pk).update(
        first=min(setup.first, time),
        last=max(setup.last, time),
        seconds=measurement.seconds,
        size=F("size") + size,
        needs_folding=True,
    )
    summary = Summary.objects.create(
        setup=setup,
        quality=_quality(measurement.warnings),
        first=time,
        last=time,
        warnings=dict.fromkeys(measurement.warnings, 1),
        oldest_calibration=measurement.calibrated_at,
        newest_calibration=measurement.calibrated_at,
        size=size,
    )
    attach(packed.tiles, summary)
    return setup


def attach(unsaved: list[Tile], summary: Summary) -> None:
    for tile in unsaved:
        tile.summary = summary
    Tile.objects.bulk_create(unsaved)


def _quality(warnings: tuple[str, ...]) -> Quality:
    if OVERLOAD in warnings:
        return Quality.OVERLOADED
    return Quality.DOUBTFUL if warnings else Quality.CLEAN
