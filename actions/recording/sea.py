"""A `channel_statistics` recording as NIST's `sea_ingest` reads it: other data, other metadata."""

import hashlib
import json
import lzma

import numpy as np

from actions.recording import dialects
from actions.recording.archive import Member, Piece
from actions.recording.dialects import ntia_2
from actions.recording.dialects.core import OWN_EXTENSION, Json, declared
from actions.recording.model import DigitalFilter, Recording
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import Readable
from bandwatch.documents.quantities import format_time

DIALECT = "sea"
_CALIBRATION, _SETTINGS = "ntia-sensor:sensor_calibration", "ntia-sensor:sigan_settings"
# The default takes ten times the memory, and gains little on noise.
_XZ_PRESET = 1
# The reader demands a filter. This one changes nothing.
_NO_FILTER = DigitalFilter(id="no_filter", feedforward=(1.0,), description="Not filtered")


def refusal(reason: str) -> InvalidInputError:
    return InvalidInputError.about("dialect", f"{DIALECT} {reason}")


def check_action_type(name: str) -> None:
    if name != "channel_statistics":
        raise refusal(f"is only for channel_statistics, not {name}")


def member(name: str, modified: int, recording: Recording, data_path: Readable) -> Member:
    """The only one of its archive, since the reader looks no further than the first."""
    _check(recording)
    data = _data(recording, data_path)
    metadata = _metadata(recording, hashlib.sha512(data).hexdigest())
    meta = json.dumps(metadata, indent=1, allow_nan=False).encode()
    return Member(name, modified, Piece.of(data), Piece.of(meta))


def _check(recording: Recording) -> None:
    """Refuse what the reader would fail on, or would label wrongly."""
    check_action_type(recording.origin.action_type)
    content = recording.content
    if not all(capture.calibration for capture in content.captures):
        raise refusal("needs a calibration for every capture")
    for graph in content.graphs:
        if graph.y_units not in ("dBm", "dBm/Hz"):
            raise refusal(f"needs levels in dBm, not {graph.y_units}")
        if graph.y and (graph.y.start % 1 or graph.y.step % 1):
            raise refusal("needs whole numbers for apd_min_bin_dBm and apd_bin_size_dB")
    if len({capture.settings.frequency for capture in content.captures}) < len(content.captures):
        raise refusal("needs each capture to have a frequency of its own")
    if recording.origin.position is None:
        raise refusal("needs a location, from the sensor definition or from GPS")


def _data(recording: Recording, path: Readable) -> bytes:
    values = (
        np.frombuffer(path.read_bytes(), "<f4").reshape(-1, recording.samples_per_capture).copy()
    )
    for start, graph in recording.placed_graphs():
        if graph.units == "percent":
            values[:, start : start + graph.size] /= 100
    return lzma.compress(values.astype("<f2").tobytes(), preset=_XZ_PRESET)


def _metadata(recording: Recording, sha512: str) -> Json:
    filters = recording.content.filters or (_NO_FILTER,)
    content = recording.content.model_copy(update={"filters": filters})
    metadata = dialects.render(recording.model_copy(update={"content": content}), "ntia-2")
    header, captures = metadata["global"], recording.content.captures
    # The reader takes exactly one global step. A graph's steps follow it, so the rest go there.
    first_filter, *further_filters = header["ntia-algorithm:processing"]
    for product in header["ntia-algorithm:data_products"]:
        if steps := further_filters + product.get("processing", []):
            product["processing"] = steps
        if product["x_units"] == "percent":
            product["x_units"] = "fraction"
    action, began = recording.origin.action, format_time(min(each.time for each in captures))
    header.setdefault("ntia-scos:schedule", {"id": action, "name": action, "start": began})
    header |= {
        "core:datatype": "rf16",
        "core:num_channels": len(captures),
        "core:sha512": sha512,
        # Used or not, since the reader finds ntia-nasctn-sea by its place: the seventh.
        "core:extensions": declared({**ntia_2.EXTENSIONS, **OWN_EXTENSION}),
        "ntia-algorithm:processing": [first_filter],
    }
    rows = _alike([_row(capture) for capture in metadata["captures"]])
    for key in (_CALIBRATION, _SETTINGS):
        for row, alike in zip(rows, _alike([row[key] for row in rows]), strict=True):
            row[key] = alike
    return metadata | {"captures": rows}


def _row(capture: Json) -> Json:
    """The reader makes a column of each key, and of each key of the calibration and settings."""
    settings = dict(capture.get(_SETTINGS, {}))
    # Among the settings, the reader would take it for the calibration's gain.
    gain = {"bandwatch:gain_setting": settings.pop("gain")} if "gain" in settings else {}
    # A list has no place in a column.
    kept = {key: value for key, value in capture.items() if key != "bandwatch:transmitters"}
    return kept | gain | {_SETTINGS: settings}


def _alike(rows: list[Json]) -> list[Json]:
    """With the same keys in the same order, since the reader fills its columns by position."""
    unknown = dict.fromkeys(key for row in rows for key in row)
    return [unknown | row for row in rows]
