"""Keep a folder in step with one sensor's recordings."""

import contextlib
import fcntl
import json
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from bandwatch.client import archives
from bandwatch.client.archives import DATA_SUFFIX, META_SUFFIX
from bandwatch.client.client import Client
from bandwatch.client.connection import Progress
from bandwatch.client.errors import ClientError, CorruptDownloadError, RefusedError
from bandwatch.client.records import Entry, Result
from bandwatch.documents.files import sync_directory, write_atomically

LEDGER = ".pulled.json"


def safe_name(name: str) -> str:
    """One plain part of a path, whatever a server called it."""
    return re.sub(r"[^A-Za-z0-9_.-]|^\.", "_", name)[:100] or "_"


class Copy(BaseModel):
    """One task's recordings in the folder."""

    slot: datetime
    # The size of each one's data, by the name of its pair.
    sizes: dict[str, int]


class EntryCopies(BaseModel):
    # Tells an entry from a deleted one of the same name.
    created: datetime | None = None
    # Every task up to this one, which started then, has been looked at.
    through: int = 0
    through_started: datetime | None = None
    tasks: dict[int, Copy] = {}


class Ledger(BaseModel):
    """Spares a poor link the listing of what is already here. Losing it costs only that."""

    entries: dict[str, EntryCopies] = {}

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        try:
            return cls.model_validate_json((folder / LEDGER).read_bytes())
        except (OSError, ValidationError):
            return cls()


@dataclass
class Pulled:
    fetched: int = 0
    size: int = 0
    deleted: int = 0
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
            write_atomically(self.folder / LEDGER, ledger.model_dump_json().encode())
        return pulled

    def _pull_entry(self, entry: Entry, copies: EntryCopies, pulled: Pulled) -> None:
        if copies.through and not self._still_holds(entry, copies):
            copies.through = 0
        damaged = [task for task, copy in copies.tasks.items() if not self._is_whole(copy)]
        first = 1 if self.delete else min([copies.through + 1, *damaged])
        no_gap = True
        results = self.client.results(entry.name, first)
        # Listed ahead if they are to be deleted, since that shifts scos-sensor's pages.
        for result in list(results) if self.delete else results:
            try:
                if result.recordings:
                    copies.tasks[result.task_id] = self._pull_result(result, pulled)
                elif result.task_id > copies.through:
                    pulled.warnings += result.named_warnings
            except (CorruptDownloadError, RefusedError) as error:
                pulled.errors.append(f"{entry.name} {result.task_id}: {error}")
                no_gap = False
            no_gap &= result.is_finished
            if no_gap and result.task_id > copies.through:
                copies.through, copies.through_started = result.task_id, result.started

    def _still_holds(self, entry: Entry, copies: EntryCopies) -> bool:
        """A sensor that was restored from a backup uses task ids again."""
        try:
            return self.client.result(entry.name, copies.through).started == copies.through_started
        except RefusedError:
            return False

    def _is_whole(self, copy: Copy) -> bool:
        with contextlib.suppress(OSError):
            return all(
                self._meta(name).exists() and self._data(name).stat().st_size == size
                for name, size in copy.sizes.items()
            )
        return False

    def _pull_result(self, result: Result, pulled: Pulled) -> Copy:
        names = [
            self._name_for(result, each.recording_id, each.metadata) for each in result.recordings
        ]
        missing = [name for name in names if not self._is_verified(name)]
        if missing:
            self._fetch(result, names, missing)
            pulled.fetched += len(missing)
            pulled.warnings += result.named_warnings
            pulled.size += sum(self._data(name).stat().st_size for name in missing)
        # A callback that is still owed would be deleted with its result.
        if self.delete and (result.callback or {}).get("state") != "pending":
            for name in names:
                _sync(self._data(name), self._meta(name))
            self.client.delete_result(result)
            pulled.deleted += 1
        sizes = {name: self._data(name).stat().st_size for name in names}
        # scos-sensor does not give the slot, but its slots are whole seconds.
        return Copy(slot=result.scheduled or result.started.replace(microsecond=0), sizes=sizes)

    def _name_for(self, result: Result, number: int, metadata: dict[str, Any]) -> str:
        """As in an archive, unless another recording has that name here already."""
        name = f"{safe_name(result.entry)}_{result.task_id}"
        name += f"-{number}" if len(result.recordings) > 1 else ""
        held = self._held_metadata(name)
        if held is None or _is_same_recording(held, metadata):
            return name
        return f"{name}_{result.started:%Y%m%dT%H%M%S%fZ}"

    def _held_metadata(self, name: str) -> dict[str, Any] | None:
        with contextlib.suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._meta(name).read_bytes()))
        return None

    def _is_verified(self, name: str) -> bool:
        with (
            contextlib.suppress(OSError, CorruptDownloadError),
            self._data(name).open("rb") as data,
        ):
            archives.check_hash(self._held_metadata(name) or {}, data)
            return True
        return False

    def _fetch(self, result: Result, names: list[str], missing: list[str]) -> None:
        """The metadata is written last, so a pair that has it is whole."""
        if any(each.size is None for each in result.recordings):
            self._fetch_by_archive(result, names)
            return
        for name, recording in zip(names, result.recordings, strict=True):
            if name in missing:
                self.client.download_data(result, recording, self._data(name), self.watch(name))
                self._write_meta(name, recording.metadata)

    def _fetch_by_archive(self, result: Result, names: list[str]) -> None:
        """scos-sensor serves nothing else."""
        path = self.folder / f".{names[0]}.sigmf"
        self.client.download(result, path, progress=self.watch(names[0]))
        try:
            with path.open("rb") as archive:
                if sum(1 for _ in archives.pairs(archive)) != len(names):
                    raise CorruptDownloadError("the archive lacks some of the task's recordings")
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


def _is_same_recording(held: dict[str, Any], offered: dict[str, Any]) -> bool:
    """scos-sensor's listing has no hash, so the captures' times have to tell."""

    def began(metadata: dict[str, Any]) -> object:
        return [each.get("core:datetime") for each in metadata.get("captures", ())]

    hashes = {archives.recorded_hash(held), archives.recorded_hash(offered)} - {""}
    return began(held) == began(offered) and len(hashes) <= 1


def _sync(*paths: Path) -> None:
    for path in (*paths, paths[0].parent):
        sync_directory(path)
