"""Check a whole list of stations, from CSV or JSON, and name each row that is at fault."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from rest_framework.exceptions import ValidationError

from bandwatch.documents.errors import InvalidInputError, Problem
from bandwatch.documents.model import MAX_PROBLEMS
from bandwatch.monitoring.emissions.station_csv import StationSheet
from bandwatch.monitoring.emissions.station_import import Fields, Identity, identity
from bandwatch.service.http.fields import StrictKeys

Item = TypeVar("Item")


class StationList(NamedTuple):
    stations: dict[Identity, Fields]
    warnings: list[str]


def from_csv(raw: bytes, serializer: StrictKeys) -> StationList:
    try:
        sheet = StationSheet(raw)
    except InvalidInputError as error:
        problems = (Problem(place or "file", cause) for place, cause in error.problems)
        raise InvalidInputError(problems) from None
    stations, warnings = _checked(
        ((f"row {row.line}", row) for row in sheet.rows),
        lambda row: serializer.run_validation(sheet.station(row)),
    )
    return StationList(stations, [*sheet.warnings.values(), *warnings])


def from_json(items: list[Any], serializer: StrictKeys) -> StationList:
    keys = dict.fromkeys(key for item in items if isinstance(item, dict) for key in item)
    serializer.check_keys([key for key in keys if key not in serializer.fields])

    def check(item: Any) -> Any:
        if not isinstance(item, dict):
            raise ValueError("expected an object with a name, a frequency and a bandwidth")
        return serializer.run_validation({k: v for k, v in item.items() if k in serializer.fields})

    stations, warnings = _checked(((f"row {n}", item) for n, item in enumerate(items, 1)), check)
    return StationList(stations, [*serializer.notes, *warnings])


def _checked(items: Iterable[tuple[str, Item]], check: Callable[[Item], Fields]) -> StationList:
    stations: dict[Identity, Fields] = {}
    places: dict[Identity, str] = {}
    problems: list[Problem] = []
    repeats = []
    for place, item in items:
        try:
            key = identity(station := check(item))
            if stations.setdefault(key, station) != station:
                raise ValueError(f"has the name and frequency of {places[key]}, but other values")
            if places.setdefault(key, place) != place:
                repeats.append(place)
        except (ValueError, ValidationError) as error:
            problems += (Problem(place, cause) for cause in _causes(error))
        if len(problems) >= MAX_PROBLEMS:
            problems.append(Problem("", f"Nothing after {place} was checked."))
            break
    if problems or not stations:
        raise InvalidInputError(problems or [Problem("", "The list holds no station.")])
    more = f" and {len(repeats) - 1} more" * (len(repeats) > 1)
    notes = [f"Ignored what only repeats an earlier row: {first}{more}." for first in repeats[:1]]
    return StationList(stations, notes)


def _causes(error: ValueError | ValidationError) -> Iterator[str]:
    if isinstance(error, ValidationError) and isinstance(error.detail, dict):
        details: Any = error.detail
        yield from (f"{field}: {cause}" for field, causes in details.items() for cause in causes)
    else:
        yield str(error)
