"""One sensor, as Python sees it."""

import contextlib
import io
import itertools
import os
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import IO, Any, Self, TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ValidationError

from bandwatch.client import archives
from bandwatch.client.connection import Connection, Progress
from bandwatch.client.entry_request import EntryRequest
from bandwatch.client.errors import (
    ClientError,
    CorruptDownloadError,
    RefusedError,
    WaitTimeoutError,
)
from bandwatch.client.graphs import Graph, read_graphs
from bandwatch.client.records import Action, Entry, Recording, Result

Record = TypeVar("Record", bound=BaseModel)
PAGE = 100
FIRST_POLL_S, LONGEST_POLL_S = 0.05, 2.0
_NOT_FOUND, _BAD_REQUEST = 404, 400


class Client:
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
            with _understanding(self.url):
                status = reply.json()
                offset = datetime.fromisoformat(status["system_time"]) - (arrived - round_trip / 2)
            samples.append((round_trip.total_seconds(), offset.total_seconds()))
        return dict(status) | dict(zip(("round_trip", "clock_offset"), min(samples), strict=True))

    def actions(self) -> list[Action]:
        with _understanding(self.url):
            listed = self._connection.json("GET", "capabilities/")["actions"]
            return [Action.model_validate(each) for each in listed]

    def entries(self) -> Iterator[Entry]:
        with _understanding(self.url):
            for offset in itertools.count(0, PAGE):
                page = self._connection.json("GET", "schedule/", {"limit": PAGE, "offset": offset})
                yield from map(Entry.model_validate, page["results"])
                if not page["next"]:
                    return

    def entry(self, name: str) -> Entry:
        return self._one(Entry, "GET", f"schedule/{_segment(name)}/")

    def schedule(
        self,
        name: str,
        action: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        start: datetime | str | None = None,
        interval: int | None = None,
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
            relative_stop=relative_stop,
            absolute_stop=absolute_stop,
            priority=priority,
            callback_url=callback_url,
        )
        if parameters:
            self._check_adjustable(action)
        try:
            if validate_only:
                self._connection.request("POST", "schedule/", body=request.body(validate_only=True))
                return None
            # The name is unique, so a retry cannot make a second entry.
            return self._one(Entry, "POST", "schedule/", request.body())
        except RefusedError as refusal:
            existing = self._existing(name) if refusal.status == _BAD_REQUEST else None
            if existing is None:
                raise
        if differences := request.differences_from(existing):
            raise ClientError(
                f"an entry {name} exists already, with another {', '.join(differences)}"
            )
        if existing.is_paused and not validate_only:
            return self._one(Entry, "PATCH", f"schedule/{_segment(name)}/", {"is_active": True})
        return existing

    def _check_adjustable(self, name: str) -> None:
        """scos-sensor would drop the parameters in silence, and measure something else."""
        if any(action.name == name and action.type is None for action in self.actions()):
            raise ClientError("this sensor is not a Bandwatch, and takes no parameters in an entry")

    def _existing(self, name: str) -> Entry | None:
        with _ignoring_absence():
            return self.entry(name)
        return None

    def cancel(self, name: str) -> Entry:
        """No more of the entry's tasks start. It and its results are kept."""
        return self._one(Entry, "PATCH", f"schedule/{_segment(name)}/", {"is_active": False})

    def delete_entry(self, name: str) -> None:
        """Refused while the entry has results."""
        with _ignoring_absence():
            self._connection.request("DELETE", f"schedule/{_segment(name)}/")

    def delete_result(self, result: Result) -> None:
        with _ignoring_absence():
            self._connection.request("DELETE", f"{_path_of(result)}/")

    def wait(self, name: str, timeout: float | None = None) -> Result:
        """The entry's last result, once it has ended. Of an entry with no end, its latest."""
        began, delay_s = time.monotonic(), FIRST_POLL_S
        while True:
            entry = self.entry(name)
            is_endless = entry.interval is not None and entry.stop is None
            if is_endless or not entry.is_active:
                latest = self.latest_results(name, 2)
                finished = [each for each in latest if each.is_finished]
                if finished and (is_endless or finished[0] is latest[0]):
                    return finished[0]
                # scos-sensor ends an entry before it creates the last result, but not long before.
                if not latest and not entry.is_active and delay_s == LONGEST_POLL_S:
                    raise ClientError(f"{name} is not active, and has no result")
            if timeout is not None and time.monotonic() - began > timeout:
                raise WaitTimeoutError(f"{name} gave no result within {timeout:g} s")
            time.sleep(delay_s)
            delay_s = min(1.5 * delay_s, LONGEST_POLL_S)

    def result(self, name: str, task_id: int) -> Result:
        with _understanding(self.url):
            row = self._connection.json("GET", f"tasks/completed/{_segment(name)}/{task_id}/")
            return Result.model_validate(row | {"entry": name})

    def latest_results(self, name: str, count: int = 10) -> list[Result]:
        """Newest first."""
        return self._page(name, {"ordering": "-task_id", "limit": count})[0]

    def results(self, name: str, first_task_id: int = 1) -> Iterator[Result]:
        """Oldest first, fetched a page at a time."""
        offset = 0
        while True:
            # By id, so that a deletion between two pages hides no result.
            query = {"limit": PAGE, "offset": offset, "task_id_min": first_task_id}
            page, more = self._page(name, query)
            yield from (result for result in page if result.task_id >= first_task_id)
            if not (more and page):
                return
            # scos-sensor has no such filter, and shows it by what it sends.
            offset += len(page) if page[0].task_id < first_task_id else 0
            first_task_id = max(first_task_id, page[-1].task_id + 1)

    def _page(self, name: str, query: dict[str, Any]) -> tuple[list[Result], bool]:
        try:
            page = self._connection.json("GET", f"tasks/completed/{_segment(name)}/", query)
        except RefusedError as refusal:
            # scos-sensor says 404 of an entry that merely has no results.
            if refusal.status == _NOT_FOUND and self._existing(name):
                return [], False
            raise
        with _understanding(self.url):
            rows = [Result.model_validate(row | {"entry": name}) for row in page["results"]]
            return rows, bool(page["next"])

    def download(
        self,
        result: Result,
        path: str | Path,
        *,
        dialect: str | None = None,
        progress: Progress | None = None,
    ) -> Path:
        """Save the result's SigMF archive, with its hashes checked. A broken transfer resumes."""
        query = {"dialect": dialect} if dialect else {}
        route = f"{_path_of(result)}/archive"
        return self._fetch(route, query, Path(path), archives.verify, progress)

    def graphs(self, result: Result) -> list[Graph]:
        """Every graph of every capture of every recording, in order."""
        if not result.recordings:
            raise ClientError(f"{result.entry} {result.task_id} has no data: {result.detail}")
        reply = self._connection.request(
            "GET", f"{_path_of(result)}/archive", {"dialect": "ntia-2"}
        )
        archives.verify(io.BytesIO(reply.content))
        with _understanding(self.url):
            return [
                graph
                for metadata, data in archives.pairs(io.BytesIO(reply.content))
                for graph in read_graphs(metadata, data.read(), result.warnings)
            ]

    def download_data(
        self,
        result: Result,
        recording: Recording,
        path: str | Path,
        progress: Progress | None = None,
    ) -> Path:
        """Save one recording's `.sigmf-data`, in the same way. scos-sensor has no such route."""
        route = f"{_path_of(result)}/{recording.recording_id}.sigmf-data"
        verify = partial(archives.check_hash, recording.metadata)
        return self._fetch(route, {}, Path(path), verify, progress)

    def _fetch(
        self,
        route: str,
        query: dict[str, str],
        path: Path,
        verify: Callable[[IO[bytes]], None],
        progress: Progress | None,
    ) -> Path:
        part = path.with_name(f".{path.name}.part")
        # What an earlier transfer left may be what is wrong, so that earns a second attempt.
        for is_last in (False, True) if part.exists() else (True,):
            self._connection.download(route, query, part, progress)
            try:
                with part.open("rb") as file:
                    verify(file)
                break
            except CorruptDownloadError:
                part.unlink()
                if is_last:
                    raise
        return part.replace(path)

    def _one(self, record: type[Record], method: str, path: str, body: Any = None) -> Record:
        with _understanding(self.url):
            return record.model_validate(self._connection.json(method, path, body=body))


def _segment(name: str) -> str:
    """A name stays one part of the path, even if it is `..`."""
    return quote(name, safe="").replace(".", "%2E")


def _path_of(result: Result) -> str:
    return f"tasks/completed/{_segment(result.entry)}/{result.task_id}"


@contextlib.contextmanager
def _understanding(url: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, ValidationError) as error:
        raise ClientError(f"the reply of {url} cannot be understood: {error!r:.300}") from error


@contextlib.contextmanager
def _ignoring_absence() -> Iterator[None]:
    try:
        yield
    except RefusedError as refusal:
        if refusal.status != _NOT_FOUND:
            raise
