"""Which listed station an emission is, and how each station is doing."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from django.db.models import F, Max, Q, QuerySet

from bandwatch.monitoring.models import Emission, Station
from bandwatch.service.database import unsynced_transaction

MOST_STATIONS = 20_000
# An emission this much wider than a station is something else on top of it.
WIDTH_RATIO = 4
# Unless a station states a tolerance, it may be off by this share of its bandwidth.
TOLERANCE_SHARE = 0.1
_AT_ONCE = 500
_MOST_RANGES = 30


class Heard(Protocol):
    frequency: float
    bandwidth: float
    resolution: float


def stations_of(emissions: Sequence[Heard]) -> list[int | None]:
    """For each, the nearest station whose band holds its frequency."""
    if not emissions:
        return []
    rows = _near(emissions).values_list("pk", "frequency", "bandwidth")
    ids, frequencies, bandwidths = np.array(list(rows)).reshape(-1, 3).T
    found = []
    for each in emissions:
        apart = np.abs(frequencies - each.frequency)
        holds = apart <= (bandwidths + each.resolution) / 2
        holds &= each.bandwidth <= WIDTH_RATIO * np.maximum(bandwidths, each.resolution)
        found.append(int(ids[holds][apart[holds].argmin()]) if holds.any() else None)
    return found


def _near(emissions: Sequence[Heard]) -> QuerySet[Station]:
    """Fetching a long list whole would take longer than all else that is done with a sweep."""
    widest = Station.objects.aggregate(widest=Max("bandwidth", default=0))["widest"]
    reach = (widest + max(each.resolution for each in emissions)) / 2
    ordered = sorted(each.frequency for each in emissions)
    size = math.ceil(len(ordered) / _MOST_RANGES)
    groups = (ordered[at : at + size] for at in range(0, len(ordered), size))
    ranges = (Q(frequency__range=(each[0] - reach, each[-1] + reach)) for each in groups)
    return Station.objects.filter(Q(*ranges, _connector=Q.OR))


def match_again(changed: Iterable[Station] | None = None) -> None:
    """After stations have been added, edited or removed: those, or else any."""
    emissions: QuerySet[Emission] = Emission.objects.only(
        "frequency", "bandwidth", "resolution", "station"
    )
    if changed is not None:
        bands = [
            (each.frequency - each.bandwidth, each.frequency + each.bandwidth) for each in changed
        ]
        low, high = min(band[0] for band in bands), max(band[1] for band in bands)
        emissions = emissions.filter(
            frequency__gte=low - F("resolution"), frequency__lte=high + F("resolution")
        )
    rows = list(emissions)
    for offset in range(0, len(rows), _AT_ONCE):
        batch = rows[offset : offset + _AT_ONCE]
        pairs = zip(batch, stations_of(batch), strict=True)
        if moved := {each.pk: station for each, station in pairs if each.station_id != station}:
            with unsynced_transaction():
                for pk, station in moved.items():
                    Emission.objects.filter(pk=pk).update(station=station)


def is_off_frequency(emission: Emission, station: Station) -> bool:
    """Only by more than the measurement can resolve."""
    tolerance = (
        TOLERANCE_SHARE * station.bandwidth if station.tolerance is None else station.tolerance
    )
    return abs(emission.frequency - station.frequency) > tolerance + emission.resolution / 2


def is_over_limit(level: float, units: str, station: Station) -> bool:
    limit = station.level_limit
    return limit is not None and units == station.level_units and level > limit
