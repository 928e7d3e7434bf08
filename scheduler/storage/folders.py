"""Where recordings lie. A task writes to one folder, which becomes its own once it is whole."""

import contextlib
import logging
import os
import shutil
import time
from pathlib import Path

from actions.recording.writer import pair_paths
from bandwatch.documents.files import sync_directory
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult

log = logging.getLogger(__name__)


def _all_incoming() -> Path:
    return current.home().recordings / ".incoming"


def incoming(result: TaskResult) -> Path:
    """One to a task, since the next may begin while the last is being stored."""
    return _all_incoming() / f"{result.entry_id}-{result.task_id}"


def of_entry(entry: ScheduleEntry) -> Path:
    """The id keeps a new entry apart from a deleted one of the same name."""
    return current.home().recordings / f"{entry.pk}-{entry.name}"


def of_result(result: TaskResult) -> Path:
    return of_entry(result.entry) / str(result.task_id)


def pair_of(result: TaskResult, number: int) -> tuple[Path, Path]:
    return pair_of_task(result.entry, result.task_id, number)


def pair_of_task(entry: ScheduleEntry, task_id: int, number: int) -> tuple[Path, Path]:
    return pair_paths(of_entry(entry) / str(task_id), f"{entry.name}_{task_id}", number)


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
