"""Fill a running sensor's database far faster than its API could, from Django's shell."""

import json
from datetime import timedelta

from django.db import connection, transaction
from django.utils import timezone

from scheduler.models import ScheduleEntry, StoredRecording, TaskResult
from scheduler.storage import folders


def staggered_entries(count, action, parameters):
    """Ten slots a second between them, however many they are."""
    first = timezone.now().replace(microsecond=0) + timedelta(seconds=8)
    starts = [first + timedelta(seconds=number / 10) for number in range(count)]
    fields = {"action": action, "parameters": parameters, "interval": count // 10}
    ScheduleEntry.objects.bulk_create(
        ScheduleEntry(name=f"e{number}", start=start, next_slot=start, **fields)
        for number, start in enumerate(starts)
    )


@transaction.atomic
def repeat_first_result(count):
    """One a minute, up to now. They have metadata files, but no data."""
    first = TaskResult.objects.get()
    originals = [first, first.recordings.get()]
    result, recording = (
        {
            field.attname: getattr(row, field.attname)
            for field in row._meta.fields
            if not field.primary_key
        }
        for row in originals
    )
    for batch in range(2, count + 1, 2000):
        times = {
            n: first.started - timedelta(minutes=count - n)
            for n in range(batch, min(batch + 2000, count + 1))
        }
        made = TaskResult.objects.bulk_create(
            TaskResult(**result | {"task_id": n, "started": time, "finished": time})
            for n, time in times.items()
        )
        StoredRecording.objects.bulk_create(
            StoredRecording(**recording | {"result_id": each.pk}) for each in made
        )
        for each in made:
            each.entry = first.entry
            folders.of_result(each).mkdir()
            folders.pair_of(each, 1)[1].symlink_to(folders.pair_of(first, 1)[1])


def print_start_times():
    """Each result's slot, start and first sample."""
    moments = (
        (each.result.scheduled, each.result.started, each.content.captures[0].time)
        for each in StoredRecording.objects.select_related("result")
    )
    print(json.dumps([[moment.timestamp() for moment in row] for row in moments]))


@transaction.atomic
def bury_in_old_results(count):
    """Rows without files, but for the two ends, which an archive begins with."""
    first = TaskResult.objects.get()
    result, recording = (
        ", ".join(field.column for field in model._meta.fields if field.name not in own)
        for model, own in ((TaskResult, ("id", "task_id")), (StoredRecording, ("id", "result")))
    )
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < {count}) "
            f"INSERT INTO scheduler_taskresult (task_id, {result}) "
            f"SELECT i, {result} FROM n, (SELECT * FROM scheduler_taskresult LIMIT 1)"
        )
        cursor.execute(
            f"INSERT INTO scheduler_storedrecording (result_id, {recording}) "
            f"SELECT key, {recording} "
            "FROM (SELECT id AS key FROM scheduler_taskresult WHERE task_id > 1), "
            "(SELECT * FROM scheduler_storedrecording LIMIT 1)"
        )
    ScheduleEntry.objects.filter(pk=first.entry_id).update(next_task_id=count + 1)
    last = TaskResult.objects.get(task_id=count)
    folders.of_result(last).mkdir()
    for link, target in zip(folders.pair_of(last, 1), folders.pair_of(first, 1), strict=True):
        link.symlink_to(target)
