"""This sensor, as `bandwatch.monitoring.project` asks about it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django.urls import reverse

from actions.action import Action
from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.models import Alert, Source
from bandwatch.monitoring.project import Pace, Site
from bandwatch.service.http.links import Links
from bandwatch.version import VERSION
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.storage import intake


def entry_page(source: Source) -> str:
    return reverse("entry-page", args=(source.entry,))


def pace(source: Source) -> Pace | None:
    entry = ScheduleEntry.objects.filter(name=source.entry or "", continuous=False).first()
    if entry is None:
        return None
    return Pace(entry.interval, entry.modified) if entry.interval else Pace(0, entry.created)


def result_during(source: Source, start: datetime, stop: datetime) -> int | None:
    begun = TaskResult.objects.filter(
        entry__name=source.entry, started__gte=start, started__lt=stop
    )
    return begun.order_by("started").values_list("task_id", flat=True).first()


def result_link(links: Links, source: Source, number: int) -> str:
    return links.to("result", source.entry, number)


def result_page(source: Source, number: int) -> str:
    return reverse("result-page", args=(source.entry, number))


def follow_up_link(links: Links, alert: Alert) -> str:
    return links.to("result", alert.follow_up_entry, 1)


def follow_up_page(alert: Alert) -> str:
    return reverse("result-page", args=(alert.follow_up_entry, 1))


def follow_up_actions() -> Sequence[str]:
    actions = current.snapshot().configuration.actions
    return sorted(name for name, action in actions.items() if _can_be_tuned(action))


def _can_be_tuned(action: Action) -> bool:
    return bool({"frequency", "frequency_start"} & set(action.adjustable))


def check_follow_up(action: str, parameters: Mapping[str, Any]) -> None:
    chosen = current.snapshot().configuration.action(action)
    chosen.parameters(parameters)
    if not _can_be_tuned(chosen):
        raise InvalidInputError.about("action", f"{action} cannot be tuned to an emission")


def notification_targets() -> Mapping[str, Sequence[str]]:
    return current.snapshot().configuration.targets


def site(source: Source) -> Site:
    sensor = current.snapshot()
    position, radio, antenna = sensor.position, sensor.hardware.radio, sensor.definition.antenna
    facts = {
        "Place": position and position.description,
        "Radio": radio and " ".join(filter(None, (radio.model, radio.serial))),
        "Software": f"Bandwatch {VERSION}",
    }
    return Site(
        name=site_name(),
        latitude=position.latitude if position else None,
        longitude=position.longitude if position else None,
        antenna=(antenna and (antenna.antenna_spec.model or antenna.type)) or "",
        facts={heading: text for heading, text in facts.items() if text},
    )


def site_name() -> str:
    return current.snapshot().definition.name


def backlog(source: Source) -> int:
    return intake.waiting().filter(entry__name=source.entry).count()
