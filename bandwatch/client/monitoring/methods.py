"""The methods of `Client` that ask about monitoring."""

import itertools
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bandwatch.client.analysis.history import read_history
from bandwatch.client.connection import Connection, segment
from bandwatch.client.errors import ClientError, ignoring_absence, understanding
from bandwatch.client.monitoring.records import (
    Alert,
    Emission,
    Kind,
    Records,
    Sighting,
    Station,
    Watch,
)

if TYPE_CHECKING:
    import xarray

Time = date | str | None
PAGE = 1000


class MonitoringMethods:
    """Further keywords are the route's own parameters or fields, which the sensor checks."""

    _connection: Connection
    url: str

    def history(
        self,
        entry: str,
        start: Time = None,
        stop: Time = None,
        *,
        time_step: float | timedelta | str | None = None,
        statistics: str | Iterable[str] | None = None,
        **query: Any,
    ) -> "xarray.Dataset":
        """A variable for each statistic, over `time` and `frequency`. NaN if not measured."""
        query |= {"entry": entry, "start": start, "stop": stop}
        query |= {"time_step": time_step, "statistics": statistics}
        with understanding(self.url):
            return read_history(
                lambda asked: self._connection.json("GET", "history/", _as_query(asked)),
                _as_query(query),
            )

    def download_report(
        self, entry: str, path: str | Path, start: Time = None, stop: Time = None, **query: Any
    ) -> Path:
        query |= {"entry": entry, "start": start, "stop": stop}
        Path(path).write_bytes(self._connection.request("GET", "report/", _as_query(query)).content)
        return Path(path)

    def emissions(self, entry: str | None = None, **filters: Any) -> Records[Emission]:
        return self._all(Emission, "emissions/", filters | {"entry": entry})

    def sightings(
        self, emission: Emission | int, start: Time = None, stop: Time = None
    ) -> Records[Sighting]:
        """The latest first."""
        route = f"emissions/{_id_of(emission)}/sightings/"
        return self._all(Sighting, route, {"start": start, "stop": stop}, key="start")

    def alerts(self, entry: str | None = None, **filters: Any) -> Records[Alert]:
        """The latest first."""
        return self._all(Alert, "alerts/", filters | {"entry": entry})

    def watches(self, entry: str | None = None) -> Records[Watch]:
        return self._all(Watch, "watches/", {"entry": entry}, key="name")

    def add_watch(self, name: str, entry: str | None, condition: str, **fields: Any) -> Watch:
        return self._add(Watch, "watches/", name=name, entry=entry, condition=condition, **fields)

    def delete_watch(self, name: str) -> None:
        """Its alerts go with it, but not their evidence."""
        with ignoring_absence():
            self._connection.request("DELETE", f"watches/{segment(name)}/")

    def stations(self, **filters: Any) -> Records[Station]:
        return self._all(Station, "stations/", filters)

    def add_station(
        self, name: str, frequency: float | str, bandwidth: float | str, **fields: Any
    ) -> Station:
        fields |= {"name": name, "frequency": frequency, "bandwidth": bandwidth}
        return self._add(Station, "stations/", **fields)

    def import_stations(self, path: str | Path) -> Any:
        """Sends a CSV file as it is, and returns what the sensor says of it."""
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise ClientError(f"{path}: {error.strerror}") from None
        headers = {"Content-Type": "text/csv"}
        with understanding(self.url):
            return self._connection.post_once("stations/", content=content, headers=headers).json()

    def delete_station(self, station: Station | int) -> None:
        with ignoring_absence():
            self._connection.request("DELETE", f"stations/{_id_of(station)}/")

    def _add(self, kind: type[Kind], route: str, /, **fields: Any) -> Kind:
        body = _plain(fields)
        with understanding(self.url):
            return kind.model_validate(self._connection.post_once(route, json=body).json())

    def _all(
        self, kind: type[Kind], route: str, filters: dict[str, Any], key: str = "id"
    ) -> Records[Kind]:
        # By key, since a row that arrives meanwhile pushes another onto the next page.
        query, rows = _as_query(filters), dict[object, Kind]()
        with understanding(self.url):
            for offset in itertools.count(0, PAGE):
                page = self._connection.json(
                    "GET", route, query | {"limit": PAGE, "offset": offset}
                )
                rows |= {row[key]: kind.model_validate(row) for row in page["results"]}
                if not page["next"]:
                    break
        return Records(kind, rows.values())


def _id_of(record: Emission | Station | int) -> int:
    return record.id if isinstance(record, Emission | Station) else int(record)


def _as_query(given: Mapping[str, Any]) -> dict[str, Any]:
    plain = {name: _plain(value) for name, value in given.items() if value is not None}
    return {k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in plain.items()}


def _plain(value: Any) -> Any:
    """As JSON has it. A notebook's values are often NumPy's or pandas'."""
    if hasattr(value, "dtype"):
        # Finer units would become integers.
        in_python = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(value.dtype.kind)
        return _plain(np.asarray(value, in_python).tolist())
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(_plain, value)) if is_several else value
