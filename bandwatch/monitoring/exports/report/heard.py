"""The emissions and stations of one period. The log's own figures are of all time."""

import copy
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np
from django.db.models import Count, F, FloatField, Max, Min, Sum

from bandwatch.monitoring.emissions import listing
from bandwatch.monitoring.emissions.listing import State
from bandwatch.monitoring.history.reading import History
from bandwatch.monitoring.models import Emission, Sighting, Source, Station
from bandwatch.monitoring.spectrum import Values


class Heard(NamedTuple):
    # Never saved: its frequency, width, peak, times and `times_seen` are those of the period.
    emission: Emission
    sightings: int
    is_new: bool

    @property
    def state(self) -> State | None:
        station = self.emission.station
        return listing.state_of(self.emission, station) if station else None


class _Share(NamedTuple):
    """Some of one emission's sightings. Frequency and width are summed over their results."""

    sightings: int
    seen: float
    first: datetime
    last: datetime
    peak: float
    frequencies: float
    bandwidths: float


def heard_in(whole: History, ceiling: Values | None) -> list[Heard]:
    """`ceiling` is the period's maximum spectrum, if it holds every result that the log does."""
    period, question = whole.period, whole.question
    sources = Source.objects.filter(pk=whole.setup.source_id)
    band = question.frequency_start, question.frequency_stop
    emissions = listing.emissions_of(sources, None, None, *band).in_bulk()
    shares = defaultdict(list)
    for pk, share in _shares(whole, ceiling):
        shares[pk].append(share)
    found = [_heard(emissions[pk], shares[pk], period.start) for pk in emissions.keys() & shares]
    return sorted(found, key=lambda each: each.emission.frequency)


def _shares(whole: History, ceiling: Values | None) -> Iterator[tuple[int, _Share]]:
    start, stop = whole.period.start, whole.period.stop
    during = Sighting.objects.filter(emission__source=whole.setup.source_id).order_by()
    totals = (
        during.filter(start__gte=start, stop__lt=stop, start__lt=stop)
        .values("emission")
        .annotate(
            sightings=Count("pk"),
            seen=Sum("results"),
            first=Min("start"),
            last=Max("stop"),
            peak=Max("peak_level"),
            frequencies=Sum(F("frequency") * F("results"), output_field=FloatField()),
            bandwidths=Sum(F("bandwidth") * F("results"), output_field=FloatField()),
        )
    )
    for pk, *share in totals.values_list("emission", *_Share._fields):
        yield pk, _Share(*share)
    early = during & listing.sightings_in(start, start).order_by()
    late = during & listing.sightings_in(stop, stop).order_by()
    # Those that reach across an end count by their time inside, and may have peaked outside.
    for each in {*early, *late}:
        first, last, peak = max(each.start, start), min(each.stop, stop), each.peak_level
        seen = (each.results - 1) * ((last - first) / (each.stop - each.start)) + (each.stop < stop)
        if ceiling is not None:
            peak = float(np.fmin(peak, _highest(whole, ceiling, each.frequency, each.bandwidth)))
        sums = seen * each.frequency, seen * each.bandwidth
        if seen:
            yield each.emission_id, _Share(1, seen, first, last, peak, *sums)


def _highest(whole: History, levels: Values, frequency: float, bandwidth: float) -> float:
    lows, highs = whole.bounds
    first = np.searchsorted(highs, frequency - bandwidth / 2)
    end = np.searchsorted(lows, frequency + bandwidth / 2, "right")
    return float(np.fmax.reduce(levels[first:end], initial=np.nan))


def _heard(logged: Emission, shares: list[_Share], start: datetime) -> Heard:
    emission, seen = copy.copy(logged), sum(share.seen for share in shares)
    emission.frequency = sum(share.frequencies for share in shares) / seen
    emission.bandwidth = sum(share.bandwidths for share in shares) / seen
    emission.peak_level = max(share.peak for share in shares)
    emission.first_seen = min(share.first for share in shares)
    emission.last_seen = max(share.last for share in shares)
    emission.times_seen = max(round(seen), 1)
    return Heard(emission, sum(share.sightings for share in shares), logged.first_seen >= start)


def stations_in(
    whole: History, maximum: Values, heard: list[Heard]
) -> list[tuple[Station, Heard | None]]:
    """Those whose frequency was measured, each with the emission of its that was seen most."""
    by_use = sorted(heard, key=lambda each: each.emission.times_seen)
    by_station = {each.emission.station_id: each for each in by_use}
    lows, highs = whole.bounds
    return [
        (station, by_station.get(station.pk))
        for station in Station.objects.filter(frequency__range=(lows[0], highs[-1]))
        if np.isfinite(_highest(whole, maximum, station.frequency, 0))
    ]
