"""Frequencies and widths are in Hz, and levels in their record's `units`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from pydantic import AwareDatetime, Field

from bandwatch.client.analysis.extras import library
from bandwatch.client.records import Record

if TYPE_CHECKING:
    import pandas

Kind = TypeVar("Kind", bound=Record)


class Records(list[Kind]):
    def __init__(self, kind: type[Kind], records: Iterable[Kind] = ()) -> None:
        super().__init__(records)
        self._kind = kind

    def to_pandas(self) -> "pandas.DataFrame":
        """A column for each field, even if there is no row, with times in UTC."""
        module, fields = library("pandas"), self._kind.model_fields
        frame: pandas.DataFrame = module.DataFrame(map(dict, self), columns=list(fields))
        for name, field in fields.items():
            types = {field.annotation, *get_args(field.annotation)}
            if AwareDatetime in types:
                frame[name] = module.to_datetime(frame[name], utc=True)
            elif field.annotation in (float, float | None):
                frame[name] = frame[name].astype(float)
        return frame


class Emission(Record):
    id: int
    entry: str
    sensor: str | None = None
    frequency: float
    bandwidth: float
    resolution: float
    peak_level: float
    units: str
    reference: str | None = None
    first_seen: AwareDatetime
    last_seen: AwareDatetime
    times_seen: int
    # In percent.
    duty_cycle: float
    station: str | None = None
    state: str
    frequency_offset: float | None = None
    label: str | None = None
    ignored: bool = False


class Sighting(Record):
    start: AwareDatetime
    stop: AwareDatetime
    results: int
    frequency: float
    bandwidth: float
    # In its emission's units.
    peak_level: float
    # A link to the result in which it was strongest.
    result: str


class Station(Record):
    id: int
    name: str
    frequency: float
    bandwidth: float
    tolerance: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    level_limit: float | None = None
    level_units: str
    state: str
    warnings: tuple[str, ...] = ()


class Watch(Record):
    name: str
    entry: str | None = None
    sensor: str | None = None
    condition: str
    is_active: bool
    frequency_start: float | None = None
    frequency_stop: float | None = None
    # A level, or a mask of frequencies and levels.
    threshold: float | list[tuple[float, float]] | None = None
    units: str | None = None
    learning_seconds: float
    learning_until: AwareDatetime | None = None
    quiet_seconds: float
    follow_up: dict[str, Any] | None = None
    max_follow_ups: int
    callback_url: str | None = None
    callback_secret: str | None = Field(None, repr=False)
    notify: tuple[str, ...] = ()
    open_alerts: int
    warnings: tuple[str, ...] = ()


class Alert(Record):
    id: int
    watch: str
    condition: str
    entry: str | None = None
    sensor: str | None = None
    detail: str
    opened: AwareDatetime
    last_seen: AwareDatetime
    closed: AwareDatetime | None = None
    frequency: float | None = None
    bandwidth: float | None = None
    level: float | None = None
    units: str | None = None
    # Links.
    emission: str | None = None
    result: str | None = None
    follow_up: str | None = None
    # Why it has no follow-up.
    follow_up_detail: str | None = None
    held: bool = False
