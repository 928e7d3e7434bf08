"""The weather at the sensor, from a relay's probes or from a file that another program keeps."""

import contextlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from bandwatch.documents.errors import FileError, InvalidInputError
from bandwatch.documents.files import parse_yaml, read_text
from bandwatch.documents.model import Document, Frozen, fold, validate
from bandwatch.documents.quantities import Celsius, Number, Time, format_time
from hardware.preselector import Readings

MAX_AGE = timedelta(hours=1)
# Another computer's clock may be this far ahead.
_SKEW = timedelta(minutes=5)
_MAX_BYTES = 2**14
# A relay's other probes are inside its box.
_OUTSIDE = ("ambient", "outside", "outdoor")


class Observation(Frozen):
    value: float
    time: Time
    source: str


# By the names that the sensor definition's environment has.
Weather = dict[str, Observation]


def _in_bar(pressure: float) -> float:
    """The air's pressure is never the same number in both units."""
    if not 0.3 <= (bar := pressure / 1000 if pressure > 2 else pressure) <= 1.2:
        raise ValueError("expected bar or hPa, such as 1.013 or 1013")
    return bar


class _Report(Document):
    synonyms = {"temp": "temperature", "pressure": "atmospheric_pressure"}

    time: Time | None = None
    temperature: Annotated[Celsius, Field(ge=-90, le=70)] | None = None
    humidity: Annotated[Number, Field(ge=0, le=100)] | None = None
    atmospheric_pressure: Annotated[Number, AfterValidator(_in_bar)] | None = None

    def observed(self, source: str, otherwise: datetime) -> Weather:
        return {
            name: Observation(value=value, time=self.time or otherwise, source=source)
            for name, value in self
            if isinstance(value, float)
        }


def of_relays(relays: Iterable[tuple[str, Readings]], now: datetime) -> Weather:
    """From probes with names such as `ambient_temp`, `outside_humidity` or `outdoor_pressure`."""
    weather: Weather = {}
    for source, readings in relays:
        for name, value in _outside(readings):
            with contextlib.suppress(InvalidInputError):
                weather = validate(_Report, {name: value}).observed(source, now) | weather
    return weather


def _outside(readings: Readings) -> Iterator[tuple[str, float]]:
    for name, value in readings.items():
        for place in filter(fold(name).startswith, _OUTSIDE):
            yield fold(name).removeprefix(place), value


def read_file(path: Path, now: datetime) -> Weather:
    """JSON or YAML. Raises FileError if it cannot be read, or is not current."""
    try:
        documents = parse_yaml(read_text(path, _MAX_BYTES).expandtabs())
        report = validate(_Report, documents[0] if documents else {}, [])
        weather = report.observed(path.name, datetime.fromtimestamp(path.stat().st_mtime, UTC))
    except (OSError, ValueError, InvalidInputError) as error:
        raise FileError(path, error) from error
    if not weather:
        raise FileError(path, "has no temperature, humidity or pressure")
    if not _current(weather, now):
        raise FileError(
            path, f"is from {format_time(next(iter(weather.values())).time)}, so it is not used"
        )
    return weather


def current_weather(file: Path | None, from_relays: Weather, now: datetime) -> Weather:
    """For each figure, the file's if it is current, and else a relay's."""
    weather = _current(from_relays, now)
    if file:
        with contextlib.suppress(FileError):
            weather |= read_file(file, now)
    return weather


def _current(weather: Weather, now: datetime) -> Weather:
    return {name: each for name, each in weather.items() if -_SKEW <= now - each.time <= MAX_AGE}
