"""What monitoring asks about entries and results, which a sensor and a manager answer alike."""

from dataclasses import replace
from datetime import datetime

from django.db.models import QuerySet

from bandwatch.monitoring.models import Alert, Source
from bandwatch.monitoring.project import Pace
from bandwatch.service.http.links import Links
from scheduler.models import ScheduleEntry, TaskResult


def _results(source: Source) -> QuerySet[TaskResult]:
    return TaskResult.objects.filter(entry__name=source.entry, entry__sensor=source.sensor)


class MonitoredResults:
    """The part of `Project` that does not depend on the project."""

    def entry_page(self, source: Source) -> str:
        return Links("", sensor=source.sensor).path("entry-page", source.entry)

    def pace(self, source: Source) -> Pace | None:
        entries = ScheduleEntry.objects.filter(name=source.entry or "", sensor=source.sensor)
        if (entry := entries.filter(continuous=False).first()) is None:
            return None
        return Pace(entry.interval, entry.modified) if entry.interval else Pace(0, entry.created)

    def result_during(self, source: Source, start: datetime, stop: datetime) -> int | None:
        begun = _results(source).filter(started__gte=start, started__lt=stop)
        return begun.order_by("started").values_list("task_id", flat=True).first()

    def result_link(self, links: Links, source: Source, number: int) -> str:
        return replace(links, sensor=source.sensor).to("result", source.entry, number)

    def result_page(self, source: Source, number: int) -> str:
        return Links("", sensor=source.sensor).path("result-page", source.entry, number)

    def follow_up_link(self, links: Links, alert: Alert) -> str:
        return replace(links, sensor=alert.sensor).to("result", alert.follow_up_entry, 1)

    def follow_up_page(self, alert: Alert) -> str:
        return Links("", sensor=alert.sensor).path("result-page", alert.follow_up_entry, 1)

    def backlog(self, source: Source) -> int:
        return _results(source).filter(needs_intake=True).count()
