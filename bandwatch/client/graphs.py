"""Processed data as arrays, laid out by its ntia-algorithm metadata alone."""

import lzma
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwatch.client.errors import ClientError
from bandwatch.client.records import capture_time, is_overloaded

# scos-sensor's SEA product: one XZ stream of little-endian float16. A usual one unpacks to 200 kB.
_SEA_DATATYPE = "rf16"
_MAX_SEA_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Graph:
    """One graph of one capture: each of `series` holds values in `units`, against `x`."""

    name: str
    # Frequencies are absolute. An amplitude distribution's is its levels.
    x: NDArray[np.float64]
    x_units: str
    # NaN where nothing was measured.
    series: dict[str, NDArray[np.float32]]
    units: str
    reference: str | None
    # The capture's centre, in Hz.
    frequency: float | None
    overload: bool
    # Those of its result.
    warnings: list[str] = field(default_factory=list)
    # Of the capture's first sample.
    time: datetime | None = None


def read_graphs(
    metadata: Mapping[str, Any], data: bytes, warnings: Sequence[str] = ()
) -> Iterator[Graph]:
    header = metadata["global"]
    is_sea = header["core:datatype"] == _SEA_DATATYPE
    if not is_sea and header["core:datatype"] != "rf32_le":
        raise ClientError(f"this recording holds {header['core:datatype']}, not graphs")
    values = _unpack_sea(data) if is_sea else np.frombuffer(data, "<f4")
    steps = header.get("ntia-algorithm:processing_info", ())
    at_baseband = {step["id"] for step in steps if step.get("baseband")}
    # A pull keeps the sensor's own dialect, and the older ones have them under our name.
    products = header.get("ntia-algorithm:data_products") or header.get("bandwatch:data_products")
    annotations = defaultdict(list)
    for each in metadata.get("annotations", ()):
        annotations[each["core:sample_start"]].append(each)
    for index, capture in enumerate(metadata["captures"]):
        position, centre = capture["core:sample_start"], capture.get("core:frequency")
        overload = is_overloaded(
            (), [{"captures": [capture], "annotations": annotations[position]}]
        )
        for product in products or ():
            names, length = product.get("series") or [product["name"]], product["length"]
            rows = values[position : position + len(names) * length].reshape(len(names), length)
            position += rows.size
            along, stored = ("y", "x") if "y_start" in product or "y_axis" in product else "xy"
            if is_sea and product.get(f"{stored}_units") == "percent":
                # It holds fractions all the same, and NaN for a level that no sample exceeded.
                rows = 100 * np.nan_to_num(rows)
            x = _axis(product, along, index)
            yield Graph(
                name=product["name"],
                x=x + (centre or 0) if at_baseband & {*product.get("processing", ())} else x,
                x_units=product.get(f"{along}_units", ""),
                series=dict(zip(names, rows, strict=True)),
                units=product.get(f"{stored}_units", ""),
                reference=product.get("reference"),
                frequency=centre,
                overload=overload,
                warnings=list(warnings),
                time=capture_time(capture),
            )


def _unpack_sea(data: bytes) -> NDArray[np.float32]:
    """Capture follows capture, whatever `core:num_channels` suggests."""
    stream = lzma.LZMADecompressor(lzma.FORMAT_XZ)
    try:
        halves = stream.decompress(data, _MAX_SEA_BYTES)
    except lzma.LZMAError as error:
        raise ClientError(f"this SEA product is not an XZ stream: {error}") from None
    if not stream.eof:
        raise ClientError(f"this SEA product is cut short, or is over {_MAX_SEA_BYTES >> 20} MiB")
    return np.frombuffer(halves, "<f2").astype(np.float32)


def _axis(product: Mapping[str, Any], letter: str, capture: int) -> NDArray[np.float64]:
    if listed := product.get(f"{letter}_axis"):
        return np.asarray(listed, np.float64)

    def own(key: str, default: float) -> float:
        # One value for all captures, or one for each.
        given = product.get(f"{letter}_{key}") or [default]
        return float(given[capture if len(given) > 1 else 0])

    return own("start", 0) + own("step", 1) * np.arange(product["length"], dtype=np.float64)
