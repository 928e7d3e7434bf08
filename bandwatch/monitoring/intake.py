"""Take a result in: its spectra go to the history, their signals to the log, and on to watches."""

from datetime import datetime
from typing import NamedTuple

from django.db.models import F

from bandwatch.monitoring.emissions import log
from bandwatch.monitoring.emissions.signals import Findings, find_signals
from bandwatch.monitoring.history import storing
from bandwatch.monitoring.models import Source
from bandwatch.monitoring.spectrum import Measurement
from bandwatch.monitoring.watches.watching import watch_over


class Prepared(NamedTuple):
    measurement: Measurement
    findings: list[Findings]
    packed: list[storing.Packed]


def prepare(measurement: Measurement) -> Prepared:
    """All that needs no database, so that nobody waits for it."""
    findings = [find_signals(spectrum) for spectrum in measurement.spectra]
    packed = [storing.pack(each.spectrum, each.occupancy) for each in findings]
    return Prepared(measurement, findings, packed)


def take_in(source: Source, prepared: Prepared, now: datetime) -> None:
    """In the transaction that marks the result as taken in, so that it counts exactly once."""
    # This also makes others who feed the same source wait.
    if not prepared.findings or not Source.objects.filter(pk=source.pk).update(
        looks=F("looks") + 1
    ):
        return
    source.refresh_from_db()
    setups = [storing.store(source, prepared.measurement, each).pk for each in prepared.packed]
    watch_over(log.follow(source, prepared.measurement, prepared.findings), setups, now)
