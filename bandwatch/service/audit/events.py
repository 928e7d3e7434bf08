import logging

from django.db.models import Count

from bandwatch.service.audit.models import Event

log = logging.getLogger(__name__)

MAX_EVENTS = 100_000


def record(actor: object, message: str) -> None:
    log.info("%s", Event.objects.create(actor=str(actor), message=message))


def trim() -> None:
    """Each actor's oldest go, so that nobody can push out what others did."""
    counts = Event.objects.order_by().values("actor").annotate(count=Count("*"))
    for actor in counts.filter(count__gt=MAX_EVENTS).values_list("actor", flat=True):
        own = Event.objects.filter(actor=actor)
        own.filter(id__lt=own[MAX_EVENTS - 1].id).delete()
