"""The history and the emission log as CSV, with one header and nothing before it."""

from collections.abc import Iterator, Sequence

import numpy as np
from django.db.models import QuerySet

from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.emissions import listing
from bandwatch.monitoring.history.reading import History
from bandwatch.monitoring.models import Emission, Quality
from bandwatch.service.http.spreadsheets import as_text, csv_lines

# Without it Excel takes UTF-8 for the local code page. pandas passes over it.
_BYTE_ORDER_MARK = "\ufeff"
_EMISSION_COLUMNS = (
    *("id", "entry", "sensor", "frequency_hz", "bandwidth_hz", "resolution_hz"),
    *("peak_level", "units", "reference", "first_seen", "last_seen", "times_seen"),
    *("duty_cycle_percent", "station", "state", "frequency_offset_hz", "label", "ignored"),
)
_POINTS_AT_ONCE, _EMISSIONS_AT_ONCE = 4096, 500


def history_header(statistics: Sequence[str]) -> str:
    names = ["occupancy_percent" if name == "occupancy" else name for name in statistics]
    after = ("units", "reference", "results", "overloaded", "doubtful")
    return csv_lines([("time", "seconds", "frequency_hz", *names, *after)])


def history_csv(history: History) -> Iterator[str]:
    """A line for each time and frequency. Times at which nothing was measured have none."""
    scale, period, names = history.setup.scale, history.period, history.question.statistics
    summaries, frequencies = history.summaries(), history.frequencies.round(3)
    layout = "%.15g" + ",%.2f" * len(names) + "\n"
    yield history_header(names)
    for time, series in history.rows():
        seconds = min(period.row_length, period.stop - time).total_seconds()
        counts = [
            sum(node.results for node in summaries[time] if node.quality in qualities)
            for qualities in (
                tuple(Quality),
                (Quality.OVERLOADED,),
                (Quality.DOUBTFUL, Quality.OVERLOADED),
            )
        ]
        before = f"{format_time(time)},{seconds:.15g}"
        after = csv_lines([(as_text(scale.units), as_text(scale.reference), *counts)])
        table = np.column_stack([frequencies, *(series[name] for name in names)])
        for offset in range(0, len(table), _POINTS_AT_ONCE):
            part = table[offset : offset + _POINTS_AT_ONCE]
            # One formatting for them all is several times quicker than one for each.
            numbers = (layout * len(part) % tuple(part.ravel().tolist())).replace("nan", "")
            yield "".join(f"{before},{line},{after}" for line in numbers.splitlines())


def emissions_csv(emissions: QuerySet[Emission]) -> Iterator[str]:
    """Of `listing.emissions_of`."""
    yield _BYTE_ORDER_MARK + csv_lines([_EMISSION_COLUMNS])
    # By their ids, so that a slow reader holds no cursor open.
    ids = list(emissions.values_list("pk", flat=True))
    for offset in range(0, len(ids), _EMISSIONS_AT_ONCE):
        batch = ids[offset : offset + _EMISSIONS_AT_ONCE]
        found = emissions.in_bulk(batch)
        yield csv_lines(_emission_row(found[pk]) for pk in batch if pk in found)


def _emission_row(emission: Emission) -> tuple[object, ...]:
    station = emission.station
    return (
        emission.pk,
        as_text(emission.source.entry),
        as_text(emission.source.sensor),
        round(emission.frequency),
        round(emission.bandwidth),
        round(emission.resolution),
        round(emission.peak_level, 2),
        as_text(emission.units),
        as_text(emission.reference),
        format_time(emission.first_seen),
        format_time(emission.last_seen),
        emission.times_seen,
        round(vars(emission)["duty_cycle"], 2),
        as_text(station.name) if station else "",
        listing.state_of(emission, station) if station else "unlisted",
        round(emission.frequency - station.frequency) if station else "",
        as_text(emission.label),
        emission.ignored,
    )
