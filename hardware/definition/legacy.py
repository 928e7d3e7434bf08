"""Rearrange the flat objects of 2019 and of the scos namespace into today's layout."""

from collections.abc import Mapping
from typing import Any

from bandwatch.documents.model import fold
from hardware.definition.model import Filter, HardwareSpec

_POSITION_KEYS = ("latitude", "longitude", "altitude", "speed", "bearing", "gps_nmea")


def upgrade_sensor(given: Any) -> Any:
    """Anything that is not an older layout passes through, for the model to judge."""
    if not isinstance(given, Mapping):
        return given
    sensor = _gather_position(given)
    if _find(sensor, "signal_analyzer") is None and (receiver := _take(sensor, "receiver")):
        sensor["signal_analyzer"] = receiver
    if _find(sensor, "computer_spec") is None and (computer := _take(sensor, "host_controller")):
        sensor["computer_spec"] = {"model": computer} if isinstance(computer, str) else computer
    _gather_spec(sensor, "antenna", "antenna_spec")
    _gather_spec(sensor, "signal_analyzer", "sigan_spec")
    if (key := _find(sensor, "preselector")) and isinstance(sensor[key], Mapping):
        sensor[key] = _separate_parts(dict(sensor[key]))
    return sensor


def upgrade_transmitter(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    transmitter = _gather_position(given)
    _gather_spec(transmitter, "antenna", "antenna_spec")
    return transmitter


def placed_as_written(message: str, written: Mapping[str, Any]) -> str:
    """A message that begins with a place in today's layout, with the file's own name for it."""
    if message.startswith("signal_analyzer") and not _find(written, "signal_analyzer"):
        return message.replace("signal_analyzer", "receiver", 1)
    return message


def _find(document: Mapping[Any, Any], name: str) -> Any:
    return next((key for key in document if fold(key) == fold(name)), None)


def _take(document: dict[Any, Any], name: str) -> Any:
    return document.pop(_find(document, name), None)


def _gather_position(given: Mapping[Any, Any]) -> dict[Any, Any]:
    document = dict(given)
    if _find(document, "location") is None:
        position = {key: _take(document, key) for key in _POSITION_KEYS}
        if any(value is not None for value in position.values()):
            document["location"] = position
    return document


def _gather_spec(owner: dict[Any, Any], part_name: str, spec_name: str) -> None:
    key = _find(owner, part_name)
    if not key or not isinstance(owner[key], Mapping):
        return
    part = owner[key] = dict(owner[key])
    spec_key = _find(part, spec_name) or spec_name
    spec = part.get(spec_key) or {}
    if isinstance(spec, Mapping):
        flat = [
            name
            for name, value in part.items()
            if HardwareSpec.field_named(name) and type(value) in (str, int, float)
        ]
        part[spec_key] = {name: part.pop(name) for name in flat if not _find(spec, name)} | {**spec}


def _separate_parts(preselector: dict[Any, Any]) -> dict[Any, Any]:
    """In 2019 a path held its own filter, amplifier and source. They get the path's id."""
    key = _find(preselector, "rf_paths")
    if key is None or not isinstance(preselector[key], list):
        return preselector
    paths = preselector[key] = [dict(p) if isinstance(p, Mapping) else p for p in preselector[key]]
    for index, path in enumerate(paths):
        if not isinstance(path, dict):
            continue
        number = _take(path, "rf_path_number")
        path_id = str(index if number is None else number)
        parts = {
            "filter": {edge: path.pop(edge) for edge in list(path) if Filter.field_named(edge)},
            "amplifier": {
                "gain": _take(path, "lna_gain"),
                "noise_figure": _take(path, "lna_noise_figure"),
            },
            "cal_source": {"type": _take(path, "cal_source_type")},
        }
        for kind, fields in parts.items():
            if any(value is not None for value in fields.values()):
                path[f"{kind}_id"] = path_id
                listed = preselector[f"{kind}s"] = _take(preselector, f"{kind}s") or []
                if isinstance(listed, list):
                    part = {f"{kind}_spec": {"id": path_id}, **fields}
                    preselector[f"{kind}s"] = [*listed, part]
        if _find(path, "id") is None and _find(path, "name") is None:
            path["id"] = path_id
    return preselector
