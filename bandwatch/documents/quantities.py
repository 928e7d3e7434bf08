"""Field types that accept a number as people type it: `433.92 MHz`, `"14.53 dB"`, `320e3`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetJsonSchemaHandler,
    PlainSerializer,
)
from pydantic.json_schema import JsonSchemaValue

_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(.*)", re.ASCII)
# Nobody measures millihertz with a radio, so a small m is mega too.
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_HERTZ = {
    prefix + unit: factor
    for prefix, factor in _PREFIXES.items()
    for unit in ("", "hz", "s/s", "sps", "sa/s")
}


def _parser(units: dict[str, Any], example: str) -> Callable[[Any], Any]:
    """A function that turns text with one of `units`, or with none, into a float."""

    def parse(value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError(f"expected a number such as {example}, not {str(value).lower()}")
        if not isinstance(value, str):
            return value
        text = " ".join(value.replace("\N{MINUS SIGN}", "-").casefold().split())
        match = _NUMBER_AND_UNIT.fullmatch(text) if len(text) <= 100 else None
        if not match or (match[2] and match[2] not in units):
            raise ValueError(f"cannot read {value[:40]!r}; write a number such as {example}")
        return float(Decimal(match[1]) * Decimal(units.get(match[2], 1)))

    return parse


parse_hertz = _parser(_HERTZ, "433.92e6, 433.92M or 433.92 MHz")
parse_number = _parser({}, "12.5")


def _parse_flag(value: Any) -> Any:
    return value.strip() if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    """A serial number or a name made of digits is still text."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _in_utc(moment: datetime) -> datetime:
    try:
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError("is not within the years 1 to 9999") from None


def format_time(moment: datetime, timespec: str = "milliseconds") -> str:
    return moment.astimezone(UTC).isoformat(timespec=timespec).replace("+00:00", "Z")


def format_hertz(hertz: float) -> str:
    for prefix, factor in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(hertz) >= factor:
            return f"{hertz / factor:.10g} {prefix}Hz"
    return f"{hertz:.10g} Hz"


@dataclass(frozen=True)
class Unit:
    """Names a field's unit in its JSON Schema, as `x-unit`."""

    symbol: str

    def __get_pydantic_json_schema__(
        self, schema: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return handler(schema) | {"x-unit": self.symbol}


def _quantity(symbol: str, units: dict[str, Any]) -> tuple[Any, Any]:
    return BeforeValidator(_parser(units, f"12.5 or 12.5 {symbol}")), Unit(symbol)


_DB = _quantity("dB", {"db": 1, "dbi": 1})
_DBM = _quantity("dBm", {"dbm": 1})
_DBFS = _quantity("dBFS", {"dbfs": 1})
_LEVEL = _quantity("dBm or dBFS", {})
_MS = _quantity("ms", {"ms": 1, "s": 1000, "us": "0.001", "μs": "0.001"})
_S = _quantity(
    "s",
    {"d": 86_400, "h": 3600, "min": 60, "s": 1, "ms": "0.001", "us": "0.000001", "μs": "0.000001"},
)
_MEGABYTES = _quantity("MB", {"mb": 1, "gb": 1000, "tb": 10**6})
_DEGREES = _quantity("°", {"°": 1, "deg": 1, "degrees": 1})
_CELSIUS = _quantity("°C", {"°c": 1, "c": 1})
_METRES = _quantity("m", {"m": 1})
_DECIBEL_RANGE = Field(ge=-1000, le=1000)

Number = Annotated[float, BeforeValidator(parse_number)]
Count = Annotated[int, BeforeValidator(parse_number)]
Hertz = Annotated[float, Field(ge=0, le=1e12), BeforeValidator(parse_hertz), Unit("Hz")]
PositiveHertz = Annotated[float, Field(ge=1e-3, le=1e12), BeforeValidator(parse_hertz), Unit("Hz")]
SignedHertz = Annotated[float, Field(ge=-1e12, le=1e12), BeforeValidator(parse_hertz), Unit("Hz")]
Decibels = Annotated[float, _DECIBEL_RANGE, *_DB]
Dbm = Annotated[float, _DECIBEL_RANGE, *_DBM]
Dbfs = Annotated[float, _DECIBEL_RANGE, *_DBFS]
Level = Annotated[float, _DECIBEL_RANGE, *_LEVEL]
Milliseconds = Annotated[float, *_MS]
Seconds = Annotated[float, *_S]
Megabytes = Annotated[float, *_MEGABYTES]
Degrees = Annotated[float, *_DEGREES]
Celsius = Annotated[float, *_CELSIUS]
Metres = Annotated[float, *_METRES]
Flag = Annotated[bool, BeforeValidator(_parse_flag)]
Text = Annotated[str, Field(max_length=10_000), BeforeValidator(_as_text)]
Time = Annotated[
    datetime,
    AfterValidator(_in_utc),
    PlainSerializer(lambda moment: format_time(moment, "microseconds"), when_used="json"),
]


def whole_milliseconds(moment: datetime) -> datetime:
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)
