"""The log of who did what. It is in the database too, because nobody can visit the sensor."""

import logging

from scheduler.models import Event

log = logging.getLogger(__name__)

MAX_EVENTS = 100_000


def record(actor: object, message: str) -> None:
    log.info("%s", Event.objects.create(actor=str(actor), message=message))


def trim() -> None:
    if newest := Event.objects.first():
        Event.objects.filter(id__lte=newest.id - MAX_EVENTS).delete()
