"""Results with their data, from a sensor or from a folder."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import NDArray

from bandwatch.client.analysis import stacking
from bandwatch.client.analysis.extras import library
from bandwatch.client.analysis.pairs import Pair
from bandwatch.client.errors import ClientError
from bandwatch.client.graphs import Graph
from bandwatch.client.records import is_overloaded

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True)
class ResultData:
    """What one task recorded."""

    sensor: str
    entry: str
    task_id: int
    warnings: list[str]
    recordings: tuple[Pair, ...]

    def __str__(self) -> str:
        return f"{self.entry} {self.task_id}"

    @property
    def time(self) -> datetime | None:
        """Of its first sample."""
        return min(filter(None, (each.time for each in self.recordings)), default=None)

    @property
    def overload(self) -> bool:
        return is_overloaded(self.warnings, (each.metadata for each in self.recordings))

    def graphs(self) -> list[Graph]:
        """Every graph of every capture of every recording, in order."""
        return [graph for each in self.recordings for graph in each.graphs(self.warnings)]

    def iq(self) -> NDArray[np.complex64]:
        """In volts if they are calibrated, and else relative to full scale."""
        return self._only_recording().iq()

    def to_xarray(self, graph: str | None = None) -> "xarray.Dataset":
        """The graph of that name or else the first, at one `time`. IQ has a time to a sample."""
        if self.recordings[0].is_iq:
            dataset = stacking.of_iq(self._only_recording())
            about = {"sensor": self.sensor, "entry": self.entry, "task_id": self.task_id}
            doubts = {"overload": int(self.overload), "warnings": self.warnings}
            return dataset.assign_attrs(about | doubts)
        return Results([self]).to_xarray(graph)

    def to_pandas(self, graph: str | None = None) -> "pandas.DataFrame":
        return stacking.as_frame(self.to_xarray(graph))

    def _only_recording(self) -> Pair:
        if (count := len(self.recordings)) > 1:
            raise ClientError(f"{self} has {count} recordings; call iq() on one of `recordings`")
        return self.recordings[0]


class Results(Sequence[ResultData]):
    """Several, oldest first."""

    def __init__(self, results: Iterable[ResultData]) -> None:
        self._results = list(results)

    def __repr__(self) -> str:
        return f"<Results: {len(self)} of {', '.join(self._sources()) or 'no entry'}>"

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> ResultData: ...

    @overload
    def __getitem__(self, index: slice) -> "Results": ...

    def __getitem__(self, index: int | slice) -> "ResultData | Results":
        return Results(self._results[index]) if isinstance(index, slice) else self._results[index]

    def select(self, entry: str | None = None, sensor: str | None = None) -> "Results":
        return Results(r for r in self if entry in (None, r.entry) and sensor in (None, r.sensor))

    def split(self, graph: str | None = None) -> "list[Results]":
        """Into groups that can each be stacked: of one sensor, entry, grid, unit and plane."""
        groups = defaultdict(list)
        for each in self:
            layout = None if each.recordings[0].is_iq else _row(each, graph).layout
            groups[each.sensor, each.entry, layout].append(each)
        return list(map(Results, groups.values()))

    def to_xarray(self, graph: str | None = None) -> "xarray.Dataset":
        """The graph of that name, or else the first, stacked along `time`."""
        library("xarray")
        if not self:
            raise ClientError("there are no results with data")
        if len(sources := self._sources()) > 1:
            raise ClientError(f"these are of {', '.join(sources[:10])}; choose one with select()")
        if any(each.recordings[0].is_iq for each in self):
            raise ClientError("IQ samples are not stacked; take one result at a time")
        dataset = stacking.stack([_row(each, graph) for each in self])
        return dataset.assign_attrs(sensor=self[0].sensor, entry=self[0].entry)

    def to_pandas(self, graph: str | None = None) -> "pandas.DataFrame":
        return stacking.as_frame(self.to_xarray(graph))

    def _sources(self) -> list[str]:
        return sorted({f"{each.entry} on {each.sensor}" for each in self})


def _row(result: ResultData, name: str | None) -> stacking.Row:
    graphs = result.graphs()
    names = list(dict.fromkeys(each.name for each in graphs))
    if not (captures := [each for each in graphs if each.name == (name or names[0])]):
        raise ClientError(f"{result} has no graph {name!r}; it has {', '.join(names) or 'none'}")
    return stacking.Row(result.task_id, result.time, result.overload, result.warnings, captures)
