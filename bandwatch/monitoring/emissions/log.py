"""Keep the log in step with one result. A steady signal costs no statement of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import F, OuterRef, Subquery
from django.db.models.functions import Greatest

from bandwatch.monitoring.emissions.matching import CLEARER_DB, Match, match, may_be_splatter
from bandwatch.monitoring.emissions.signals import Findings, Signal
from bandwatch.monitoring.emissions.stations import stations_of
from bandwatch.monitoring.models import Emission, Sighting, Source
from bandwatch.monitoring.spectrum import OVERLOAD, Mask, Measurement, Scale, Spectrum

# Of one source. Beyond it, those that have been seen least and that nobody has marked make way.
MOST_EMISSIONS = 3000
# A sighting goes on across this many results that miss it, and across a pause this long.
BRIDGED_LOOKS, BRIDGED_TIME = 3, timedelta(hours=1)
# Frequency and width are averaged over the first sightings, and then follow every so many.
SETTLING, FOLLOWING = 8, 16
# In an overloaded result, a signal this far under the strongest may be a product of that.
OVERLOAD_PRODUCT_DB = 10
# This far under its peak, a transmitter was off for most of the time that it was listened for.
KEYED_OFF_DB = 20
# The splatter of one that stands lower than this is under the margin.
SPLATTERING_DB = 17
_PEAK_STEP_DB = 0.005


@dataclass
class Known:
    """The part of an emission's row that following it takes."""

    pk: int
    frequency: float
    bandwidth: float
    resolution: float
    peak_level: float
    prominence: float
    first_look: int
    last_look: int
    times_seen: int
    station_id: int | None
    ignored: bool


class Seen(NamedTuple):
    emission: Known
    signal: Signal
    units: str


class Look(NamedTuple):
    """One result, as the log understood it."""

    source: Source
    measurement: Measurement
    findings: Sequence[Findings]
    seen: list[Seen]
    # Emissions whose frequencies were measured, and that were not there.
    missed: list[Known]


def follow(source: Source, measurement: Measurement, findings: Sequence[Findings]) -> Look:
    """`source.looks` counts this result already."""
    look = Look(source, measurement, findings, [], [])
    planes = {_plane(each.spectrum.scale) for each in findings}
    for units, reference in sorted(planes):
        alike = [each for each in findings if _plane(each.spectrum.scale) == (units, reference)]
        _follow_at(look, units, reference, alike)
    others = source.emissions.all()
    for units, reference in planes:
        others = others.exclude(units=units, reference=reference)
    others.update(blind_looks=F("blind_looks") + 1)
    return look


def _plane(scale: Scale) -> tuple[str, str]:
    return scale.units, (scale.reference or "")[:200]


def _follow_at(look: Look, units: str, reference: str, findings: Sequence[Findings]) -> None:
    rows = look.source.emissions.filter(units=units, reference=reference).order_by()
    known = [Known(*row) for row in rows.values_list(*(field.name for field in fields(Known)))]
    signals = sorted((s for each in findings for s in each.signals), key=lambda s: -s.level)
    old = len(known)
    matches = _match_all(signals, known, look)

    again = [(known[place], each) for place, each in matches.items() if place < old]
    _continue_sightings(look, again)
    _update(look, again)
    fresh = [(known[place], each.signal) for place, each in matches.items() if place >= old]
    _add(look, fresh, units, reference)
    look.seen.extend(Seen(known[place], each.signal, units) for place, each in matches.items())

    absent = [each for place, each in enumerate(known) if place not in matches]
    frequencies = np.array([each.frequency for each in absent])
    covered = np.any([_covers(each.spectrum, frequencies) for each in findings], axis=0).tolist()
    look.missed.extend(each for each, is_in in zip(absent, covered, strict=True) if is_in)
    if blind := [each.pk for each, is_in in zip(absent, covered, strict=True) if not is_in]:
        Emission.objects.filter(pk__in=blind).update(blind_looks=F("blind_looks") + 1)
    if fresh and len(known) > MOST_EMISSIONS:
        _make_way(look.source, len(known) - int(0.9 * MOST_EMISSIONS))


def _match_all(signals: list[Signal], known: list[Known], look: Look) -> dict[int, Match]:
    """The best match of each emission, by its place. New emissions are appended to `known`."""
    bands = np.full((2, len(known) + len(signals)), np.nan)
    bands[:, : len(known)] = [
        [each.frequency for each in known],
        [each.bandwidth / 2 for each in known],
    ]
    centres, halves = bands
    matches: dict[int, Match] = {}
    number, is_overloaded = look.source.looks, OVERLOAD in look.measurement.warnings
    for signal in signals:
        reach = (
            max(signal.bandwidth / 2, (signal.high - signal.low) / 2)
            + signal.trace.segment.resolution
        )
        near = np.flatnonzero(np.abs(centres - signal.frequency) < halves + reach).tolist()
        found = match(signal, known, near, number)
        is_product = is_overloaded and signal.level < signals[0].level - OVERLOAD_PRODUCT_DB
        keyed = (each for at, each in enumerate(known) if _may_be_keyed(each, matches.get(at)))
        if not (
            found or signal.is_doubtful or is_product or may_be_splatter(signal, signals, keyed)
        ):
            bands[:, len(known)] = signal.frequency, signal.bandwidth / 2
            found = [Match(len(known), signal, is_whole=True)]
            known.append(_first_seen_as(signal, number))
        for each in found:
            if (first := matches.setdefault(each.place, each)) is not each and each.is_whole:
                # In two pieces, as when a sweep has heard its middle while it was off.
                matches[each.place] = first._replace(is_whole=False)
    return matches


def _may_be_keyed(emission: Known, now: Match | None) -> bool:
    """It has been missed before, or the stronger signals of this result hardly show it."""
    if emission.prominence < SPLATTERING_DB:
        return False
    comes_and_goes = emission.times_seen <= emission.last_look - emission.first_look
    return comes_and_goes or now is None or now.signal.level < emission.peak_level - KEYED_OFF_DB


def _first_seen_as(signal: Signal, look: int) -> Known:
    return Known(
        pk=0,
        frequency=signal.frequency,
        bandwidth=signal.bandwidth,
        resolution=signal.trace.segment.resolution,
        peak_level=signal.level,
        prominence=signal.prominence,
        first_look=look,
        last_look=look,
        times_seen=1,
        station_id=None,
        ignored=False,
    )


def _covers(spectrum: Spectrum, frequencies: np.ndarray) -> Mask:
    covered = np.zeros(len(frequencies), bool)
    for points, segment in spectrum.scale.placed_segments():
        inside = (frequencies >= segment.low) & (frequencies < segment.high)
        places = ((frequencies[inside] - segment.low) / segment.step).astype(int)
        covered[inside] |= np.isfinite(spectrum.level[points][places.clip(0, segment.count - 1)])
    return covered


def _sighting(look: Look, emission: Known, signal: Signal) -> Sighting:
    time = look.measurement.time
    return Sighting(emission_id=emission.pk, start=time, stop=time, **_at_its_peak(look, signal))


def _at_its_peak(look: Look, signal: Signal) -> dict[str, float]:
    return {
        "result": look.measurement.number,
        "frequency": signal.frequency,
        "bandwidth": signal.bandwidth,
        "peak_level": signal.level,
    }


def _continue_sightings(look: Look, matches: list[tuple[Known, Match]]) -> None:
    time, since = look.measurement.time, look.source.looks - BRIDGED_LOOKS - 1
    latest = Sighting.objects.filter(emission=OuterRef("pk"), start__lte=time).order_by("-start")
    recent = Emission.objects.filter(
        pk__in=[each.pk for each, _ in matches if each.last_look >= since]
    )
    rows = Sighting.objects.filter(
        pk__in=recent.values(latest=Subquery(latest.values("pk")[:1])),
        start__gte=_midnight(time),
        stop__gte=time - BRIDGED_TIME,
    )
    going_on = {
        row[0]: row[1:] for row in rows.order_by().values_list("emission", "pk", "peak_level")
    }
    Sighting.objects.filter(pk__in=[pk for pk, _ in going_on.values()]).update(
        stop=Greatest("stop", time), results=F("results") + 1
    )
    begun = []
    for emission, (_, signal, _) in matches:
        if emission.pk not in going_on:
            begun.append(_sighting(look, emission, signal))
        elif signal.level > going_on[emission.pk][1] + _PEAK_STEP_DB:
            Sighting.objects.filter(pk=going_on[emission.pk][0]).update(
                **_at_its_peak(look, signal)
            )
    Sighting.objects.bulk_create(begun)


def _midnight(time: datetime) -> datetime:
    return time.replace(hour=0, minute=0, second=0, microsecond=0)


def _update(look: Look, matches: list[tuple[Known, Match]]) -> None:
    Emission.objects.filter(pk__in=[each.pk for each, _ in matches]).update(
        last_seen=Greatest("last_seen", look.measurement.time),
        last_look=look.source.looks,
        times_seen=F("times_seen") + 1,
    )
    changes = [(emission, _learn(emission, each)) for emission, each in matches]
    moved = [(emission, changed) for emission, changed in changes if "frequency" in changed]
    for (emission, changed), station in zip(
        moved, stations_of([each for each, _ in moved]), strict=True
    ):
        changed["station_id"] = emission.station_id = station
    for emission, changed in changes:
        if changed:
            Emission.objects.filter(pk=emission.pk).update(**changed)


def _learn(emission: Known, seen: Match) -> dict[str, object]:
    """Changes `emission`, and gives what its row must follow."""
    signal, resolution = seen.signal, seen.signal.trace.segment.resolution
    emission.times_seen += 1
    changes: dict[str, float] = {}
    is_clear = signal.prominence > min(emission.prominence - 10, 20) and not signal.is_doubtful
    has_moved = abs(signal.frequency - emission.frequency) > max(
        emission.bandwidth / 4, resolution / 2
    )
    # A piece is off centre too, and following only those would drag the row aside.
    has_drifted = has_moved and signal.bandwidth > 0.75 * emission.bandwidth - resolution / 2
    is_due = emission.times_seen <= SETTLING or (emission.times_seen + emission.pk) % FOLLOWING == 0
    is_clearer = signal.prominence > emission.prominence + CLEARER_DB and emission.prominence < 20
    is_finer = resolution < emission.resolution / 1.5
    if seen.is_whole and is_clear and (is_due or has_drifted or is_clearer or is_finer):
        weight = 1 if is_clearer or is_finer else 1 / min(emission.times_seen, SETTLING)
        changes = {
            "frequency": emission.frequency + weight * (signal.frequency - emission.frequency),
            "bandwidth": emission.bandwidth
            * math.pow(signal.bandwidth / emission.bandwidth, weight),
            "resolution": resolution,
        }
    if signal.level > emission.peak_level + _PEAK_STEP_DB:
        changes["peak_level"] = signal.level
    if signal.prominence > emission.prominence + 0.1 and not signal.is_doubtful:
        changes["prominence"] = signal.prominence
    vars(emission).update(changes)
    idle = {"idle_looks": F("idle_looks") + (1 - signal.share)} if signal.share < 1 else {}
    return {**changes, **idle}


def _add(look: Look, fresh: list[tuple[Known, Signal]], units: str, reference: str) -> None:
    time = look.measurement.time
    stations = stations_of([emission for emission, _ in fresh])
    rows = Emission.objects.bulk_create(
        Emission(
            **vars(emission) | {"pk": None, "station_id": station},
            source=look.source,
            units=units,
            reference=reference,
            first_seen=time,
            last_seen=time,
            idle_looks=1 - signal.share,
        )
        for (emission, signal), station in zip(fresh, stations, strict=True)
    )
    for (emission, _), row in zip(fresh, rows, strict=True):
        emission.pk, emission.station_id = row.pk, row.station_id
    Sighting.objects.bulk_create(_sighting(look, *pair) for pair in fresh)


def _make_way(source: Source, count: int) -> None:
    unmarked = source.emissions.filter(label="", ignored=False, station=None)
    idle = unmarked.filter(last_look__lt=source.looks).order_by("times_seen", "last_look")
    Emission.objects.filter(pk__in=list(idle.values_list("pk", flat=True)[:count])).delete()
