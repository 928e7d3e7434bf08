"""Keep a folder in step with one sensor's recordings."""

import contextlib
import json
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from http import HTTPStatus
from itertools import takewhile
from pathlib import Path
from typing import Any

from bandwatch.client import archives
from bandwatch.client.archives import DATA_SUFFIX, META_SUFFIX
from bandwatch.client.client import Client
from bandwatch.client.connection import Progress
from bandwatch.client.errors import (
    BrokenReplyError,
    ClientError,
    CorruptDownloadError,
    RefusedError,
    ignoring_absence,
)
from bandwatch.client.listing import FIRST_PAGE
from bandwatch.client.pulling.ledger import Bookmark, Copy, EntryCopies, Ledger
from bandwatch.client.records import Entry, Recording, Result
from bandwatch.documents.files import sync_directory, write_atomically

_LOST = "lost_samples: the sensor deleted them before the manager could fetch them"


def safe_name(name: str) -> str:
    """One plain part of a path, whatever a server called it."""
    return re.sub(r"[^A-Za-z0-9_.-]|^\.", "_", name)[:100] or "_"


@dataclass
class Pulled:
    fetched: int = 0
    size: int = 0
    deleted: int = 0
    # Results in progress, which are left alone.
    unfinished: int = 0
    errors: list[str] = field(default_factory=list)
    # Of the results that were fetched, and of new ones that have nothing to fetch.
    warnings: list[str] = field(default_factory=list)


@dataclass
class Mirror:
    client: Client
    folder: Path
    delete: bool = False
    # Given the name of a file that is about to be fetched, returns whom to tell of its progress.
    watch: Callable[[str], Progress | None] = lambda name: None

    def pull(self, entry_name: str | None = None) -> Pulled:
        # Here, so that the rest of the client can be imported on Windows.
        import fcntl

        self.folder.mkdir(parents=True, exist_ok=True)
        sync_directory(self.folder.parent)
        with (self.folder / ".lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ClientError(f"another pull is working in {self.folder}") from None
            return self._pull(entry_name)

    def _pull(self, entry_name: str | None) -> Pulled:
        ledger, pulled = Ledger.read(self.folder), Pulled()
        entries = [self.client.entry(entry_name)] if entry_name else list(self.client.entries())
        try:
            for entry in entries:
                if ledger.entries.get(entry.name, EntryCopies()).created != entry.created:
                    ledger.entries[entry.name] = EntryCopies(created=entry.created)
                copies = ledger.entries.setdefault(entry.name, EntryCopies())
                try:
                    self._pull_entry(entry, copies, pulled)
                except RefusedError as refusal:
                    # Among all entries, some may be for other roles.
                    if entry_name or refusal.status != HTTPStatus.FORBIDDEN:
                        raise
        finally:
            ledger.write(self.folder)
        return pulled

    def _check_bookmarks(self, entry: Entry, copies: EntryCopies) -> None:
        for each in (copies, copies.cleared):
            if each.through and not self._still_holds(entry, each):
                each.move_to(Bookmark())
        if copies.cleared.through > copies.through:
            copies.move_to(copies.cleared)

    def _pull_entry(self, entry: Entry, copies: EntryCopies, pulled: Pulled) -> None:
        self._check_bookmarks(entry, copies)
        mark = copies.cleared if self.delete else copies
        reported_through, unreported = copies.through, set(copies.unsettled)
        awaited: dict[str, list[int]] = defaultdict(list)
        for result in self._results_due(entry, copies, mark):
            mark.unsettled.add(result.task_id)
            if not result.is_finished:
                # scos-sensor lists what it has recorded so far, and deleting that ruins the task.
                pulled.unfinished += 1
                continue
            if has_data := any(each.whereabouts != "lost" for each in result.recordings):
                if not self._settle(entry, result, copies, pulled, awaited):
                    continue
            elif result.task_id > reported_through or result.task_id in unreported:
                pulled.warnings += result.named_warnings
                if result.recordings:
                    pulled.warnings.append(f"{entry.name} {result.task_id}: {_LOST}")
            mark.unsettled.remove(result.task_id)
            if result.task_id > mark.through and not (self.delete and has_data):
                mark.through, mark.through_started = result.task_id, result.started
        for cause, (first, *more) in awaited.items():
            others = f" and {len(more)} more" if more else ""
            pulled.errors.append(f"{entry.name} {first}{others}: {cause}")

    def _results_due(self, entry: Entry, copies: EntryCopies, mark: Bookmark) -> Iterator[Result]:
        """Those before the bookmark that need another look, and all after it."""
        # What has been cleared from the sensor cannot be fetched again.
        held = {} if self.delete else copies.tasks
        damaged = {task for task, copy in held.items() if not self._is_whole(copy)}
        again = {task for task in mark.unsettled | damaged if task <= mark.through}
        for run in _runs(again):
            for result in self.client.results(entry.name, run.start, metadata=False):
                if result.task_id in again and result.task_id in run:
                    again.remove(result.task_id)
                    yield result
                if result.task_id >= run[-1]:
                    break
        # The rest are no longer on the sensor.
        mark.unsettled -= again
        for task in again & damaged:
            del copies.tasks[task]
        # Later ones are for the next pull, or a sensor quicker than its link would never let go.
        new = self.client.results(entry.name, mark.through + 1, metadata=False)
        yield from takewhile(lambda result: result.task_id < entry.next_task_id, new)

    def _still_holds(self, entry: Entry, mark: Bookmark) -> bool:
        """Task ids recur after a restore from a backup, and after scos-sensor restarts."""
        with ignoring_absence():
            marked = self.client.result(entry.name, mark.through, metadata=False)
            return marked.started == mark.through_started
        return False

    def _settle(
        self,
        entry: Entry,
        result: Result,
        copies: EntryCopies,
        pulled: Pulled,
        awaited: dict[str, list[int]],
    ) -> bool:
        """Whether all that was asked for has been done with it.

        `awaited` gathers the tasks whose samples a manager does not have yet, by the cause.
        """
        try:
            names = self._copy(result, copies.tasks.get(result.task_id), pulled)
            sizes = {name: self._data(name).stat().st_size for name in names}
            copies.tasks[result.task_id] = Copy(slot=_slot(entry, result), sizes=sizes)
            return not self.delete or self._delete(result, names, pulled)
        except (CorruptDownloadError, RefusedError) as error:
            if isinstance(error, RefusedError) and error.status == HTTPStatus.CONFLICT:
                awaited[str(error)].append(result.task_id)
            else:
                pulled.errors.append(f"{entry.name} {result.task_id}: {error}")
            return False

    def _is_whole(self, copy: Copy) -> bool:
        with contextlib.suppress(OSError):
            return all(
                self._meta(name).exists() and self._data(name).stat().st_size == size
                for name, size in copy.sizes.items()
            )
        return False

    def _copy(self, result: Result, earlier: Copy | None, pulled: Pulled) -> list[str]:
        if earlier and self._is_copy_of(earlier, result):
            names = list(earlier.sizes)
        else:
            result = self._with_metadata(result)
            names = [self._name_for(result, each) for each in result.recordings]
        if missing := [name for name in names if not self._is_verified(name)]:
            self._fetch(result, names, missing)
            pulled.fetched += len(missing)
            pulled.warnings += result.named_warnings
            pulled.size += sum(self._data(name).stat().st_size for name in missing)
        return names

    def _with_metadata(self, result: Result) -> Result:
        """In one reply, which compresses well. If that fails, each recording's comes on its own."""
        if not all(each.metadata for each in result.recordings):
            with contextlib.suppress(BrokenReplyError):
                whole = self.client.result(result.entry, result.task_id)
                if whole.started == result.started:
                    return whole
        return result

    def _delete(self, result: Result, names: list[str], pulled: Pulled) -> bool:
        # A callback that is still owed would be deleted with its result.
        if (result.callback or {}).get("state") == "pending":
            return False
        for name in names:
            _sync(self._data(name), self._meta(name))
        with ignoring_absence():
            # The copy may have taken hours, in which the id may have passed to another task.
            now = self.client.result(result.entry, result.task_id, metadata=False)
            if not now.is_finished or now.started != result.started:
                return False
            self.client.delete_result(result)
            pulled.deleted += 1
        return True

    def _is_copy_of(self, copy: Copy, result: Result) -> bool:
        """Told without the sensor's metadata."""
        hashes = [each.sha512 for each in result.recordings]
        return copy.slot == result.scheduled and hashes == list(map(self._held_hash, copy.sizes))

    def _name_for(self, result: Result, recording: Recording) -> str:
        """As in an archive, unless another recording has that name here already."""
        name = f"{safe_name(result.entry)}_{result.task_id}"
        name += f"-{recording.recording_id}" if len(result.recordings) > 1 else ""
        held = self._held_metadata(name)
        if held is None or _is_same_recording(held, self.client.metadata(result, recording)):
            return name
        return f"{name}_{result.started:%Y%m%dT%H%M%S%fZ}"

    def _held_metadata(self, name: str) -> dict[str, Any] | None:
        with contextlib.suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._meta(name).read_bytes()))
        return None

    def _held_hash(self, name: str) -> str:
        return archives.recorded_hash(self._held_metadata(name) or {})

    def _is_verified(self, name: str) -> bool:
        with (
            contextlib.suppress(OSError, CorruptDownloadError),
            self._data(name).open("rb") as data,
        ):
            archives.check_hash(self._held_hash(name), data)
            return True
        return False

    def _fetch(self, result: Result, names: list[str], missing: list[str]) -> None:
        """The metadata is written last, so a pair that has it is whole."""
        if any(each.size is None for each in result.recordings):
            self._fetch_by_archive(result, names)
            return
        for name, recording in zip(names, result.recordings, strict=True):
            if name in missing:
                described = self._described(result, recording)
                self.client.download_data(result, described, self._data(name), self.watch(name))
                self._write_meta(name, described.metadata)

    def _described(self, result: Result, recording: Recording) -> Recording:
        return recording.model_copy(update={"metadata": self.client.metadata(result, recording)})

    def _fetch_by_archive(self, result: Result, names: list[str]) -> None:
        """scos-sensor serves nothing else."""
        path = self.folder / f".{names[0]}.sigmf"
        self.client.download(result, path, progress=self.watch(names[0]))
        try:
            with path.open("rb") as archive:
                if sum(1 for _ in archives.pairs(archive)) != len(names):
                    raise CorruptDownloadError("the archive has more recordings than the task")
                archive.seek(0)
                for name, (metadata, data) in zip(names, archives.pairs(archive), strict=True):
                    with self._data(name).open("wb") as file:
                        shutil.copyfileobj(data, file)
                    _sync(self._data(name))
                    self._write_meta(name, metadata)
        finally:
            path.unlink()

    def _write_meta(self, name: str, metadata: dict[str, Any]) -> None:
        write_atomically(self._meta(name), json.dumps(metadata, indent=1).encode())

    def _data(self, name: str) -> Path:
        return self.folder / f"{name}{DATA_SUFFIX}"

    def _meta(self, name: str) -> Path:
        return self.folder / f"{name}{META_SUFFIX}"


def _runs(task_ids: set[int]) -> list[range]:
    """Ranges that cover them. Those that would share a page share a range."""
    runs: list[range] = []
    for task_id in sorted(task_ids):
        is_near = runs and task_id - runs[-1].stop < FIRST_PAGE
        runs.append(range(runs.pop().start if is_near else task_id, task_id + 1))
    return runs


def _slot(entry: Entry, result: Result) -> datetime:
    """scos-sensor does not give it. Its task is that of the last slot before it started."""
    if result.scheduled:
        return result.scheduled
    started = (result.started or entry.start).replace(microsecond=0)
    if started < entry.start:
        return started
    if entry.interval:
        return started - (started - entry.start) % timedelta(seconds=entry.interval)
    return entry.start if result.task_id == 1 else started


def _is_same_recording(held: dict[str, Any], offered: dict[str, Any]) -> bool:
    """scos-sensor's listing has no hash, so the captures' times have to tell."""

    def began(metadata: dict[str, Any]) -> object:
        return [each.get("core:datetime") for each in metadata.get("captures", ())]

    hashes = {archives.recorded_hash(held), archives.recorded_hash(offered)} - {""}
    return began(held) == began(offered) and len(hashes) <= 1


def _sync(*paths: Path) -> None:
    for path in (*paths, paths[0].parent):
        sync_directory(path)
