"""Store a whole list of stations, or none of it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from django.db import connection

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.emissions.stations import MOST_STATIONS
from bandwatch.monitoring.models import Emission, Station

Fields = Mapping[str, Any]
Identity = tuple[str, float]
_DEFAULTS = {each.name: each.get_default() for each in Station._meta.fields if not each.primary_key}


class Changes(NamedTuple):
    created: int
    updated: int
    deleted: int


def identity(station: Fields) -> Identity:
    return station["name"], round(station["frequency"], 3)


def store(listed: Mapping[Identity, Fields], *, replace: bool) -> Changes:
    """In a transaction. A field that is not given keeps its value. Call `match_again` after it."""
    stations, emissions = Station._meta.db_table, Emission._meta.db_table
    if connection.vendor == "postgresql":
        # Or two imports at once would both add the same stations.
        _execute(f"LOCK TABLE {stations} IN SHARE ROW EXCLUSIVE MODE", [()])
    new, changed, others = dict(listed), [], []
    for stored in Station.objects.order_by("pk").values():
        if (given := new.pop(identity(stored), None)) is None:
            others.append((stored["id"],))
        elif not given.items() <= stored.items():
            changed.append((*_values({**stored, **given}), stored["id"]))
    gone = others if replace else []
    if (total := len(listed) + len(others) - len(gone)) > MOST_STATIONS:
        cause = f"That would make {total} stations, and the limit is {MOST_STATIONS}."
        raise InvalidInputError.about("", cause)
    # The ORM would spend seconds on composing these, while the scheduler waits for the database.
    settings, places = ", ".join(f"{name} = %s" for name in _DEFAULTS), ["%s"] * len(_DEFAULTS)
    _execute(f"UPDATE {emissions} SET station_id = NULL WHERE station_id = %s", gone)
    _execute(f"DELETE FROM {stations} WHERE id = %s", gone)
    _execute(f"UPDATE {stations} SET {settings} WHERE id = %s", changed)
    _execute(
        f"INSERT INTO {stations} ({', '.join(_DEFAULTS)}) VALUES ({', '.join(places)})",
        [_values(each) for each in new.values()],
    )
    return Changes(len(new), len(changed), len(gone))


def _values(station: Fields) -> list[Any]:
    return [station.get(name, default) for name, default in _DEFAULTS.items()]


def _execute(statement: str, rows: Sequence[Sequence[Any]]) -> None:
    with connection.cursor() as cursor:
        cursor.executemany(statement, rows)
