"""End a running task. The database says so first, and the scheduler then frees the radio."""

from datetime import datetime, timedelta

from django.db import transaction

from scheduler.entries import wake_scheduler
from scheduler.models import Delivery, ScheduleEntry, TaskResult
from scheduler.storage import folders


@transaction.atomic
def cancel(result: TaskResult, by: object, now: datetime) -> bool:
    """Whether it was still running."""
    # The entry before the result, in the same order as the scheduler locks them.
    entry = ScheduleEntry.objects.select_for_update().filter(pk=result.entry_id).first()
    was_running = (
        TaskResult.running()
        .filter(pk=result.pk)
        .update(
            status=TaskResult.Status.FAILURE,
            detail=f"cancelled by {by}",
            stored_warnings=[],
            finished=now,
            duration=max(now - result.started, timedelta()),
        )
    )
    if not (entry and was_running):
        return False
    # A crash just before the scheduler's commit leaves the files in place.
    folders.remove(folders.of_result(result))
    if entry.callback_url:
        Delivery.objects.create(result=result, next_attempt=now)
    transaction.on_commit(wake_scheduler)
    return True
