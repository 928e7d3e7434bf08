"""What a sensor says, as frozen types. A field that scos-sensor lacks has a default."""

from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True)


class Action(_Record):
    name: str
    summary: str = ""
    description: str = ""
    type: str | None = None
    # JSON Schema.
    parameters: dict[str, Any] = {}
    adjustable: tuple[str, ...] = ()
    available: bool = True
    unavailable_reason: str | None = None


class Entry(_Record):
    name: str
    action: str
    parameters: dict[str, Any] = {}
    priority: int
    start: AwareDatetime
    stop: AwareDatetime | None = None
    interval: int | None = None
    is_active: bool
    callback_url: str | None = None
    next_task_time: AwareDatetime | None = None
    next_task_id: int = 1
    missed_tasks: int = 0
    created: AwareDatetime | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_paused(self) -> bool:
        """Not active, although it has slots to come."""
        has_more = self.interval is not None or self.next_task_id == 1
        # scos-sensor ends an entry at its last slot, which may be an interval before the stop.
        last_chance = self.stop and self.stop - timedelta(seconds=self.interval or 0)
        return (
            not self.is_active
            and has_more
            and not (last_chance and last_chance <= datetime.now(UTC))
        )


class Recording(_Record):
    recording_id: int
    # SigMF.
    metadata: dict[str, Any] = Field(repr=False)
    # Of the data, in bytes. Only a sensor that serves each pair on its own gives it.
    size: int | None = None


class Result(_Record):
    # The entry's name.
    entry: str
    task_id: int
    status: str
    detail: str = ""
    # Reasons to doubt its numbers, as `kind: text`.
    warnings: list[str] = []
    scheduled: AwareDatetime | None = None
    started: AwareDatetime
    finished: AwareDatetime | None = None
    duration: timedelta | None = None
    callback: dict[str, Any] | None = None
    recordings: tuple[Recording, ...] = Field((), validation_alias="data")

    @property
    def is_finished(self) -> bool:
        return self.status != "in-progress"

    @property
    def named_warnings(self) -> list[str]:
        """Each after the entry and the task, to stand among those of other results."""
        return [f"{self.entry} {self.task_id}: {warning}" for warning in self.warnings]

    @property
    def overload(self) -> bool:
        """Whether any capture was overloaded, in whichever dialect that is said."""
        return any(
            value is True and key.endswith(("overload", "overload_flag"))
            for recording in self.recordings
            for part in ("captures", "annotations")
            for segment in recording.metadata.get(part, ())
            for key, value in segment.items()
        )

    @property
    def first_sample_time(self) -> datetime | None:
        times = [
            each.get("bandwatch:first_sample_time") or each.get("core:datetime")
            for recording in self.recordings
            for each in recording.metadata.get("captures", ())
        ]
        return min((datetime.fromisoformat(time) for time in times if time), default=None)
