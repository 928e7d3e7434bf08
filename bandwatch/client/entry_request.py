"""A request for an entry, and whether an entry that exists already is the same one."""

from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self

from pydantic import BaseModel, ValidationError, field_validator

from bandwatch.client.errors import ClientError
from bandwatch.client.records import Entry

DEFAULT_PRIORITY = 10


class EntryRequest(BaseModel):
    name: str
    action: str
    parameters: dict[str, Any] | None
    start: datetime | None
    interval: int | None
    # None rather than False, so that a sensor that lacks the field is not sent it.
    continuous: Literal[True] | None
    relative_stop: int | None
    absolute_stop: datetime | None
    priority: int | None
    callback_url: str | None

    @classmethod
    def of(cls, **fields: Any) -> Self:
        try:
            return cls(**fields)
        except ValidationError as error:
            first = error.errors()[0]
            is_time = first["type"].startswith("datetime")
            cause = "expected a time such as 2030-01-31T12:00:00Z" if is_time else first["msg"]
            raise ClientError(f"{first['loc'][0]}: {cause}") from None

    @field_validator("start", "absolute_stop")
    @classmethod
    def _in_utc(cls, moment: datetime | None) -> datetime | None:
        """A time without a zone is in UTC, as it is to the sensor."""
        return moment and moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)

    def body(self, **extra: bool) -> dict[str, Any]:
        fields = self.model_dump(mode="json", exclude_none=True, fallback=_as_plain)
        return {key: value for key, value in fields.items() if value != {}} | extra

    def differences_from(self, entry: Entry) -> list[str]:
        stop = self.absolute_stop
        if self.relative_stop:
            stop = entry.start + timedelta(seconds=self.relative_stop)
        priority = DEFAULT_PRIORITY if self.priority is None else self.priority
        same = {
            "action": self.action == entry.action,
            "set of parameters": self.body().get("parameters", {}) == entry.parameters,
            "start": self.start is None or _same_second(self.start, entry.start),
            "stop": _same_second(stop, entry.stop),
            "interval": self.interval == entry.interval,
            "choice of continuous": bool(self.continuous) == entry.continuous,
            "priority": priority == entry.priority,
            "callback_url": self.callback_url == entry.callback_url,
        }
        return [name for name, holds in same.items() if not holds]


def _as_plain(value: Any) -> Any:
    """A notebook's frequencies are often a NumPy array."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _same_second(one: datetime | None, other: datetime | None) -> bool:
    """scos-sensor drops the fraction."""
    return (one and one.replace(microsecond=0)) == (other and other.replace(microsecond=0))
