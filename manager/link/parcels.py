"""Store the results in a parcel, each exactly once."""

import logging
from datetime import datetime, timedelta

from django.core.files.base import ContentFile
from django.db import transaction
from django.db.models import F

from bandwatch import protocol
from bandwatch.documents.errors import SensorError
from manager.link import clocks, unpacking
from manager.link.reports import has_had
from manager.link.unpacking import Checked
from manager.models import Assignment, Campaign, Receipt, Sensor
from manager.models.sensors import new_revision
from scheduler.models import (
    Delivery,
    ScheduleEntry,
    StoredRecording,
    Tally,
    TaskResult,
    Whereabouts,
)
from scheduler.storage import folders

log = logging.getLogger(__name__)


class OutOfStepError(SensorError):
    """The parcel does not follow anything that is here."""


def store(key: int, name: str, packed: bytes, backlog: int, now: datetime) -> protocol.Progress:
    """Raises ValueError if it cannot be read at all."""
    parcel, files = protocol.unpack(packed)
    checked, refused = {}, {}
    for item, own in zip(parcel.items, files, strict=True):
        try:
            checked[item.mark] = unpacking.check(item, own)
        except ValueError as error:
            refused[item.mark] = unpacking.in_words(error)
    with transaction.atomic():
        sensor = (
            Sensor.objects.select_for_update(no_key=True)
            .only("name", "revision", "parcels", "clock_history")
            .get(pk=key)
        )
        ours = sensor.assignments.select_related("entry", "campaign")
        assignment = ours.filter(entry__name=parcel.entry, entry__sensor=sensor.name).first()
        if assignment is None or not has_had(assignment, parcel.after):
            raise OutOfStepError(
                f"{parcel.entry}: these results do not follow those that have arrived"
            )
        results = _take(sensor, assignment, checked, refused, now)
        last = parcel.items[-1].mark
        assignment.through, assignment.through_uid, assignment.backlog = (
            last.task_id,
            last.uid,
            backlog,
        )
        assignment.save(
            update_fields=(
                "through",
                "through_uid",
                "backlog",
                "received",
                "rejected",
                "last_rejection",
            )
        )
        sensor.parcels, sensor.last_parcel = sensor.parcels + 1, name
        sensor.save(update_fields=("parcels", "last_parcel", "revision"))
        # Last, since every parcel waits for this row.
        Tally.change(footprint=F("footprint") + sum(each.footprint for each in results))
    causes = {mark.uid: cause for mark, cause in refused.items()}
    return protocol.Progress(received=len(packed), refused=causes, stamp=sensor.stamp)


def _take(
    sensor: Sensor,
    assignment: Assignment,
    checked: dict[protocol.Mark, Checked],
    refused: dict[protocol.Mark, str],
    now: datetime,
) -> list[TaskResult]:
    receipts = assignment.receipts.filter(uid__in=[mark.uid for mark in (*checked, *refused)])
    known = dict(receipts.values_list("uid", "stored_as"))
    fresh = {
        mark.uid: (mark, each) for mark, each in checked.items() if known.get(mark.uid) is None
    }
    # It was rejected before, perhaps by an older release.
    if mended := known.keys() & fresh.keys():
        receipts.filter(uid__in=mended).delete()
        assignment.rejected -= len(mended)
    results = _store_results(sensor, assignment, list(fresh.values()), now) if fresh else []
    made = [
        Receipt(assignment=assignment, uid=uid, task_id=mark.task_id, stored_as=result.task_id)
        for (uid, (mark, _)), result in zip(fresh.items(), results, strict=True)
    ]
    assignment.received += len(made)
    for mark, cause in {
        m: c for m, c in refused.items() if m.uid not in known.keys() | fresh.keys()
    }.items():
        log.warning("Rejected task %s of %s: %a", mark.task_id, assignment, cause)
        made.append(Receipt(assignment=assignment, uid=mark.uid, task_id=mark.task_id))
        assignment.rejected, assignment.last_rejection = (
            assignment.rejected + 1,
            f"task {mark.task_id}: {cause}",
        )
    Receipt.objects.bulk_create(made, ignore_conflicts=True)
    return results


def _store_results(
    sensor: Sensor,
    assignment: Assignment,
    arrivals: list[tuple[protocol.Mark, Checked]],
    now: datetime,
) -> list[TaskResult]:
    entry, campaign, results = assignment.entry, assignment.campaign, []
    used = set(
        assignment.receipts.filter(
            stored_as__in=[mark.task_id for mark, _ in arrivals]
        ).values_list("stored_as", flat=True)
    )
    used |= set(
        entry.results.filter(task_id__in=[mark.task_id for mark, _ in arrivals]).values_list(
            "task_id", flat=True
        )
    )
    for mark, checked in arrivals:
        # A sensor that has been restored from a backup uses ids a second time.
        task_id = entry.next_task_id if mark.task_id in used else mark.task_id
        used.add(task_id)
        entry.next_task_id = max(entry.next_task_id, task_id + 1)
        results.append(
            _result(entry, task_id, checked, clocks.offset_at(sensor, checked.record.started, now))
        )
    TaskResult.objects.bulk_create(results)
    wants_samples = campaign is not None and campaign.upload == Campaign.Upload.ALL
    samples = Whereabouts.WANTED if wants_samples else Whereabouts.SENSOR
    specimens: dict[str, int] = {}
    stored = StoredRecording.objects.bulk_create(
        _keep(result, each, samples, specimens)
        for result, (_, checked) in zip(results, arrivals, strict=True)
        for each in checked.recordings
    )
    if any(each.whereabouts == Whereabouts.WANTED for each in stored):
        sensor.revision = new_revision()
    if entry.callback_url:
        Delivery.objects.bulk_create(Delivery(result=each, next_attempt=now) for each in results)
    entry.last_slot = results[-1].scheduled
    entry.save(update_fields=("next_task_id", "last_slot"))
    return results


def _result(entry: ScheduleEntry, task_id: int, checked: Checked, offset: timedelta) -> TaskResult:
    record, warnings = checked.record, list(checked.record.warnings)
    if offset:
        warnings.append(
            f"clock_offset: the sensor's clock was {abs(offset.total_seconds()):.1f} s "
            f"{'ahead' if offset > timedelta() else 'behind'}. "
            "The result's times are corrected, and those in its metadata are not"
        )
    size = sum(each.recording.size + len(each.metadata) for each in checked.recordings)
    return TaskResult(
        entry=entry,
        task_id=task_id,
        **record.model_dump(include={"action", "status", "detail"}),
        **{name: getattr(record, name) - offset for name in ("scheduled", "started", "finished")},
        duration=timedelta(seconds=record.seconds),
        stored_warnings=warnings,
        size=size,
        footprint=sum(len(each.data or b"") + len(each.metadata) for each in checked.recordings),
        needs_intake=bool(checked.recordings),
    )


def _keep(
    result: TaskResult,
    checked: unpacking.CheckedRecording,
    samples: Whereabouts,
    specimens: dict[str, int],
) -> StoredRecording:
    """Its files first. Should the transaction fail, the same parcel writes over them."""
    recording = checked.recording
    data_name, meta_name = folders.names_of(result.entry, result.task_id, recording.number)
    folders.storage().save(meta_name, ContentFile(checked.metadata))
    if checked.data is not None:
        folders.storage().save(data_name, ContentFile(checked.data))
    row = StoredRecording(
        result=result,
        number=recording.number,
        data_size=recording.size,
        meta_size=len(checked.metadata),
        whereabouts=samples if checked.data is None else None,
        spectrum=checked.spectrum,
    )
    row.describe(recording, specimens)
    return row
