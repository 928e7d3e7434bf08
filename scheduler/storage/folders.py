"""Where recordings lie. A task writes to one folder, which becomes its own once it is whole."""

import contextlib
import logging
import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from django.conf import settings
from django.core.files.storage import FileSystemStorage, Storage, storages

from actions.recording.writer import pair_paths
from bandwatch.documents.files import Readable, sync_directory
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult

log = logging.getLogger(__name__)


def _all_incoming() -> Path:
    return current.archive().folders.recordings / ".incoming"


def incoming(result: TaskResult) -> Path:
    """One to a task, since the next may begin while the last is being stored."""
    return _all_incoming() / f"{result.entry_id}-{result.task_id}"


def _name_of(entry: ScheduleEntry) -> Path:
    """The id keeps a new entry apart from a deleted one of the same name."""
    return Path(entry.sensor, f"{entry.pk}-{entry.name}")


def of_entry(entry: ScheduleEntry) -> Path:
    return current.archive().folders.recordings / _name_of(entry)


def of_result(result: TaskResult) -> Path:
    return of_entry(result.entry) / str(result.task_id)


def name_of(result: TaskResult) -> str:
    """Of its folder, within the recordings."""
    return str(_name_of(result.entry) / str(result.task_id))


def names_of(entry: ScheduleEntry, task_id: int, number: int) -> tuple[str, str]:
    data, meta = pair_paths(_name_of(entry) / str(task_id), f"{entry.name}_{task_id}", number)
    return str(data), str(meta)


def pair_of(result: TaskResult, number: int) -> tuple[Readable, Readable]:
    return pair_of_task(result.entry, result.task_id, number)


def pair_of_task(entry: ScheduleEntry, task_id: int, number: int) -> tuple[Readable, Readable]:
    data, meta = names_of(entry, task_id, number)
    if _is_in_a_bucket():
        return InBucket(data), InBucket(meta)
    root = current.archive().folders.recordings
    return root / data, root / meta


def storage() -> Storage:
    """Only a manager has one."""
    return storages["recordings"]


def _is_in_a_bucket() -> bool:
    return "recordings" in settings.STORAGES and not isinstance(storage(), FileSystemStorage)


@dataclass(frozen=True)
class InBucket:
    key: str

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    def open(self, mode: str) -> IO[bytes]:
        return storage().open(self.key, mode)

    def read_bytes(self) -> bytes:
        with self.open("rb") as file:
            return file.read()


def size_of(file: Readable) -> int:
    """Raises FileNotFoundError."""
    return storage().size(file.key) if isinstance(file, InBucket) else os.path.getsize(str(file))


def remove_named(name: str) -> None:
    if _is_in_a_bucket():
        for file in storage().listdir(name)[1]:
            storage().delete(f"{name}/{file}")
    else:
        remove(current.archive().folders.recordings / name)


def make_way(result: TaskResult) -> None:
    """After a restore, the disk may hold recordings that the database does not. They are data."""
    if (folder := of_result(result)).exists():
        aside = folder.rename(folder.with_suffix(f".unlisted-{time.time_ns()}"))
        log.warning("Moved recordings that the database does not list to %s", aside)


def sync_incoming(result: TaskResult) -> None:
    """Slow, and so done outside any transaction."""
    if (folder := incoming(result)).exists():
        for path in folder.iterdir():
            with path.open("rb") as file:
                os.fsync(file.fileno())
        sync_directory(folder)


def accept_incoming(result: TaskResult) -> None:
    """Does nothing the second time."""
    folder = of_result(result)
    if not incoming(result).exists():
        return
    if not folder.parent.exists():
        folder.parent.mkdir()
        sync_directory(folder.parent.parent)
    incoming(result).rename(folder)
    sync_directory(folder.parent)


def clear_incoming() -> None:
    remove(_all_incoming())


def remove(folder: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        shutil.rmtree(folder)
