"""Calibration JSON in each layout that scos-sensor has used, and in the one that it uses now."""

from collections.abc import Mapping
from typing import Any, Literal

from bandwatch.documents.errors import InvalidInputError, Problem
from bandwatch.documents.model import Document, did_you_mean, fold, validate
from bandwatch.documents.quantities import Hertz, Text, Time, format_time, parse_hertz
from hardware.calibration.table import Key, Point, Table, Tree
from hardware.radios.interface import Range, Settings

SETTING_NAMES = (*Settings.model_fields, "rf_path")
# The layout of 2019: each level is a list under a plural key.
_LIST_LEVELS = {"sample_rate": "sample_rates", "frequency": "frequencies", "gain": "gains"}
_UNUSED_FIGURES = {fold("noise_figure_preselector"), fold("1db_compression_preselector")}
_FLAGS = {"true": 1.0, "false": 0.0}

Figure = Literal["gain", "loss"]


class _Division(Document):
    lower_bound: Hertz
    upper_bound: Hertz


class _File(Document):
    synonyms = {"calibration_datetime": "last_calibration_datetime", "sigan_uid": "sensor_uid"}

    calibration_data: Any
    calibration_parameters: tuple[Text, ...] | None = None
    calibration_reference: Text | None = None
    calibration_frequency_divisions: tuple[Any, ...] = ()
    last_calibration_datetime: Time | None = None
    sensor_uid: Text | None = None
    clock_rate_lookup_by_sample_rate: Any = None
    radio: Text | None = None
    release: Text | None = None
    action: Text | None = None
    overrides: dict[str, Any] | None = None
    earlier: tuple[Any, ...] = ()


def parse_tables(written: Any, source: str, figure: Figure, warnings: list[str]) -> list[Table]:
    """The file's table, then the earlier ones that it carries. Every point must have `figure`."""
    file = validate(_File, written, warnings)
    data, names = file.calibration_data, file.calibration_parameters
    if names is None:
        names, data = tuple(_LIST_LEVELS), _lists_to_maps(data, list(_LIST_LEVELS))
    parameters = tuple(map(_setting_name, names))
    table = Table(
        source=source,
        parameters=parameters,
        tree=_parse_tree(data, len(parameters), "calibration_data", figure, warnings),
        made_at=file.last_calibration_datetime,
        reference=file.calibration_reference,
        divisions=tuple(map(_parse_division, file.calibration_frequency_divisions)),
        radio=file.radio,
        release=file.release,
        action=file.action,
        overrides=file.overrides,
    )
    return [table, *(parse_tables(each, source, figure, warnings)[0] for each in file.earlier)]


def _setting_name(name: str) -> str:
    if name.lower().startswith("gain."):
        return f"gain.{name[5:].upper()}"
    for known in SETTING_NAMES:
        if fold(known) == fold(name):
            return known
    cause = f"{name!r} is none of {', '.join(SETTING_NAMES)}{did_you_mean(name, SETTING_NAMES)}"
    raise InvalidInputError.about("calibration_parameters", cause)


def _parse_division(written: Any) -> Range:
    if isinstance(written, list) and len(written) == 2:
        written = {"lower_bound": written[0], "upper_bound": written[1]}
    elif not isinstance(written, Mapping):
        written = {"lower_bound": written, "upper_bound": written}
    division = _validate_at("calibration_frequency_divisions", _Division, written, None)
    return Range(*sorted((division.lower_bound, division.upper_bound)))


def _lists_to_maps(data: Any, levels: list[str]) -> Any:
    if not levels:
        return data
    try:
        rows = [_folded(row) for row in _folded(data)[fold(_LIST_LEVELS[levels[0]])]]
        return {
            row[fold(levels[0])]: _lists_to_maps(row[fold("calibration_data")], levels[1:])
            for row in rows
        }
    except (KeyError, TypeError, AttributeError):
        cause = "this is required, unless the data is in lists of sample_rates, frequencies, gains"
        raise InvalidInputError.about("calibration_parameters", cause) from None


def _folded(mapping: Any) -> dict[str, Any]:
    return {fold(key): value for key, value in mapping.items()}


def _parse_tree(data: Any, depth: int, place: str, figure: Figure, warnings: list[str]) -> Tree:
    if not isinstance(data, Mapping) or not data:
        raise InvalidInputError.about(place, "expected keys and values")
    if depth == 0:
        used = {key: value for key, value in data.items() if fold(key) not in _UNUSED_FIGURES}
        point: Point = _validate_at(place, Point, used, warnings)
        if getattr(point, figure) is None:
            raise InvalidInputError.about(place, f"has no {figure}")
        return point
    tree = {
        parse_key(key): _parse_tree(branch, depth - 1, f"{place}.{key}", figure, warnings)
        for key, branch in data.items()
    }
    if len(tree) < len(data):
        raise InvalidInputError.about(place, "has one value twice, spelled in two ways")
    return tree


def _validate_at(place: str, model: Any, given: Any, warnings: list[str] | None) -> Any:
    try:
        return validate(model, given, warnings)
    except InvalidInputError as error:
        problems = (Problem(f"{place}.{field}", cause) for field, cause in error.problems)
        raise InvalidInputError(problems) from None


def parse_key(key: object) -> Key:
    """`"40"`, `"40.0"` and 40 are one key; so are `"true"` and `"1"`. Other text is a name."""
    text = str(key).strip().lower()
    try:
        return _FLAGS[text] if text in _FLAGS else float(parse_hertz(text))
    except ValueError:
        return fold(text)


def to_json(table: Table, sensor_uid: str | None = None) -> dict[str, Any]:
    """The table as scos-sensor reads it, with our own keys beside."""

    def branch(tree: Tree, names: tuple[str, ...]) -> dict[str, Any]:
        if isinstance(tree, Point):
            return tree.model_dump(mode="json", exclude_none=True)
        return {
            str(bool(key) if names[0] == "preamp_enable" else key).lower(): branch(sub, names[1:])
            for key, sub in tree.items()
        }

    fields = {
        "last_calibration_datetime": table.made_at and format_time(table.made_at, "microseconds"),
        "sensor_uid": sensor_uid,
        "calibration_reference": table.reference,
        "calibration_parameters": list(table.parameters),
        "calibration_frequency_divisions": [
            {"lower_bound": low, "upper_bound": high} for low, high in table.divisions
        ],
        "calibration_data": branch(table.tree, table.parameters),
        "radio": table.radio,
        "release": table.release,
        "action": table.action,
        "overrides": table.overrides,
    }
    return {key: value for key, value in fields.items() if value is not None}
