"""Field types for an action's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    GetJsonSchemaHandler,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
)
from pydantic.json_schema import JsonSchemaValue

from actions.measuring.limits import MAX_CAPTURE_S, MAX_COUNT, MAX_FFT_SIZE, MAX_STEPS
from bandwatch.documents.quantities import Count, Decibels, Milliseconds, Text, parse_number

Value = TypeVar("Value")


def _as_list(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return [given]
    if not 1 <= len(given) <= MAX_STEPS:
        raise ValueError(f"a list may have 1 to {MAX_STEPS} items, not {len(given)}")
    return given


@dataclass(frozen=True)
class _OneOrMany:
    def __get_pydantic_json_schema__(
        self, schema: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        many = handler(schema) | {"minItems": 1, "maxItems": MAX_STEPS}
        return {"anyOf": [many["items"], many]}


OneOrMany = Annotated[tuple[Value, ...], BeforeValidator(_as_list), _OneOrMany()]

_ONE_GAIN: TypeAdapter[float] = TypeAdapter(Decibels)
_STAGE_GAINS: TypeAdapter[dict[str, float]] = TypeAdapter(
    Annotated[dict[Text, Decibels], Field(min_length=1, max_length=16)]
)


def _parse_gain(given: Any) -> float | dict[str, float]:
    """Picks the form first, so that an error speaks only of the one that was meant."""
    return (_STAGE_GAINS if isinstance(given, Mapping) else _ONE_GAIN).validate_python(given)


_DB_SCHEMA = {"type": "number", "x-unit": "dB"}
Gain = Annotated[
    float | dict[str, float],
    PlainValidator(_parse_gain),
    WithJsonSchema({"anyOf": [_DB_SCHEMA, {"type": "object", "additionalProperties": _DB_SCHEMA}]}),
]


def _parse_share(given: Any) -> Any:
    if isinstance(given, str) and given.rstrip().endswith("%"):
        return parse_number(given.rstrip().removesuffix("%")) / 100
    return parse_number(given)


HopShare = Annotated[float, Field(ge=0.2, le=0.95), BeforeValidator(_parse_share)]
# Every window reads equal bursts alike well before this, and more only costs time.
Overlap = Annotated[float, Field(ge=0, le=0.99), BeforeValidator(_parse_share)]
Duration = Annotated[Milliseconds, Field(gt=0, le=MAX_CAPTURE_S * 1000)]
Quantity = Annotated[Count, Field(ge=1, le=MAX_COUNT)]
FftSize = Annotated[Count, Field(ge=8, le=MAX_FFT_SIZE)]
