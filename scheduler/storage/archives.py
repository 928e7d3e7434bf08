"""Stored recordings as the members of an archive, however many they are."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import NamedTuple

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from actions.recording import dialects
from actions.recording.archive import Member, Piece, member_name
from scheduler.models import ScheduleEntry, StoredRecording, TaskResult
from scheduler.storage import folders

RESULTS_AT_ONCE = 100
_COLUMNS = ("pk", "result__task_id", "result__finished", "number", "data_size", "meta_size")


class Row(NamedTuple):
    """A recording without its description."""

    pk: int
    task_id: int
    finished: datetime
    number: int
    data_size: int
    meta_size: int


def rows_of(recordings: QuerySet[StoredRecording]) -> list[Row]:
    rows = map(Row._make, recordings.order_by().values_list(*_COLUMNS))
    return sorted(rows, key=lambda row: (row.task_id, row.number))


def walk(results: QuerySet[TaskResult]) -> Iterator[Row]:
    """Of one entry, in order, with no query left open while a slow link takes them."""
    ids, after = results.filter(size__gt=0).order_by("task_id").values_list("task_id", "pk"), 0
    while batch := dict(ids.filter(task_id__gt=after)[:RESULTS_AT_ONCE]):
        yield from rows_of(StoredRecording.objects.filter(result__in=batch.values()))
        after = max(batch)


@dataclass(frozen=True)
class Members:
    entry: ScheduleEntry
    dialect: str

    def pair(self, row: Row) -> tuple[Piece, Piece]:
        data, meta = folders.pair_of_task(self.entry, row.task_id, row.number)
        source = meta if self.dialect == dialects.STORED else partial(self._render, row)
        return Piece(row.data_size, data), Piece(row.meta_size, source)

    def sized(self, row: Row) -> Row:
        """With the length that its metadata has in this dialect."""
        if self.dialect == dialects.STORED:
            return row
        return row._replace(meta_size=len(self._render(row)))

    def of(self, row: Row, *, alone: bool = False) -> Member:
        name = member_name(f"{self.entry.name}_{row.task_id}", row.number, alone=alone)
        return Member(name, int(row.finished.timestamp()), *self.pair(row))

    def _render(self, row: Row) -> bytes:
        stored = get_object_or_404(StoredRecording, pk=row.pk)
        return dialects.encode(stored.recording, self.dialect)
