"""Choose the results to send next, and make a parcel of them."""

import hashlib
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from bandwatch import protocol
from scheduler.models import Consignment, StoredRecording, TaskResult
from scheduler.storage import folders, spectra

# Room for a parcel's list of results.
_LARGEST_RESULT_BYTES = protocol.MAX_PARCEL_BYTES - protocol.MAX_MESSAGE_BYTES


class Packed(NamedTuple):
    content: bytes
    # The result that it follows, and those in it.
    after: protocol.Mark
    marks: list[protocol.Mark]
    # How many more the entry has.
    backlog: int


def owing() -> list[Consignment]:
    """Those whose next result is ready."""
    later = TaskResult.objects.filter(entry=OuterRef("entry"), task_id__gt=OuterRef("through"))
    consignments = Consignment.objects.exclude(upload="none").select_related("entry").order_by("pk")
    return list(consignments.filter(Exists(later.exclude(finished=None))))


def pack(consignment: Consignment, wanted_bytes: int, damage: str = "") -> Packed | None:
    """One result at least. With `damage`, only word that the next one cannot be sent."""
    following = consignment.backlog().select_related("entry")[: protocol.MAX_RESULTS]
    items: list[protocol.Item] = []
    files: list[bytes] = []
    for result in takewhile(lambda each: each.finished, following):
        item, own = _damaged(result, damage) if damage else _item(result)
        if items and sum(map(len, files)) + item.size > wanted_bytes:
            break
        items.append(item)
        files += own
        if damage:
            break
    if not items:
        return None
    after = protocol.Mark(task_id=consignment.through, uid=consignment.through_uid)
    content = protocol.pack(
        protocol.Parcel(entry=consignment.entry.name, after=after, items=items), files
    )
    return Packed(
        content, after, [item.mark for item in items], consignment.backlog().count() - len(items)
    )


def _mark(result: TaskResult) -> protocol.Mark:
    return protocol.Mark(task_id=result.task_id, uid=result.uid)


def _damaged(result: TaskResult, cause: str) -> tuple[protocol.Item, list[bytes]]:
    return protocol.Item(mark=_mark(result), damage=cause[:2000]), []


def _item(result: TaskResult) -> tuple[protocol.Item, list[bytes]]:
    try:
        recordings, files = [], list[bytes]()
        for stored in result.recording_list:
            own = dict(_files_of(result, stored))
            recordings.append(
                protocol.RecordingRecord(**{name: len(each) for name, each in own.items()})
            )
            files += own.values()
        if (size := sum(map(len, files))) > _LARGEST_RESULT_BYTES:
            raise ValueError(f"it takes {size} bytes, and the limit is {_LARGEST_RESULT_BYTES}")
        record = protocol.ResultRecord.model_validate(
            vars(result)
            | {
                "warnings": result.warnings[:1000],
                "seconds": result.duration.total_seconds(),
                "recordings": recordings,
            }
        )
    except FileNotFoundError:
        return _damaged(result, "its files have gone from the sensor's disk")
    except (OSError, ValueError) as error:
        return _damaged(result, getattr(error, "strerror", None) or str(error))
    return protocol.Item(
        mark=_mark(result), size=size, record=record.model_dump(mode="json")
    ), files


def _files_of(result: TaskResult, stored: StoredRecording) -> Iterator[tuple[str, bytes]]:
    data, meta = folders.pair_of(result, stored.number)
    description = stored.as_json
    yield "description", description.encode() if isinstance(description, str) else description
    yield "metadata", meta.read_bytes()
    if stored.summary.datatype.startswith("c"):
        yield "spectrum", spectra.detect(data, stored.recording).tobytes()
    else:
        yield "data", data.read_bytes()


def name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
