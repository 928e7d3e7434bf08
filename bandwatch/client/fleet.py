"""Many sensors at once. One that fails or is slow holds up no other."""

import math
import queue
import ssl
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field

from bandwatch.client import slots
from bandwatch.client.client import Client
from bandwatch.client.errors import ClientError, UnreachableError
from bandwatch.client.pulling.collection_files import write_collections
from bandwatch.client.pulling.mirror import Mirror, Pulled, safe_name
from bandwatch.client.records import Entry, Result
from bandwatch.documents.errors import FileError, InvalidInputError
from bandwatch.documents.files import read_yaml
from bandwatch.documents.model import Document, validate
from bandwatch.documents.quantities import Text, format_time

Answer = TypeVar("Answer")
# Each sensor's answer, or why it gave none.
Answers = dict[str, Answer | ClientError]

# For every sensor to store the entry and tune ahead, beyond the time that its link takes.
LEAD_S = 2.0


class Member(Document):
    url: Text
    token: Text | None = None
    # PEM files, relative to the fleet file.
    ca: Path | None = None
    certificate: Path | None = None
    key: Path | None = None

    def connect(self, base: Path, timeout: float) -> Client:
        tls = None
        if self.ca or self.certificate:
            try:
                tls = ssl.create_default_context(cafile=self.ca and base / self.ca)
                if self.certificate:
                    tls.load_cert_chain(base / self.certificate, self.key and base / self.key)
            except OSError as error:
                raise ClientError(f"its ca, certificate or key cannot be used: {error}") from None
        return Client(self.url, self.token, tls=tls, timeout=timeout, retries=2)


class _FleetFile(Document):
    sensors: Annotated[dict[Text, Member], Field(min_length=1, max_length=1000)]


class Fleet(Mapping[str, Client]):
    """Clients by name. Each method gives every sensor's answer, or the ClientError that it met."""

    def __init__(self, sensors: Mapping[str, Client]) -> None:
        self._sensors = dict(sensors)
        folders: dict[str, str] = {}
        for name in sensors:
            if (twin := folders.setdefault(safe_name(name).lower(), name)) != name:
                raise ClientError(f"sensors: {name!r} and {twin!r} would share a folder")

    @classmethod
    def from_file(cls, path: str | Path, *, timeout: float = 30) -> "Fleet":
        try:
            return read_fleet(Path(path), timeout)
        except FileError as error:
            raise ClientError(str(error)) from None

    def __getitem__(self, name: str) -> Client:
        return self._sensors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sensors)

    def __len__(self) -> int:
        return len(self._sensors)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        for client in self.values():
            client.close()

    def ask(self, question: Callable[[Client], Answer]) -> Answers[Answer]:
        return ask_all(self, lambda _, client: question(client))

    def status(self) -> Answers[dict[str, Any]]:
        return self.ask(Client.status)

    def schedule(
        self, name: str, action: str, parameters: Mapping[str, Any] | None = None, **fields: Any
    ) -> Answers[Entry | None]:
        """As `Client.schedule`, with one start for all, and on none if one refuses."""
        fields |= {"name": name, "action": action, "parameters": parameters}
        if fields.pop("validate_only", False):
            return self.ask(lambda client: client.schedule(**fields, validate_only=True))
        return schedule_together(self, **fields)

    def wait(self, name: str, timeout: float | None = None) -> Answers[Result]:
        """As `Client.wait`, but of one slot on all, even if a sensor has missed some."""
        return wait_together(self, name, timeout)

    def pull(
        self, folder: str | Path, entry: str | None = None, *, delete: bool = False
    ) -> Answers[Pulled]:
        """As `bandwatch remote pull`."""
        root = Path(folder).expanduser()
        answers = ask_all(
            self, lambda name, client: Mirror(client, root / safe_name(name), delete).pull(entry)
        )
        write_collections(root)
        return answers


def read_fleet(path: Path, timeout: float) -> Fleet:
    try:
        members = validate(_FleetFile, read_yaml(path)).sensors
        return Fleet({name: _connect(name, members[name], path, timeout) for name in members})
    except (InvalidInputError, ClientError) as error:
        raise FileError(path, error) from None


def _connect(name: str, member: Member, path: Path, timeout: float) -> Client:
    try:
        return member.connect(path.parent, timeout)
    except ClientError as error:
        raise ClientError(f"sensors.{name}: {error}") from None


def ask_all(fleet: Mapping[str, Client], ask: Callable[[str, Client], Answer]) -> Answers[Answer]:
    arrived: queue.Queue[tuple[str, Any]] = queue.Queue()

    def ask_one(name: str) -> None:
        try:
            arrived.put((name, ask(name, fleet[name])))
        except ClientError as error:
            arrived.put((name, error))
        except Exception as error:
            arrived.put((name, ClientError(f"{type(error).__name__}: {error}")))

    for name in fleet:
        # Daemons, unlike a pool's threads, so that Ctrl-C does not wait for a download.
        threading.Thread(target=ask_one, args=[name], daemon=True).start()
    answers = dict(arrived.get() for _ in fleet)
    return {name: answers[name] for name in fleet}


def schedule_together(fleet: Mapping[str, Client], **request: Any) -> Answers[Entry | None]:
    """With one start for all. If any sensor refuses the entry, it is created on none.

    A sensor that is unreachable is passed over. Repeating the call gives it the same start.
    """
    checked = ask_all(
        fleet, lambda _, client: (client.schedule(**request, validate_only=True), client.status())
    )
    failed: Answers[Entry | None] = {n: a for n, a in checked.items() if isinstance(a, ClientError)}
    ready = {name: answer for name, answer in checked.items() if isinstance(answer, tuple)}
    refusing = [name for name, error in failed.items() if not isinstance(error, UnreachableError)]
    if refusing or not ready:
        held_back = ClientError(f"not scheduled, because {', '.join(refusing)} refused")
        return {name: failed.get(name, held_back) for name in fleet}
    if request.get("start") is None:
        earlier = [entry.start for entry, _ in ready.values() if entry]
        statuses = [status for _, status in ready.values()]
        request["start"] = min(earlier) if earlier else _common_start(statuses)
    created = ask_all({name: fleet[name] for name in ready}, lambda _, c: c.schedule(**request))
    return {name: (failed | created)[name] for name in fleet}


def wait_together(fleet: Mapping[str, Client], name: str, timeout: float | None) -> Answers[Result]:
    began = time.monotonic()
    answers = ask_all(fleet, lambda _, client: client.wait(name, timeout))
    ended_at = {n: a.scheduled for n, a in answers.items() if isinstance(a, Result) and a.scheduled}
    if len(set(ended_at.values())) < 2:
        return answers
    group = {sensor: fleet[sensor] for sensor in ended_at}
    entries = ask_all(group, lambda _, client: client.entry(name)).values()
    grids = {(each.start, each.interval) for each in entries if isinstance(each, Entry)}
    # Only entries that repeat from one start, at one interval, have slots in common.
    if len(grids) != 1 or grids.pop()[1] is None:
        return answers
    left_s = timeout and max(timeout - (time.monotonic() - began), 0)
    first, last = min(ended_at.values()), max(ended_at.values())
    found = ask_all(group, lambda _, client: slots.results_until(client, name, last, left_s))
    failed = {sensor: each for sensor, each in found.items() if isinstance(each, ClientError)}
    histories = {sensor: each for sensor, each in found.items() if isinstance(each, dict)}
    slot = slots.best_slot(histories) or last

    def at_the_slot(sensor: str, client: Client) -> Result:
        if slot not in histories[sensor]:
            raise ClientError(f"it missed the slot at {format_time(slot)}, which others measured")
        result = client.result(name, histories[sensor][slot].task_id)
        missed = slots.missed_by(sensor, histories, min(first, slot))
        return result.model_copy(update={"warnings": [*result.warnings, *missed]})

    return {**answers, **failed, **ask_all({each: fleet[each] for each in histories}, at_the_slot)}


def _common_start(statuses: list[dict[str, Any]]) -> datetime:
    """By the sensors' clocks rather than ours, and on a whole second for scos-sensor's sake."""
    offset_s = statistics.median(status["clock_offset"] for status in statuses)
    lead_s = LEAD_S + 4 * max(status["round_trip"] for status in statuses) + 0.05 * len(statuses)
    start = datetime.now(UTC) + timedelta(seconds=offset_s + lead_s)
    return datetime.fromtimestamp(math.ceil(start.timestamp()), UTC)
