"""Sort the keys of a radio spec into ours, the stream's and the driver's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, field_validator

from bandwatch.documents.model import Document, validate
from bandwatch.documents.quantities import (
    Count,
    Milliseconds,
    Number,
    PositiveHertz,
    SignedHertz,
    Text,
)
from hardware.radios.soapy.habits import HABITS

STREAM_PREFIX = "stream."


class SoapyOptions(Document):
    antenna: Text | None = None
    bandwidth: PositiveHertz | None = None
    channel: Annotated[Count, Field(ge=0)] = 0
    clock_source: Text | None = None
    converter_offset: SignedHertz = 0
    habits: Text | None = None
    ppm: Number | None = None
    settle_ms: Annotated[Milliseconds, Field(ge=0, le=2000)] | None = None

    @field_validator("habits")
    @classmethod
    def _check_habits(cls, driver: str) -> str:
        if driver.lower() not in HABITS:
            raise ValueError(f"must be one of {', '.join(HABITS)}")
        return driver.lower()

    def applied(self) -> dict[str, str]:
        """Those that were given, as a recording states them."""
        given = self.model_dump(exclude_defaults=True)
        return {k: v if isinstance(v, str) else f"{v:.12g}" for k, v in given.items()}


@dataclass(frozen=True)
class SpecKeys:
    ours: SoapyOptions
    stream: Mapping[str, str]
    # Device arguments and settings, which can be told apart only once the device is open.
    driver: Mapping[str, str]

    @classmethod
    def of(cls, arguments: Mapping[str, str]) -> Self:
        ours, stream, driver = {}, {}, {}
        for key, value in arguments.items():
            if key.lower() in SoapyOptions.model_fields:
                ours[key] = value
            elif key.lower().startswith(STREAM_PREFIX):
                stream[key[len(STREAM_PREFIX) :]] = value
            else:
                driver[key] = value
        return cls(validate(SoapyOptions, ours), stream, driver)
