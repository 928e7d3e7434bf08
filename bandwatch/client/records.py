"""What a sensor says, as frozen types. A field that scos-sensor lacks has a default."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator, model_validator

_IN_PROGRESS = "in-progress"


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True)


class Action(Record):
    name: str
    title: str = ""
    summary: str = ""
    description: str = ""
    type: str | None = None
    # JSON Schema.
    parameters: dict[str, Any] = {}
    adjustable: tuple[str, ...] = ()
    available: bool = True
    unavailable_reason: str | None = None


class Entry(Record):
    name: str
    action: str
    parameters: dict[str, Any] = {}
    priority: int
    start: AwareDatetime
    stop: AwareDatetime | None = None
    interval: int | None = None
    # In place of an interval: each task follows the last at once.
    continuous: bool = False
    is_active: bool
    callback_url: str | None = None
    next_task_time: AwareDatetime | None = None
    next_task_id: int = 1
    missed_tasks: int = 0
    created: AwareDatetime | None = None
    # What it will store, and when that fills the disk. None if never, or if the sensor cannot say.
    bytes_per_day: float | None = None
    disk_full_at: AwareDatetime | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_of_scos_sensor(self) -> bool:
        return "missed_tasks" not in self.model_fields_set

    @property
    def repeats(self) -> bool:
        return self.continuous or self.interval is not None

    @property
    def is_paused(self) -> bool:
        """Not active, although it has slots to come."""
        has_more = self.repeats or self.next_task_id == 1
        # scos-sensor ends an entry at its last slot, which may be an interval before the stop.
        last_chance = self.stop and self.stop - timedelta(seconds=self.interval or 0)
        return (
            not self.is_active
            and has_more
            and not (last_chance and last_chance <= datetime.now(UTC))
        )


class Recording(Record):
    recording_id: int
    # SigMF. Empty in a listing without metadata.
    metadata: dict[str, Any] = Field(repr=False)
    # Of the data, in bytes. Only a sensor that serves each pair on its own gives it.
    size: int | None = None
    # Of the data. Older sensors give it only in the metadata, and scos-sensor only in an archive.
    sha512: str | None = None
    # Of IQ samples that a manager does not hold: `sensor`, `wanted`, `arriving` or `lost`.
    whereabouts: str | None = None

    @field_validator("metadata", mode="before")
    @classmethod
    def _empty_if_left_out(cls, metadata: Any) -> Any:
        return {} if metadata is None else metadata


class RunningTask(Record):
    # The entry's name.
    entry: str = Field(validation_alias="name")
    task_id: int
    action: str
    started: AwareDatetime
    elapsed_seconds: float
    expected_seconds: float | None = None
    # From 0 to 1, if it is known.
    progress: float | None = None


class Result(Record):
    # The entry's name.
    entry: str
    task_id: int
    status: str
    detail: str = ""
    # Of a trigger that succeeded: whether it fired.
    event: bool | None = None
    # Reasons to doubt its numbers, as `kind: text`.
    warnings: list[str] = []
    scheduled: AwareDatetime | None = None
    # scos-sensor does not say until the task has finished.
    started: AwareDatetime | None
    finished: AwareDatetime | None = None
    duration: timedelta | None = None
    callback: dict[str, Any] | None = None
    recordings: tuple[Recording, ...] = Field((), validation_alias="data")

    @model_validator(mode="before")
    @classmethod
    def _without_placeholders(cls, row: Any) -> Any:
        """scos-sensor dates a task that is in progress to 2019."""
        if isinstance(row, dict) and row.get("status") == _IN_PROGRESS and row.get("finished"):
            return row | {"started": None, "finished": None, "duration": None}
        return row

    @property
    def is_of_scos_sensor(self) -> bool:
        return self.scheduled is None

    @property
    def is_finished(self) -> bool:
        return self.status != _IN_PROGRESS

    @property
    def named_warnings(self) -> list[str]:
        """Each after the entry and the task, to stand among those of other results."""
        return [f"{self.entry} {self.task_id}: {warning}" for warning in self.warnings]

    @property
    def overload(self) -> bool:
        return is_overloaded(self.warnings, (each.metadata for each in self.recordings))

    @property
    def first_sample_time(self) -> datetime | None:
        captures = (c for each in self.recordings for c in each.metadata.get("captures", ()))
        return min(filter(None, map(capture_time, captures)), default=None)


def is_overloaded(warnings: Iterable[str], metadata: Iterable[Mapping[str, Any]]) -> bool:
    """Whether any capture was, in whichever dialect that is said."""
    return any(warning.startswith("overload:") for warning in warnings) or any(
        value is True and key.endswith(("overload", "overload_flag"))
        for each in metadata
        for part in ("captures", "annotations")
        for segment in each.get(part, ())
        for key, value in segment.items()
    )


def capture_time(capture: Mapping[str, Any]) -> datetime | None:
    time = capture.get("bandwatch:first_sample_time") or capture.get("core:datetime")
    moment = datetime.fromisoformat(time) if time else None
    return moment and moment.replace(tzinfo=moment.tzinfo or UTC)
