"""What a sensor and its manager say to each other, as docs/reference/manager.md describes.

Either side may be of an older release, and ignores the fields that it does not know. So a field
may be added, with a default. Any other change takes a new `PREFIX`.
"""

import struct
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import zstandard
from pydantic import AfterValidator, Field

from bandwatch.documents.model import Frozen
from bandwatch.documents.quantities import Time

PREFIX = "link/1/"
SCHEME = "Sensor"
# Before compression: of a message, of a chunk of an upload, and of a whole parcel.
MAX_MESSAGE_BYTES, MAX_CHUNK_BYTES, MAX_PARCEL_BYTES = 8 * 2**20, 2**19, 2**27
MAX_RESULTS, MAX_ENTRIES, MAX_ALERTS = 200, 2000, 200
_LENGTH = struct.Struct("<I")


def _storable(text: str) -> str:
    return text.replace("\0", "")


def _in_our_era(moment: Any) -> Any:
    if not 1970 <= moment.year <= 9000:
        raise ValueError("the year must be 1970 to 9000")
    return moment


Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,50}$")]
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{0,128}$")]
Short = Annotated[str, Field(max_length=100), AfterValidator(_storable)]
Prose = Annotated[str, Field(max_length=4000), AfterValidator(_storable)]
Count = Annotated[int, Field(ge=0, le=2**53)]
Seconds = Annotated[float, Field(ge=-1e12, le=1e12)]
Moment = Annotated[Time, AfterValidator(_in_our_era)]
Upload = Literal["products", "all", "none"]


class Welcome(Frozen):
    name: Name
    # Annex B's Sensor_ID.
    identifier: int


class Description(Frozen):
    """What changes only with the sensor's configuration."""

    # As its routes `capabilities/` and `ieee/system/` give them.
    capabilities: dict[str, Any]
    class_a: list[dict[str, Any]] = []
    # Each action's own parameters, and the rotator's limits, to check campaigns by.
    action_values: dict[str, dict[str, Any]] = {}
    rotator: dict[str, Any] | None = None


class Joining(Frozen):
    code: Short
    # The sensor makes it, so that a request whose reply was lost can be repeated.
    credential: Annotated[str, Field(pattern=r"^[0-9A-Za-z_-]{32,100}$")]
    description: Description


class Mark(Frozen):
    """A place in an entry's results. Task ids can recur after a restore, but a `uid` cannot."""

    task_id: Count = 0
    uid: Digest = ""


class EntryReport(Frozen):
    name: Name
    # Of the campaign, as last taken up or refused.
    revision: Short = ""
    refusal: Prose = ""
    # The rest say nothing unless the sensor has the entry.
    exists: bool = True
    is_active: bool = False
    is_overloaded: bool = False
    failure: Prose = ""
    next_slot: Moment | None = None
    tasks: Count = 0
    missed_tasks: Count = 0
    expected_seconds: Seconds = 0
    # The last result that it knows to have arrived, and those after it that it still has.
    delivered: Mark = Mark()
    backlog: Count = 0

    @property
    def is_settled(self) -> bool:
        return not (self.is_active or self.backlog)


class AlertReport(Frozen):
    id: Count
    watch: Name
    condition: Short
    entry: Name | None = None
    detail: Prose
    opened: Moment
    last_seen: Moment
    closed: Moment | None = None
    frequency: float | None = None
    bandwidth: float | None = None
    level: float | None = None
    units: Annotated[Short, Field(max_length=16)] = ""
    result: Count | None = None


class Allowance(Frozen):
    """What the sensor's admin allows, and how much of the day's bytes has gone."""

    actions: list[Short] | None = None
    highest_priority: int = 0
    may_upload_iq: bool = True
    megabytes_per_day: float | None = None
    megabytes_today: float = 0
    # How many times longer than it is told to it waits between polls, to stay within that.
    slowness: Annotated[float, Field(ge=1, le=1e5)] = 1


class Report(Frozen):
    version: Short
    stamp: Short = ""
    # By how much its clock is ahead of the manager's, in seconds. 0 if that is too little to tell.
    clock_offset: Seconds = 0
    status: dict[str, Any]
    allowance: Allowance = Allowance()
    description_digest: Digest
    # Only when the manager has asked for it.
    description: Description | None = None
    # Those that have ended and been delivered are left out once they have been reported.
    entries: Annotated[list[EntryReport], Field(max_length=MAX_ENTRIES)] = []
    alerts: Annotated[list[AlertReport], Field(max_length=MAX_ALERTS)] = []
    highest_alert: Count = 0
    open_alerts: Annotated[list[Count], Field(max_length=10_000)] = []
    # The ids of the samples that were asked for, and that it no longer has.
    lost_samples: Annotated[list[Count], Field(max_length=MAX_RESULTS)] = []


class WantedSamples(Frozen):
    id: int
    task_id: int
    number: int
    sha512: str


class Holdings(Frozen):
    """What the manager has of one entry."""

    through: Mark = Mark()
    # Whether it has the result that the sensor named as delivered.
    has_delivered: bool = True
    highest_task_id: int = 0
    # The first few, and the first task whose samples it wants and does not have yet.
    wanted: list[WantedSamples] = []
    wants_from_task: int | None = None


class Order(Frozen):
    """The wanted state of one entry."""

    name: Name
    revision: str = ""
    # As `schedule/` takes them. None once the campaign has ended, or no longer includes the sensor.
    fields: dict[str, Any] | None = None
    upload: str = "products"
    # A task of this entry that began before then is to be stopped.
    cancel_before: Time | None = None
    holdings: Holdings = Holdings()


class Orders(Frozen):
    # Two parts and a dot. The first changes with the orders, and the second with each parcel. So a
    # sensor that shows another has missed something, or one side has been restored from a backup.
    stamp: str
    poll_seconds: Annotated[float, Field(ge=0.1, le=3600)]
    wants_description: bool = False
    wants_all_entries: bool = False
    orders: list[Order] = []
    # The sensor's alerts that it has seen, and those of them that it takes to be open.
    alerts_through: int = 0
    open_alerts: list[int] = []


class Clock(Frozen):
    time: Time


class RecordingRecord(Frozen):
    """Each of these is the length of one of the parcel's files, which follow in this order."""

    description: Count
    metadata: Count
    # None for IQ samples, which are sent on their own. Their spectrum comes instead.
    data: Count | None = None
    spectrum: Count | None = None

    @property
    def sizes(self) -> list[int]:
        return [each or 0 for each in (self.description, self.metadata, self.data, self.spectrum)]


class ResultRecord(Frozen):
    action: Short
    status: Literal["success", "failure"]
    detail: Prose = ""
    warnings: Annotated[list[Prose], Field(max_length=1000)] = []
    scheduled: Moment
    started: Moment
    finished: Moment
    seconds: Annotated[float, Field(ge=0, le=1e9)]
    recordings: list[RecordingRecord] = []


class Item(Frozen):
    """One result. The manager reads each on its own, so that a bad one spoils no other."""

    mark: Mark
    # Of its files together.
    size: Count = 0
    record: Any = None
    # Why the sensor cannot send it.
    damage: Prose = ""


class Parcel(Frozen):
    """Results of one entry, in order. Packing them again gives the same bytes."""

    entry: Name
    after: Mark = Mark()
    items: Annotated[list[Item], Field(min_length=1, max_length=MAX_RESULTS)]


class Progress(Frozen):
    """The reply to each chunk of an upload."""

    # Where the next chunk should begin.
    received: int
    # The rest only once a parcel is whole. The causes are by the results' uids.
    refused: dict[str, str] = {}
    stamp: str = ""


def compress(content: bytes | Frozen) -> bytes:
    if isinstance(content, Frozen):
        content = content.model_dump_json(exclude_defaults=True).encode()
    return zstandard.compress(content, 6)


def expand(compressed: bytes, most_bytes: int) -> bytes:
    """Raises ValueError."""
    try:
        if not 0 <= (size := zstandard.frame_content_size(compressed)) <= most_bytes:
            raise ValueError(f"it holds {size} bytes, and the limit is {most_bytes}")
        return zstandard.decompress(compressed)
    except zstandard.ZstdError as error:
        raise ValueError(f"it is not whole Zstandard data ({error})") from None


def pack(parcel: Parcel, files: Sequence[bytes]) -> bytes:
    """Compressed as one, since one result's metadata is much like the next one's."""
    head = parcel.model_dump_json(exclude_defaults=True).encode()
    return compress(b"".join([_LENGTH.pack(len(head)), head, *files]))


def unpack(packed: bytes) -> tuple[Parcel, list[memoryview]]:
    """With the files of each item. Raises ValueError."""
    content = memoryview(expand(packed, MAX_PARCEL_BYTES))
    position = _LENGTH.size + int.from_bytes(content[: _LENGTH.size], "little")
    if position > MAX_MESSAGE_BYTES:
        raise ValueError(f"its list of results is longer than {MAX_MESSAGE_BYTES} bytes")
    parcel, files = Parcel.model_validate_json(bytes(content[_LENGTH.size : position])), []
    for item in parcel.items:
        files.append(content[position : position + item.size])
        position += item.size
    if position != len(content):
        raise ValueError(f"its results state {position} bytes, and it has {len(content)}")
    return parcel, files
