"""Send what is owed, a chunk at a time: all products before any IQ samples."""

import logging
import time
from dataclasses import dataclass, field
from http import HTTPStatus

from bandwatch import protocol
from bandwatch.documents.files import Readable
from bandwatch.service.database import release_connection, unsynced_transaction
from scheduler.models import Consignment, StoredRecording
from scheduler.storage import folders
from sensor.link import packing
from sensor.link.line import AwayError, Line, LinkError, RefusedError

log = logging.getLogger(__name__)

SMALLEST_CHUNK, FIRST_CHUNK = 1024, 2**15
# A chunk should take about this long, so that little is lost with the link and news is not held up.
CHUNK_S = 2.0
# Before compression, which leaves about a quarter.
PARCEL_CHUNKS, SMALLEST_PARCEL = 4, 2**16
# After this many refusals in a row a parcel shrinks to one result, and after as many more, to
# word that it cannot be sent.
REFUSALS = 2


class OutOfStepError(LinkError):
    """The manager holds something other than we thought, and a report will settle it."""


@dataclass
class _Transfer:
    route: str
    size: int
    source: bytes | Readable
    # Unknown until the manager has said how much of it is there already.
    position: int | None = None

    def read(self, count: int) -> bytes:
        first = self.position or 0
        if isinstance(self.source, bytes):
            return self.source[first : first + count]
        with self.source.open("rb") as file:
            file.seek(first)
            return file.read(count)


@dataclass
class Uploader:
    line: Line
    # The samples that the manager has asked for, each after its entry's name.
    wanted: list[tuple[str, protocol.WantedSamples]] = field(default_factory=list)
    lost_samples: set[int] = field(default_factory=set)
    # From the reply to the latest parcel.
    stamp: str | None = None
    _chunk: int = FIRST_CHUNK
    _last_served: int = 0
    _refusals: dict[int, list[str]] = field(default_factory=dict)
    _parcel: tuple[Consignment, packing.Packed, _Transfer] | None = None
    _samples: tuple[protocol.WantedSamples, _Transfer] | None = None

    def send_next(self, most_bytes: float) -> bool:
        """One chunk. Whether there was anything to send."""
        self._parcel = self._parcel or self._next_parcel()
        if self._parcel:
            self._send_parcel(*self._parcel, most_bytes)
        elif self.wanted:
            self._send_samples(*self.wanted[0], most_bytes)
        else:
            return False
        return True

    def _next_parcel(self) -> tuple[Consignment, packing.Packed, _Transfer] | None:
        """The entries take turns."""
        for consignment in sorted(packing.owing(), key=lambda each: each.pk <= self._last_served):
            self._last_served, refusals = consignment.pk, self._refusals.get(consignment.pk, [])
            size = max(PARCEL_CHUNKS * self._chunk, SMALLEST_PARCEL) * (len(refusals) < REFUSALS)
            damage = refusals[-1] if len(refusals) >= 2 * REFUSALS else ""
            if packed := packing.pack(consignment, size, damage):
                route = f"parcels/{packing.name_of(packed.content)}"
                return consignment, packed, _Transfer(route, len(packed.content), packed.content)
        return None

    def _send_parcel(
        self,
        consignment: Consignment,
        packed: packing.Packed,
        transfer: _Transfer,
        most_bytes: float,
    ) -> None:
        try:
            progress = self._send_chunk(transfer, most_bytes, backlog=packed.backlog)
        except RefusedError as refusal:
            self._parcel = None
            if refusal.status == HTTPStatus.CONFLICT:
                raise OutOfStepError(refusal.detail) from None
            if refusal.code == "unreadable":
                self._refusals.setdefault(consignment.pk, []).append(refusal.detail)
            raise
        if progress.received < transfer.size:
            return
        self._parcel, self.stamp, last = None, progress.stamp, packed.marks[-1]
        self._refusals.pop(consignment.pk, None)
        for mark in packed.marks:
            if cause := progress.refused.get(mark.uid):
                log.warning("The manager refused %s/%s: %s", consignment.entry, mark.task_id, cause)
        changes: dict[str, object] = {"through": last.task_id, "through_uid": last.uid}
        if consignment.upload == "all" and consignment.samples_from is None:
            changes["samples_from"] = packed.marks[0].task_id
        with unsynced_transaction():
            Consignment.objects.filter(pk=consignment.pk, through_uid=packed.after.uid).update(
                **changes
            )

    def _send_samples(self, entry: str, wanted: protocol.WantedSamples, most_bytes: float) -> None:
        try:
            # Not by its id alone, which a restored manager gives to another recording.
            if self._samples is None or self._samples[0] != wanted:
                found = _find_samples(entry, wanted)
                self._samples = wanted, _Transfer(f"samples/{wanted.id}", *found)
            transfer = self._samples[1]
            if self._send_chunk(transfer, most_bytes).received < transfer.size:
                return
        except OSError:
            self.lost_samples.add(wanted.id)
        except RefusedError as refusal:
            if refusal.code != "unwanted":
                raise
        self._samples, self.wanted = None, self.wanted[1:]

    def _send_chunk(self, transfer: _Transfer, most_bytes: float, **more: int) -> protocol.Progress:
        count = int(max(min(self._chunk, most_bytes), 1))
        # An empty chunk asks how much is there already.
        chunk = (
            transfer.read(count) if transfer.position is not None or transfer.size <= count else b""
        )
        place = {"size": transfer.size, "at": transfer.position or 0, **more}
        release_connection()
        began = time.monotonic()
        try:
            progress = self.line.ask(
                transfer.route, protocol.Progress, protocol.compress(chunk), **place
            )
        except AwayError:
            raise
        except LinkError as error:
            if not isinstance(error, RefusedError) or error.status in (
                HTTPStatus.REQUEST_TIMEOUT,
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
            ):
                self._chunk = max(min(self._chunk, len(chunk) or self._chunk) // 2, SMALLEST_CHUNK)
            raise
        if (taken_s := time.monotonic() - began) > 2 * CHUNK_S:
            self._chunk = max(self._chunk // 2, SMALLEST_CHUNK)
        elif taken_s < CHUNK_S and len(chunk) > self._chunk / 8:
            self._chunk = min(self._chunk * 5 // 3, protocol.MAX_CHUNK_BYTES)
        transfer.position = min(max(progress.received, 0), transfer.size)
        return progress


def _find_samples(entry: str, wanted: protocol.WantedSamples) -> tuple[int, Readable]:
    """Only those of the manager's own entries. Raises OSError."""
    ours = StoredRecording.objects.filter(result__entry__in=Consignment.objects.values("entry"))
    stored = ours.filter(
        result__entry__name=entry, result__task_id=wanted.task_id, number=wanted.number
    ).first()
    if stored is None or stored.summary.sha512 != wanted.sha512:
        raise FileNotFoundError
    path = folders.pair_of(stored.result, stored.number)[0]
    if folders.size_of(path) != stored.data_size:
        raise FileNotFoundError
    return stored.data_size, path
