"""Graphs laid along time, if they are alike."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bandwatch.client.analysis.extras import known, library, utc_times
from bandwatch.client.analysis.pairs import Pair
from bandwatch.client.errors import ClientError
from bandwatch.client.graphs import Graph

if TYPE_CHECKING:
    import pandas
    import xarray

# What a graph's own axis is called, by its units. Any other is `x`.
_AXES = {"Hz": "frequency", "s": "offset", "ms": "offset", "dBm": "level", "dBFS": "level"}


class Layout(NamedTuple):
    """What results must share to be stacked, with an item for each capture."""

    graph: tuple[str, ...]
    units: tuple[str, ...]
    reference: tuple[str | None, ...]
    series: tuple[tuple[str, ...], ...]
    grid: tuple[object, ...]


class Row(NamedTuple):
    """One graph of one result."""

    task_id: int
    time: datetime | None
    overload: bool
    warnings: list[str]
    captures: list[Graph]

    @property
    def layout(self) -> Layout:
        each = ((g.name, g.units, g.reference, tuple(g.series), _grid(g)) for g in self.captures)
        return Layout(*zip(*each, strict=True))


def _grid(graph: Graph) -> object:
    points = hashlib.sha256(graph.x.round(3 if graph.x_units == "Hz" else 12).tobytes())
    return graph.x_units, graph.frequency and round(graph.frequency, 3), points.digest()


def stack(rows: Sequence[Row]) -> "xarray.Dataset":
    _check_alike(rows)
    captures, times = rows[0].captures, utc_times(row.time for row in rows)
    first, axes = captures[0], _axes(rows)
    levels = known(units=first.units, reference=first.reference)
    variables = {}
    for name in first.series:
        values = np.array([np.concatenate([g.series[name] for g in row.captures]) for row in rows])
        shape = (len(captures), -1) if len(axes.dimensions) > 1 else (-1,)
        variables[name] = ("time", *axes.dimensions), values.reshape(len(rows), *shape), levels
    coordinates = {
        "time": ("time", times, {"long_name": "first sample, UTC"}),
        "task_id": ("time", [row.task_id for row in rows]),
        "overload": ("time", [row.overload for row in rows]),
        "warnings": ("time", np.array(["\n".join(row.warnings) for row in rows], object)),
    }
    dataset: xarray.Dataset = library("xarray").Dataset(
        variables, coordinates | axes.coordinates, levels | {"graph": first.name}
    )
    return dataset


def _check_alike(rows: Sequence[Row]) -> None:
    first, layout = rows[0], rows[0].layout
    for name in ("units", "reference", "series"):
        if len(set(getattr(layout, name))) > 1:
            raise ClientError(f"the steps of task {first.task_id} differ in {name}; use graphs()")
    for row in rows[1:]:
        pairs = zip(Layout._fields, layout, row.layout, strict=True)
        # Another number of steps is another grid, and changes none of the rest.
        differing = [name for name, ours, theirs in pairs if set(ours) != set(theirs)]
        if row.layout != layout:
            raise ClientError(
                f"task {row.task_id} differs from task {first.task_id} in its "
                f"{' and '.join(differing) or 'grid'}; split() gives the groups that are alike"
            )


class _Axes(NamedTuple):
    dimensions: tuple[str, ...]
    coordinates: dict[str, Any]


def _axes(rows: Sequence[Row]) -> _Axes:
    """Spectra that lie side by side share one axis. Other steps get a dimension."""
    captures = rows[0].captures
    name, units = _AXES.get(captures[0].x_units, "x"), {"units": captures[0].x_units}
    joined = np.concatenate([each.x for each in captures])
    tuned_to = np.array([each.frequency for each in captures], float)
    if name == "frequency" and (np.diff(joined) > 0).all():
        return _Axes((name,), {name: (name, joined, units)})
    if len(captures) == 1:
        tuning = (), tuned_to[0], {"units": "Hz"}
        return _Axes((name,), {name: (name, joined, units), "tuned_to": tuning})
    if len({(len(each.x), each.x_units) for each in captures}) > 1:
        raise ClientError(f"the steps of task {rows[0].task_id} differ in length; use graphs()")
    times = np.array([utc_times(each.time for each in row.captures) for row in rows])
    steps = {
        "tuned_to": ("step", tuned_to, {"units": "Hz"}),
        "step_time": (("time", "step"), times),
    }
    points = joined.reshape(len(captures), -1)
    if (points == points[0]).all():
        return _Axes(("step", name), steps | {name: (name, points[0], units)})
    return _Axes(("step", "point"), steps | {name: (("step", "point"), points, units)})


def of_iq(pair: Pair) -> "xarray.Dataset":
    library("xarray")
    if not (pair.sample_rate and pair.time) or len(pair.metadata["captures"]) > 1:
        raise ClientError(f"{pair.name} is not one capture with a time and a rate; use iq()")
    samples, units = pair.iq(), {"units": pair.iq_units}
    offsets = np.rint(np.arange(len(samples)) * (1e9 / pair.sample_rate)).astype("timedelta64[ns]")
    dataset: xarray.Dataset = library("xarray").Dataset(
        {"iq": ("time", samples, units)},
        {"time": utc_times([pair.time]) + offsets},
        known(**units, sample_rate=pair.sample_rate, frequency=pair.frequency),
    )
    return dataset


def as_frame(dataset: "xarray.Dataset") -> "pandas.DataFrame":
    """A row for each point, with its times in UTC."""
    dimensions = next(iter(dataset.data_vars.values())).dims
    frame = dataset.to_dataframe(dimensions).reset_index()
    for name in {"time", "step_time"}.intersection(frame.columns):
        frame[name] = frame[name].dt.tz_localize("UTC")
    frame = frame.set_index(list(dimensions))
    frame.attrs = dict(dataset.attrs)
    return frame
