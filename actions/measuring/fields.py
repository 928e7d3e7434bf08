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
from hardware.documents.quantities import Count, Decibels, Milliseconds, Text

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
Duration = Annotated[Milliseconds, Field(gt=0, le=MAX_CAPTURE_S * 1000)]
Quantity = Annotated[Count, Field(ge=1, le=MAX_COUNT)]
FftSize = Annotated[Count, Field(ge=8, le=MAX_FFT_SIZE)]
