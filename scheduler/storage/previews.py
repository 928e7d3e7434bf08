"""Previews of results, so that a page over months of them reads a few hundred small rows."""

import logging
from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np

from bandwatch.service.database import unsynced_transaction
from scheduler.models import OccupancyHour, Preview, TaskResult
from scheduler.storage import folders, levels, spectra

log = logging.getLogger(__name__)

COLUMNS = 512
HOUR = timedelta(hours=1)


def catch_up() -> None:
    """Newest first, so that a backlog does not hold up the live page."""
    waiting = TaskResult.objects.filter(needs_preview=True).select_related("entry").order_by("-pk")
    while batch := list(waiting[:20]):
        for result in batch:
            _prepare(result)
    for hour in OccupancyHour.objects.filter(is_stale=True):
        _average(hour)


def _prepare(result: TaskResult) -> None:
    try:
        preview = _make(result)
    except (OSError, ValueError) as error:
        log.warning("Task %s gets no preview: %s", result, error)
        preview = None
    with unsynced_transaction():
        still_there = TaskResult.objects.filter(pk=result.pk).update(needs_preview=False)
        if preview and still_there:
            preview.save()
            if preview.occupancy:
                OccupancyHour.objects.update_or_create(
                    {"is_stale": True}, entry=result.entry, hour=_hour_of(result)
                )


def _make(result: TaskResult) -> Preview | None:
    recordings = [stored.recording for stored in result.recordings.all()]
    paths = [folders.pair_of(result, each.number)[0] for each in recordings]
    parts = [
        trace for pair in zip(paths, recordings, strict=True) for trace in spectra.traces(*pair)
    ]
    if not parts:
        return None
    trace = spectra.combine(parts, COLUMNS)
    occupancy = None
    if recordings[0].content.occupancy:
        percent = spectra.read_graph(paths[0], 0, recordings[0].content.graphs[0])[0]
        channels = spectra.combine([trace._replace(levels=percent)], COLUMNS)
        occupancy = levels.pack(channels.levels)
    return Preview(
        result=result,
        frequency_low=trace.low,
        frequency_high=trace.high,
        units=trace.units,
        overload=any(c.overload for each in recordings for c in each.content.captures),
        levels=levels.pack(levels.with_coarse_noise(trace.levels)),
        occupancy=occupancy,
    )


def mark_hours_stale(results: Iterable[TaskResult]) -> None:
    hours = {(result.entry_id, _hour_of(result)) for result in results}
    OccupancyHour.objects.filter(
        entry__in={entry for entry, _ in hours}, hour__in={hour for _, hour in hours}
    ).update(is_stale=True)


def _hour_of(result: TaskResult) -> datetime:
    return result.started.replace(minute=0, second=0, microsecond=0)


def _average(hour: OccupancyHour) -> None:
    """Over the results that have the same channels as the hour's latest."""
    row = OccupancyHour.objects.filter(pk=hour.pk)
    # First, so that a change during the sum marks it again.
    row.update(is_stale=False)
    found = list(
        Preview.objects.filter(
            result__entry=hour.entry_id,
            result__started__gte=hour.hour,
            result__started__lt=hour.hour + HOUR,
            occupancy__isnull=False,
        )
        .order_by("-result__started")
        .select_related("result")
        .defer("levels")
    )
    if not found:
        row.filter(is_stale=False).delete()
        return
    latest = found[0]
    alike = [each for each in found if _channels(each) == _channels(latest)]
    percents = np.array([levels.unpack(each.occupancy or b"") for each in alike])
    # A channel's mean is over the results that measured it, and NaN if none did.
    mean = np.ma.masked_invalid(percents).mean(axis=0).filled(np.nan)
    results = TaskResult.with_warnings(each.result for each in alike)
    row.update(
        frequency_low=latest.frequency_low,
        frequency_high=latest.frequency_high,
        results=len(results),
        doubtful=sum(bool(each.warnings) for each in results),
        occupancy=levels.pack(mean),
    )


def _channels(preview: Preview) -> tuple[float, float, int]:
    return (
        preview.frequency_low,
        preview.frequency_high,
        len(levels.unpack(preview.occupancy or b"")),
    )
