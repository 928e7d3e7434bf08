"""An entry's history as a Dataset, in as many requests as the sensor's limits call for."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter

from bandwatch.client.analysis.extras import known, library, utc_times
from bandwatch.client.errors import ClientError, RefusedError
from bandwatch.documents.quantities import Seconds, format_time

if TYPE_CHECKING:
    import xarray

Answer = dict[str, Any]
Ask = Callable[[Mapping[str, Any]], Answer]
# A gigabyte.
MOST_VALUES = 2**28
_MOST_ROWS_IN_A_PAGE, _MOST_ROUNDINGS = 10_000, 12
_COUNTS = ("counts", "overloaded", "doubtful")
_DESCRIPTION = ("entry", "sensor", "setup", "units", "reference", "detector")
_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
# Warnings that hold for the whole only if they are worked out from all the pages.
_OF_ONE_PAGE = ("rounded_period:", "coarser_step:", "overload:", "doubtful:")


@dataclass(frozen=True)
class _Period:
    start: datetime
    stop: datetime
    step: timedelta

    @classmethod
    def of(cls, answer: Answer) -> "_Period":
        start, stop = (datetime.fromisoformat(answer[key]) for key in ("start", "stop"))
        return cls(start, stop, timedelta(seconds=answer["time_step"] or 0))

    @property
    def rows(self) -> int:
        return -((self.start - self.stop) // self.step)

    @property
    def query(self) -> dict[str, Any]:
        ends = {"start": format_time(self.start), "stop": format_time(self.stop)}
        return ends | {"time_step": self.step.total_seconds()}


def read_history(ask: Ask, query: dict[str, Any]) -> "xarray.Dataset":
    library("xarray")
    try:
        pages = [_with_arrays(ask(query))]
    except RefusedError as refusal:
        if not (_is_about_size(refusal) and (step := _step_of(query))):
            raise
        return _in_pages(ask, query, step)
    return _dataset(pages, pages[0]["warnings"], pages[0]["other_setups"])


def _is_about_size(refusal: RefusedError) -> bool:
    is_invalid = refusal.status == HTTPStatus.BAD_REQUEST and isinstance(refusal.body, dict)
    return is_invalid and refusal.body.keys() == {"time_step"}


def _step_of(query: Mapping[str, Any]) -> timedelta | None:
    """None if it is the step itself that the sensor has refused."""
    try:
        seconds = TypeAdapter(Seconds).validate_python(query.get("time_step"))
    except ValueError:
        return None
    # Times are sent in milliseconds, so a page can begin on nothing finer.
    is_usable = 0.001 <= seconds <= 1e9 and not timedelta(seconds=seconds) % _TICK
    return timedelta(seconds=seconds) if is_usable else None


def _with_arrays(answer: Answer) -> Answer:
    shape = len(answer["times"]), len(answer["frequencies"])
    series = answer["series"].items()
    return answer | {"series": {k: np.array(v, np.float32).reshape(shape) for k, v in series}}


def _in_pages(ask: Ask, query: dict[str, Any], step: timedelta) -> "xarray.Dataset":
    # One value, for the period's ends and for one setup that all pages then keep to.
    outline = ask(query | {"time_step": None, "frequency_step": 1e12, "statistics": "maximum"})
    ends = _Period.of(outline)
    asked = period = _Period(
        _moment(query.get("start")) or ends.start - (ends.start - _EPOCH) % step,
        _moment(query.get("stop")) or ends.stop,
        step,
    )
    for _ in range(_MOST_ROUNDINGS):
        found = _pages(ask, query | {"setup": outline["setup"]}, period)
        if isinstance(found, _Period):
            period = found
            continue
        kept = [each for each in outline["warnings"] if not each.startswith(_OF_ONE_PAGE)]
        dataset = _dataset(found, kept + _warnings(found, asked), outline["other_setups"])
        return _trimmed(dataset, query)
    raise ClientError("the sensor rounds each page differently; give a longer time_step")


def _moment(text: str | None) -> datetime | None:
    if not text:
        return None
    moment = datetime.fromisoformat(text.strip().upper())
    moment -= timedelta(microseconds=moment.microsecond % 1000)
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _pages(ask: Ask, query: dict[str, Any], period: _Period) -> list[Answer] | _Period:
    """Or else the period to ask for, if the sensor has only coarser rows of some of this one."""
    pages, start, rows = list[Answer](), period.start, min(period.rows, _MOST_ROWS_IN_A_PAGE)
    while start < period.stop:
        asked = replace(period, start=start, stop=min(start + rows * period.step, period.stop))
        try:
            page = _with_arrays(ask(query | asked.query))
        except RefusedError as refusal:
            if rows == 1 or not _is_about_size(refusal):
                raise
            rows //= 2
            continue
        given = _Period.of(page)
        # Pages that are rounded one by one would overlap, and count results twice.
        if (given.start, given.step) != (asked.start, asked.step):
            aligned = period.start - (period.start - given.start) % given.step
            return _Period(aligned, period.stop, given.step)
        if (values := period.rows * len(page["frequencies"]) * len(page["series"])) > MOST_VALUES:
            raise ClientError(
                f"time_step: gives {values:,} values, and the limit is {MOST_VALUES:,}; ask for "
                "longer steps of time or frequency, or for a narrower band or period"
            )
        pages.append(page)
        start = given.stop
    return pages


def _warnings(pages: list[Answer], asked: _Period) -> list[str]:
    given = replace(_Period.of(pages[0]), stop=_Period.of(pages[-1]).stop)
    overloaded, doubtful = (sum(sum(page[key]) for page in pages) for key in _COUNTS[1:])
    warned = doubtful - overloaded
    applies = {
        f"coarser_step: the rows are {given.step.total_seconds():g} s long, to match the "
        "summaries": given.step != asked.step,
        f"rounded_period: from {pages[0]['start']} to {pages[-1]['stop']}": (
            replace(given, step=asked.step) != asked
        ),
        f"overload: {overloaded} of the results overloaded the radio": overloaded,
        f"doubtful: {warned} of the results had other warnings": warned,
    }
    return [warning for warning, does in applies.items() if does]


def _trimmed(dataset: "xarray.Dataset", query: Mapping[str, Any]) -> "xarray.Dataset":
    """An end that was not given is that of the results, however the outline was rounded."""
    measured = np.flatnonzero(dataset["counts"].values)
    if not len(measured):
        return dataset
    first = None if query.get("start") else int(measured[0])
    return dataset.isel(time=slice(first, None if query.get("stop") else int(measured[-1]) + 1))


def _dataset(pages: list[Answer], warnings: list[str], others: list[Answer]) -> "xarray.Dataset":
    first = pages[0]
    levels = known(units=first["units"], reference=first["reference"])
    variables = {
        name: (
            ("time", "frequency"),
            np.concatenate([page["series"].pop(name) for page in pages]),
            {"units": "percent"} if name == "occupancy" else levels,
        )
        for name in list(first["series"])
    }
    times = utc_times(datetime.fromisoformat(time) for page in pages for time in page["times"])
    coordinates = {
        "time": ("time", times, {"long_name": "start of the row, UTC"}),
        "frequency": ("frequency", np.array(first["frequencies"], float), {"units": "Hz"}),
        **{k: ("time", np.array([n for page in pages for n in page[k]], int)) for k in _COUNTS},
    }
    attributes = known(
        **{key: first[key] for key in (*_DESCRIPTION, "resolution_bandwidth", "time_step")},
        start=first["start"],
        stop=pages[-1]["stop"],
        settings=json.dumps(first["settings"] or {}),
        left_out=sum(page["left_out"] for page in pages),
        other_setups=[each["setup"] for each in others],
        warnings=warnings,
    )
    dataset: xarray.Dataset = library("xarray").Dataset(variables, coordinates, attributes)
    return dataset
