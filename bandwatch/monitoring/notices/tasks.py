"""What a project's worker needs. It includes this module, and calls `dispatch` every so often."""

from datetime import datetime

from celery import shared_task
from django.utils import timezone

from bandwatch.monitoring.notices import owing


@shared_task
def deliver_notices(key: str) -> None:
    # It brings in the API, which a worker that has nothing to send can do without.
    from bandwatch.monitoring.notices.delivery import deliver_due

    deliver_due(key, timezone.now)


def dispatch(queue: str, now: datetime) -> bool:
    """Whether any notice is owed, now or later."""
    if not owing.pending().exists():
        return False
    owing.settle(now)
    for key in owing.due_keys(now):
        deliver_notices.apply_async((key,), queue=queue)
    return True
