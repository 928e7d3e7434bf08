"""Which listed station an emission is, and how each station is doing."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from django.db.models import F, QuerySet

from bandwatch.monitoring.models import Emission, Station

# An emission this much wider than a station is something else on top of it.
WIDTH_RATIO = 4
# Unless a station states a tolerance, it may be off by this share of its bandwidth.
TOLERANCE_SHARE = 0.1
_AT_ONCE = 500


class Heard(Protocol):
    frequency: float
    bandwidth: float
    resolution: float


def stations_of(emissions: Sequence[Heard]) -> list[int | None]:
    """For each, the nearest station whose band holds its frequency."""
    if not emissions:
        return []
    reach = max(each.resolution for each in emissions)
    low = min(each.frequency for each in emissions) - reach
    high = max(each.frequency for each in emissions) + reach
    rows = Station.objects.filter(
        frequency__gte=low - F("bandwidth"), frequency__lte=high + F("bandwidth")
    ).values_list("pk", "frequency", "bandwidth")
    ids, frequencies, bandwidths = np.array(list(rows)).reshape(-1, 3).T
    found = []
    for each in emissions:
        apart = np.abs(frequencies - each.frequency)
        holds = apart <= (bandwidths + each.resolution) / 2
        holds &= each.bandwidth <= WIDTH_RATIO * np.maximum(bandwidths, each.resolution)
        found.append(int(ids[holds][apart[holds].argmin()]) if holds.any() else None)
    return found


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
        for emission, station in zip(batch, stations_of(batch), strict=True):
            if emission.station_id != station:
                Emission.objects.filter(pk=emission.pk).update(station=station)


def is_off_frequency(emission: Emission, station: Station) -> bool:
    """Only by more than the measurement can resolve."""
    tolerance = (
        TOLERANCE_SHARE * station.bandwidth if station.tolerance is None else station.tolerance
    )
    return abs(emission.frequency - station.frequency) > tolerance + emission.resolution / 2


def is_over_limit(level: float, units: str, station: Station) -> bool:
    limit = station.level_limit
    return limit is not None and units == station.level_units and level > limit
