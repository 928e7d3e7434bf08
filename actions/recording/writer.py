"""Write a task's recordings to a folder, as `.sigmf-data` and `.sigmf-meta` pairs."""

import hashlib
import platform
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actions.recording import dialects
from actions.recording.bearing import find_bearing
from actions.recording.caveats import range_caveats, warnings_of
from actions.recording.model import (
    Capture,
    Caveat,
    Content,
    Datatype,
    Diagnostics,
    Origin,
    Pointing,
    Recording,
)
from actions.recording.traces import Trace, traces_of
from actions.recording.transmitters import with_transmitters
from bandwatch.documents.errors import SensorError
from bandwatch.version import VERSION
from hardware import host
from hardware.preselector import Readings

DATA_SUFFIX, META_SUFFIX = ".sigmf-data", ".sigmf-meta"
_OF_EACH_CAPTURE = {"captures", "channel_powers", "caveats"}


def pair_paths(directory: Path, stem: str, number: int) -> tuple[Path, Path]:
    """Where a recording's data and its metadata are."""
    base = f"{stem}-{number}"
    return directory / f"{base}{DATA_SUFFIX}", directory / f"{base}{META_SUFFIX}"


class DataFile:
    """Hashes what it writes, so that the samples are never read back."""

    def __init__(self, path: Path, datatype: Datatype) -> None:
        self.path = path
        self.datatype = datatype
        self.size = 0
        self._hash = hashlib.sha512()
        self._file = path.open("wb")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def write(self, values: NDArray[Any]) -> None:
        raw = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        self._file.write(raw)
        self._hash.update(raw)
        self.size += len(raw)

    @property
    def sha512(self) -> str:
        return self._hash.hexdigest()


@dataclass
class _Products:
    content: Content
    values: list[NDArray[np.float32]]


class Recorder:
    """Collects what an action measures. Nothing is a recording until `finish` has returned."""

    def __init__(self, directory: Path, stem: str, origin: Origin) -> None:
        self.origin = origin
        # Of the captures that are added from now on.
        self.pointing: Pointing | None = None
        self._directory = directory
        self._stem = stem
        self._began, self._cpu_began = time.monotonic(), time.process_time()
        self._written: list[tuple[DataFile, Content]] = []
        self._products: dict[str, _Products] = {}
        self._noted: list[Content] = []
        self._finished: list[Content] = []

    def open_data(self, datatype: Datatype) -> DataFile:
        """The next recording's data file, empty, even if an earlier attempt has written to it."""
        self._directory.mkdir(parents=True, exist_ok=True)
        path, _ = pair_paths(self._directory, self._stem, len(self._written) + 1)
        return DataFile(path, datatype)

    def add_data(self, data: DataFile, content: Content) -> None:
        self._written.append((data, self._pointed(content)))

    def _pointed(self, content: Content) -> Content:
        captures = (
            each.model_copy(update={"pointing": self.pointing}) for each in content.captures
        )
        return content.model_copy(update={"captures": tuple(captures)})

    def add_products(self, content: Content, *arrays: ArrayLike) -> None:
        """One capture's values, an array for each of its graphs, with NaN where none was measured.

        Captures that differ only in their settings share a recording. SigMF has one sample rate
        and one set of graphs to a recording, so any other difference begins another.
        """
        values = [np.asarray(array, "<f4").reshape(-1) for array in arrays]
        if [len(each) for each in values] != [graph.size for graph in content.graphs]:
            raise ValueError("the arrays do not have the sizes that their graphs state")
        if any(np.isinf(each).any() for each in values):
            raise SensorError("the result is too large to be stored as finite numbers")
        content, rate = self._pointed(content), content.captures[0].settings.sample_rate
        kind = f"{rate}{content.model_dump_json(exclude=_OF_EACH_CAPTURE)}"
        if earlier := self._products.get(kind):
            joined = {
                name: getattr(earlier.content, name) + getattr(content, name)
                for name in _OF_EACH_CAPTURE
            }
            earlier.content = content.model_copy(update=joined)
            earlier.values += values
        else:
            self._products[kind] = _Products(content, values)

    def note(self, *unrecorded: Capture | Caveat) -> None:
        """What belongs to no recording, yet bears on the result: a wait that heard nothing, say."""
        captures = tuple(each for each in unrecorded if isinstance(each, Capture))
        caveats = tuple(each for each in unrecorded if isinstance(each, Caveat))
        self._noted.append(Content(captures=captures, caveats=caveats))

    def warnings(self) -> list[str]:
        """Of the whole task, once it is finished."""
        return warnings_of([*self._finished, *self._noted])

    def finish(self, preselector: Readings) -> list[Recording]:
        """Write the metadata. Syncing is for whoever keeps the files, so that the radio is free."""
        for products in self._products.values():
            with self.open_data("rf32_le") as data:
                for values in products.values:
                    data.write(values)
            self._written.append((data, products.content))
        if not self._written:
            return []
        antenna = self.origin.sensor.antenna
        recordings = [
            with_transmitters(each, self._traces(each)).with_caveats(
                range_caveats(each.content, antenna)
            )
            for each in self._with_bearing(self._describe(preselector))
        ]
        self._finished = [recording.content for recording in recordings]
        for recording in recordings:
            _, meta_path = pair_paths(self._directory, self._stem, recording.number)
            meta_path.write_bytes(dialects.encode(recording, dialects.STORED))
        return recordings

    def _traces(self, recording: Recording) -> Iterator[Trace]:
        return traces_of(recording, pair_paths(self._directory, self._stem, recording.number)[0])

    def _with_bearing(self, recordings: list[Recording]) -> list[Recording]:
        if len({c.pointing for each in recordings for c in each.content.captures}) < 2:
            return recordings
        bearing, caveats = find_bearing(chain.from_iterable(map(self._traces, recordings)))
        return [
            each.model_copy(update={"bearing": bearing}).with_caveats(caveats)
            for each in recordings
        ]

    def _describe(self, preselector: Readings) -> list[Recording]:
        runtime_s, cpu_s = time.monotonic() - self._began, time.process_time() - self._cpu_began
        diagnostics = Diagnostics(
            time=datetime.now(UTC),
            computer=host.computer_state(self._directory, runtime_s, cpu_s),
            preselector=preselector,
            system_platform=host.operating_system(),
            python_version=platform.python_version(),
            bandwatch_version=VERSION,
        )
        tuned = {c.settings.frequency for _, content in self._written for c in content.captures}
        return [
            Recording(
                number=number,
                out_of=len(self._written),
                task_frequencies=tuple(sorted(tuned)),
                datatype=data.datatype,
                size=data.size,
                sha512=data.sha512,
                content=content,
                origin=self.origin,
                diagnostics=diagnostics,
            )
            for number, (data, content) in enumerate(self._written, 1)
        ]
