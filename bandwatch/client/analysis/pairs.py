"""One SigMF recording, in any dialect of ours or in scos-sensor's."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwatch.client.errors import ClientError
from bandwatch.client.graphs import Graph, read_graphs
from bandwatch.client.records import capture_time

_COMPLEX = re.compile(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?")


@dataclass(frozen=True)
class Pair:
    """A recording's metadata and its data."""

    name: str
    metadata: dict[str, Any] = field(repr=False)
    _read: Callable[[], bytes] = field(repr=False)

    @property
    def time(self) -> datetime | None:
        """Of its first sample."""
        with self._understood():
            return min(filter(None, map(capture_time, self.metadata["captures"])), default=None)

    @property
    def frequency(self) -> float | None:
        """The centre of its first capture, in Hz."""
        with self._understood():
            frequency: float | None = self.metadata["captures"][0].get("core:frequency")
            return frequency

    @property
    def sample_rate(self) -> float | None:
        return self._header.get("core:sample_rate")

    @property
    def is_iq(self) -> bool:
        return str(self._header.get("core:datatype")).startswith("c")

    @property
    def iq_units(self) -> str:
        """`volts`, or `FS` for full scale. scos-sensor does not say unless it is calibrated."""
        if self._header.get("bandwatch:volts_per_full_scale"):
            return "volts"
        captures = self.metadata.get("captures", ())
        is_calibrated = any("ntia-sensor:sensor_calibration" in each for each in captures)
        of_floats = "volts" if is_calibrated else "unknown"
        is_float = str(self._header.get("core:datatype")).startswith("cf")
        return self._header.get("bandwatch:sample_units") or (of_floats if is_float else "FS")

    def iq(self) -> NDArray[np.complex64]:
        """In `iq_units`, however the samples are stored."""
        datatype = str(self._header.get("core:datatype"))
        if not (match := _COMPLEX.fullmatch(datatype)):
            raise ClientError(f"{self.name} holds {datatype}, not IQ samples")
        kind, bits, order = match[1][0], int(match[1][1:]), ">" if match[2] == "_be" else "<"
        with self._understood():
            parts = np.frombuffer(self._read(), f"{order}{kind}{bits // 8}").astype(np.float32)
            if kind != "f":
                full_scale = 2.0 ** (bits - 1)
                parts -= full_scale * (kind == "u")
                parts *= self._header.get("bandwatch:volts_per_full_scale", 1) / full_scale
            return parts.view(np.complex64)

    def graphs(self, warnings: Sequence[str] = ()) -> list[Graph]:
        with self._understood():
            return list(read_graphs(self.metadata, self._read(), warnings))

    @property
    def _header(self) -> dict[str, Any]:
        header: dict[str, Any] = self.metadata["global"]
        return header

    @contextlib.contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise ClientError(f"{self.name} cannot be understood: {error!r:.300}") from error
