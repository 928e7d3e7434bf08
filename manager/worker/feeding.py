"""Share the results that monitoring has yet to take in among the workers, an entry at a time."""

from collections.abc import Callable
from datetime import datetime, timedelta

from django.db.models import F, Q

from bandwatch.service.database import unsynced_transaction
from manager.models import Assignment
from scheduler.storage import intake

# Should it lapse in the middle of a turn, results may be taken out of order, but never twice.
HOLD = timedelta(seconds=20)
ENTRIES_AT_ONCE = 20


def take_a_turn(clock: Callable[[], datetime]) -> bool:
    """For the entries that have waited longest. Whether there were any."""

    def free() -> Q:
        return (
            Q(busy_until=None) | Q(busy_until__lte=clock()) | Q(busy_until__gt=clock() + 2 * HOLD)
        )

    waiting = Assignment.objects.filter(free(), entry__in=intake.waiting().values("entry"))
    chosen = list(
        waiting.order_by(F("busy_until").asc(nulls_first=True)).values_list("pk", "entry")[
            :ENTRIES_AT_ONCE
        ]
    )
    for key, entry in chosen:
        with unsynced_transaction():
            is_ours = Assignment.objects.filter(free(), pk=key).update(busy_until=clock() + HOLD)
        if is_ours:
            try:
                intake.take_turn(entry)
            finally:
                with unsynced_transaction():
                    Assignment.objects.filter(pk=key).update(busy_until=clock())
    return bool(chosen)
