"""One sensor, as Python sees it."""

import itertools
import os
import ssl
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import IO, Any, Self, overload

from bandwatch.client import archives, waiting
from bandwatch.client.analysis.pairs import Pair
from bandwatch.client.analysis.results import ResultData, Results
from bandwatch.client.connection import Connection, Progress, segment, sensor_name
from bandwatch.client.entry_request import EntryRequest
from bandwatch.client.errors import (
    ClientError,
    CorruptDownloadError,
    RefusedError,
    ignoring_absence,
    understanding,
)
from bandwatch.client.graphs import Graph
from bandwatch.client.listing import Listing
from bandwatch.client.monitoring.methods import MonitoringMethods
from bandwatch.client.monitoring.records import Kind
from bandwatch.client.records import Action, Entry, Recording, Result, RunningTask

PAGE = 100
_RUNNING = "tasks/running/"
# The dialect that graphs are read from, and the only one that scos-sensor writes.
_NTIA_2 = "ntia-2"


class Client(MonitoringMethods):
    """`token` defaults to BANDWATCH_TOKEN. `tls` may hold a private CA and a client certificate."""

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        tls: ssl.SSLContext | None = None,
        timeout: float = 30,
        retries: int = 3,
    ) -> None:
        token = os.environ.get("BANDWATCH_TOKEN") if token is None else token
        self._connection = Connection(url, token, tls or True, timeout, retries)
        self.url = self._connection.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def status(self) -> dict[str, Any]:
        """With `clock_offset`, the sensor's clock minus ours in seconds, and `round_trip`."""
        samples = []
        # The first pays for the connection, and the quicker of the two is the more exact.
        for _ in range(2):
            reply = self._connection.request("GET", "status")
            arrived, round_trip = datetime.now(UTC), reply.elapsed
            with understanding(self.url):
                status = reply.json()
                offset = datetime.fromisoformat(status["system_time"]) - (arrived - round_trip / 2)
            samples.append((round_trip.total_seconds(), offset.total_seconds()))
        # scos-sensor's own word covers only its hardware.
        if status.get("scheduler") == "dead":
            status["healthy"] = False
        return dict(status) | dict(zip(("round_trip", "clock_offset"), min(samples), strict=True))

    def actions(self) -> list[Action]:
        with understanding(self.url):
            listed = self._connection.json("GET", "capabilities/")["actions"]
            return [Action.model_validate(each) for each in listed]

    def entries(self) -> Iterator[Entry]:
        with understanding(self.url):
            for offset in itertools.count(0, PAGE):
                page = self._connection.json("GET", "schedule/", {"limit": PAGE, "offset": offset})
                yield from map(Entry.model_validate, page["results"])
                if not page["next"]:
                    return

    def entry(self, name: str) -> Entry:
        return self._one(Entry, "GET", f"schedule/{segment(name)}/")

    def schedule(
        self,
        name: str,
        action: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        start: datetime | str | None = None,
        interval: int | None = None,
        continuous: bool = False,
        relative_stop: int | None = None,
        absolute_stop: datetime | str | None = None,
        priority: int | None = None,
        callback_url: str | None = None,
        validate_only: bool = False,
    ) -> Entry | None:
        """Safe to repeat: if the same entry is there, that is returned, resumed if paused.

        With `validate_only`, nothing is stored, and the result is None unless it was there.
        """
        request = EntryRequest.of(
            name=name,
            action=action,
            parameters=parameters,
            start=start,
            interval=interval,
            continuous=True if continuous else None,
            relative_stop=relative_stop,
            absolute_stop=absolute_stop,
            priority=priority,
            callback_url=callback_url,
        )
        if parameters:
            self._check_adjustable(action)
        if continuous:
            self._check_continuous(request)
        entry = self._submit(request, validate_only)
        if entry and entry.is_of_scos_sensor and self._is_dead():
            return entry.model_copy(update={"warnings": (waiting.DEAD_SCHEDULER,)})
        return entry

    def _submit(self, request: EntryRequest, validate_only: bool) -> Entry | None:
        name = request.name
        try:
            if validate_only:
                self._connection.request("POST", "schedule/", body=request.body(validate_only=True))
                return None
            # The name is unique, so a retry cannot make a second entry.
            return self._one(Entry, "POST", "schedule/", request.body())
        except RefusedError as refusal:
            existing = self._existing(name) if refusal.status == HTTPStatus.BAD_REQUEST else None
            if existing is None:
                raise
        if differences := request.differences_from(existing):
            raise ClientError(
                f"an entry {name} exists already, with another {', '.join(differences)}"
            )
        if existing.is_paused and not validate_only:
            return self._one(Entry, "PATCH", f"schedule/{segment(name)}/", {"is_active": True})
        return existing

    def _check_adjustable(self, name: str) -> None:
        """scos-sensor would drop the parameters in silence, and measure something else."""
        if any(action.name == name and action.type is None for action in self.actions()):
            raise ClientError("this sensor is not a Bandwatch, and takes no parameters in an entry")

    def _check_continuous(self, request: EntryRequest) -> None:
        """A sensor that does not know the field would run the entry once."""
        with understanding(self.url):
            fields = self._connection.json("OPTIONS", "schedule/").get("actions", {}).get("POST")
        if fields is None:
            # They are shown only to who may post, so this gets the sensor's own refusal.
            self._connection.request("POST", "schedule/", body=request.body(validate_only=True))
        if "continuous" not in (fields or ()):
            raise ClientError(
                "this sensor has no continuous entries: give an interval, or upgrade it"
            )

    def _is_dead(self) -> bool:
        with understanding(self.url):
            return bool(self._connection.json("GET", "status").get("scheduler") == "dead")

    def _existing(self, name: str) -> Entry | None:
        with ignoring_absence():
            return self.entry(name)
        return None

    def running(self) -> RunningTask | None:
        with ignoring_absence():
            return self._one(RunningTask, "GET", _RUNNING)
        # A sensor that lacks the route says 404 as well.
        with understanding(self.url):
            if "running" in self._connection.json("GET", "tasks/"):
                return None
        raise ClientError(
            "this sensor cannot show or end a running task: it is scos-sensor, or Bandwatch 1.0"
        )

    @overload
    def cancel(self, name: str) -> Entry: ...

    @overload
    def cancel(self) -> RunningTask | None: ...

    def cancel(self, name: str | None = None) -> Entry | RunningTask | None:
        """With a name, no more of that entry's tasks start. It and its results are kept.

        Without one, the task that is running ends, and is returned. Its entry carries on.
        """
        if name is not None:
            return self._one(Entry, "PATCH", f"schedule/{segment(name)}/", {"is_active": False})
        if task := self.running():
            try:
                # Named, so that a request that is late or repeated cannot end the next task.
                guard = {"name": task.entry, "task_id": task.task_id}
                self._connection.request("DELETE", _RUNNING, guard)
            except RefusedError as refusal:
                if refusal.status not in (HTTPStatus.NOT_FOUND, HTTPStatus.CONFLICT):
                    raise
        return task

    def delete_entry(self, name: str) -> None:
        """Refused while the entry has results."""
        with ignoring_absence():
            self._connection.request("DELETE", f"schedule/{segment(name)}/")

    def delete_result(self, result: Result) -> None:
        with ignoring_absence():
            self._connection.request("DELETE", f"{_path_of(result)}/")

    def wait(self, name: str, timeout: float | None = None) -> Result:
        """The entry's last result, once it has ended. Of an entry with no end, its latest."""
        watch = waiting.ScosWatch(self._is_dead, self._is_measuring)

        def look() -> Result | None:
            entry = self.entry(name)
            # Two may be open: one is being stored while the next is measured.
            result = waiting.awaited(entry, partial(self.latest_results, name, 3, metadata=False))
            if result is None and entry.is_of_scos_sensor:
                watch.check(entry)
            if result is None or all(each.metadata for each in result.recordings):
                return result
            with ignoring_absence():
                return self.result(name, result.task_id)
            return None

        return waiting.poll(look, name, timeout)

    def _is_measuring(self) -> bool:
        return any(Listing(self._connection, e.name).any_in_progress() for e in self.entries())

    def result(self, name: str, task_id: int, *, metadata: bool = True) -> Result:
        """`metadata=False`, here and below, lets the sensor leave out most of the bytes."""
        return Listing(self._connection, name, metadata).one(task_id)

    def latest_results(self, name: str, count: int = 10, *, metadata: bool = True) -> list[Result]:
        """Newest first."""
        return Listing(self._connection, name, metadata).latest(count)

    def results(
        self, name: str, first_task_id: int = 1, *, metadata: bool = True
    ) -> Iterator[Result]:
        """Oldest first, fetched a page at a time."""
        return Listing(self._connection, name, metadata).since(first_task_id)

    def metadata(self, result: Result, recording: Recording) -> dict[str, Any]:
        """The recording's SigMF metadata, fetched if its listing left that out."""
        route = f"{_path_of(result)}/{recording.recording_id}{archives.META_SUFFIX}"
        with understanding(self.url):
            return recording.metadata or dict(self._connection.json("GET", route))

    def download(
        self,
        result: Result,
        path: str | Path,
        *,
        dialect: str | None = None,
        progress: Progress | None = None,
    ) -> Path:
        """Save the result's SigMF archive, with its hashes checked. A broken transfer resumes."""
        if result.is_of_scos_sensor and dialect and dialect.lower() != _NTIA_2:
            message = f"scos-sensor ignores the dialect {dialect}, and sends its own metadata"
            warnings.warn(message, stacklevel=2)
        transfer = partial(
            self._connection.download,
            f"{_path_of(result)}/archive",
            {"dialect": dialect} if dialect else {},
            progress=progress,
            is_built_first=result.is_of_scos_sensor,
        )
        verify = partial(archives.verify, recordings=len(result.recordings))
        return _fetch(Path(path), transfer, verify)

    def graphs(self, result: Result) -> list[Graph]:
        """Every graph of every capture of every recording, in order."""
        return self.load(result).graphs()

    def load(self, result: Result) -> ResultData:
        """Its data, in memory."""
        name = f"{result.entry} {result.task_id}"
        if not result.recordings:
            raise ClientError(f"{name} has no data: {result.detail}")
        with tempfile.TemporaryDirectory() as folder:
            path = self.download(result, Path(folder) / "result.sigmf", dialect=_NTIA_2)
            with path.open("rb") as archive, understanding(self.url):
                pairs = tuple(
                    Pair(name, metadata, partial(bytes, data.read()))
                    for metadata, data in archives.pairs(archive)
                )
        sensor = sensor_name(self.url)
        return ResultData(sensor, result.entry, result.task_id, result.warnings, pairs)

    def load_results(
        self, name: str, first_task_id: int = 1, last_task_id: int | None = None
    ) -> Results:
        """The data of an entry's results that have finished with any, in memory."""
        last = self.entry(name).next_task_id - 1 if last_task_id is None else last_task_id
        listed, loaded = self.results(name, first_task_id, metadata=False), []
        for result in itertools.takewhile(lambda each: each.task_id <= last, listed):
            if result.is_finished and result.recordings:
                # Retention may have deleted it since it was listed.
                with ignoring_absence():
                    loaded.append(self.load(result))
        return Results(loaded)

    def download_data(
        self,
        result: Result,
        recording: Recording,
        path: str | Path,
        progress: Progress | None = None,
    ) -> Path:
        """Save one recording's `.sigmf-data`, in the same way. scos-sensor has no such route."""
        route = f"{_path_of(result)}/{recording.recording_id}{archives.DATA_SUFFIX}"
        transfer = partial(self._connection.download, route, {}, progress=progress)
        sha512 = archives.recorded_hash(recording.metadata) or recording.sha512 or ""
        return _fetch(Path(path), transfer, partial(archives.check_hash, sha512))

    def _one(self, record: type[Kind], method: str, path: str, body: Any = None) -> Kind:
        with understanding(self.url):
            return record.model_validate(self._connection.json(method, path, body=body))


def _fetch(
    path: Path, transfer: Callable[[Path], None], verify: Callable[[IO[bytes]], None]
) -> Path:
    part = path.with_name(f".{path.name}.part")
    # What an earlier transfer left may be what is wrong, so that earns a second attempt.
    for is_last in (False, True) if part.exists() else (True,):
        transfer(part)
        try:
            with part.open("rb") as file:
                verify(file)
            break
        except CorruptDownloadError:
            part.unlink()
            if is_last:
                raise
    return part.replace(path)


def _path_of(result: Result) -> str:
    return f"tasks/completed/{segment(result.entry)}/{result.task_id}"
