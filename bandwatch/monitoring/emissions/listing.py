"""The log and the stations, as people ask for them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from django.db.models import Exists, F, FloatField, OuterRef, QuerySet, Subquery
from django.db.models.functions import Cast, Greatest

from bandwatch.monitoring.emissions.stations import WIDTH_RATIO, is_off_frequency, is_over_limit
from bandwatch.monitoring.history.planning import Period
from bandwatch.monitoring.history.reading import count_results
from bandwatch.monitoring.models import Emission, Setup, Sighting, Source, Station

# With no period given, a station is silent once this many results in a row have not heard it.
SILENT_AFTER = 20
MOST_HEARERS = 50


class State(StrEnum):
    HEARD = "heard"
    OFF_FREQUENCY = "off_frequency"
    OVER_LIMIT = "over_limit"
    SILENT = "silent"
    NOT_MEASURED = "not_measured"


class Standing(NamedTuple):
    state: State
    # The one that has been seen most often.
    emission: Emission | None = None


def emissions_of(
    sources: QuerySet[Source],
    start: datetime | None = None,
    stop: datetime | None = None,
    frequency_start: float | None = None,
    frequency_stop: float | None = None,
) -> QuerySet[Emission]:
    """Those that were seen in the period, and reach into the band. Each has its `duty_cycle`."""
    looks = F("source__looks") - F("first_look") + 1 - F("blind_looks")
    found = Emission.objects.filter(source__in=sources).select_related("source", "station")
    if start or stop:
        found = found.filter(Exists(sightings_in(start, stop).filter(emission=OuterRef("pk"))))
    if frequency_start is not None:
        found = found.filter(frequency__gte=frequency_start - F("bandwidth") / 2)
    if frequency_stop is not None:
        found = found.filter(frequency__lte=frequency_stop + F("bandwidth") / 2)
    on = Cast("times_seen", FloatField()) - F("idle_looks")
    return found.annotate(duty_cycle=100 * on / Cast(Greatest(looks, "times_seen"), FloatField()))


def heard_by(emission: Emission, sources: QuerySet[Source]) -> list[Emission]:
    """The same transmitter on each sensor, strongest first. Only one entry's levels compare."""
    width = max(emission.bandwidth, 2 * emission.resolution)
    alike = Emission.objects.filter(
        source__in=sources.filter(entry=emission.source.entry),
        frequency__range=(emission.frequency - width / 2, emission.frequency + width / 2),
        bandwidth__range=(emission.bandwidth / WIDTH_RATIO, width * WIDTH_RATIO),
    )
    best: dict[str, Emission] = {}
    for each in sorted(
        alike.select_related("source"),
        key=lambda each: (
            each != emission,
            -each.times_seen,
        ),
    ):
        best.setdefault(each.source.sensor, each)
    return sorted(best.values(), key=lambda each: (each.units, -each.peak_level))[:MOST_HEARERS]


def sightings_in(start: datetime | None, stop: datetime | None) -> QuerySet[Sighting]:
    sightings = Sighting.objects.all()
    if start:
        # None is longer than a day, and saying so lets the index do the work.
        sightings = sightings.filter(stop__gte=start, start__gte=start - timedelta(days=1))
    return sightings.filter(start__lt=stop) if stop else sightings


def standings(
    stations: Iterable[Station],
    sources: QuerySet[Source],
    start: datetime | None = None,
    stop: datetime | None = None,
) -> dict[int, Standing]:
    """Of each station, by its id: over the period, or else in the latest results."""
    emissions = emissions_of(sources, start, stop).exclude(station=None)
    if not (start or stop):
        emissions = emissions.filter(last_look__gt=F("source__looks") - SILENT_AFTER)
    then = sightings_in(start, stop).filter(emission=OuterRef("pk"))
    chosen = then.order_by("-peak_level" if start or stop else "-start")[:1]
    heard: dict[int | None, list[Emission]] = defaultdict(list)
    for emission in emissions.annotate(then=Subquery(chosen.values("peak_level"))).order_by(
        "-times_seen"
    ):
        # A peak of long ago says nothing of now.
        emission.peak_level = vars(emission)["then"] or emission.peak_level
        heard[emission.station_id].append(emission)
    bands = _measured_bands(sources, start, stop)
    return {each.pk: _standing(each, heard[each.pk], bands) for each in stations}


def _measured_bands(
    sources: QuerySet[Source], start: datetime | None, stop: datetime | None
) -> list[tuple[float, float]]:
    setups = Setup.objects.filter(source__in=sources).order_by("-last")
    setups = setups.filter(last__gte=start) if start else setups
    setups = setups.filter(first__lt=stop) if stop else setups
    latest: dict[int, datetime] = {}
    bands = set()
    for setup in setups[:1000]:
        if start or stop:
            is_current = (
                count_results(
                    setup, Period(start or setup.first, stop or setup.last + timedelta(seconds=1))
                )
                > 0
            )
        else:
            is_current = latest.setdefault(setup.source_id, setup.last) == setup.last
        if is_current:
            bands |= {(each.low, each.high) for each in setup.scale.segments}
    return sorted(bands)


def _standing(
    station: Station, heard: list[Emission], bands: list[tuple[float, float]]
) -> Standing:
    if not heard:
        is_measured = any(low <= station.frequency <= high for low, high in bands)
        return Standing(State.SILENT if is_measured else State.NOT_MEASURED)
    return Standing(state_of(heard[0], station), heard[0])


def state_of(emission: Emission, station: Station) -> State:
    if is_off_frequency(emission, station):
        return State.OFF_FREQUENCY
    return (
        State.OVER_LIMIT
        if is_over_limit(emission.peak_level, emission.units, station)
        else State.HEARD
    )
