import logging

from bandwatch.service.audit.models import Event

log = logging.getLogger(__name__)

MAX_EVENTS = 100_000
RETENTION = "retention"


def record(actor: object, message: str) -> None:
    log.info("%s", Event.objects.create(actor=str(actor), message=message))


def trim() -> None:
    """Retention reports at every task, and must not push out what people did."""
    for events in (Event.objects.filter(actor=RETENTION), Event.objects.exclude(actor=RETENTION)):
        for oldest_kept in events[MAX_EVENTS - 1 : MAX_EVENTS]:
            events.filter(id__lt=oldest_kept.id).delete()
