"""Read a licence or channel list, as spreadsheets save it. No unit is ever guessed."""

import json
import re
from collections.abc import Callable
from typing import Any, TypeVar

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.quantities import parse_hertz
from bandwatch.documents.tables import Numerals, Row, parse_table
from bandwatch.monitoring.emissions import station_cells, station_columns
from bandwatch.monitoring.emissions.station_columns import HERTZ_FIELDS, Column
from bandwatch.monitoring.emissions.stations import MOST_STATIONS

# A number with no unit is in hertz. One below these was most likely meant in MHz or kHz.
_LOWEST_BARE = {"frequency": 1e5, "start": 1e5, "stop": 1e5, "bandwidth": 1e3}
# Above this, a frequency with no unit can hardly have been meant in kHz.
_SURELY_HERTZ = 1e7
_MOST_ABOVE_HEADER = 50
_NOTHING = frozenset({"-", "--", "–", "—", "n/a", "null"})
_BARE = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?", re.IGNORECASE)
_ROUNDED_FOR_SHOW = re.compile(r"\d[.,]\d\dE\+\d\d")
_LEVEL = re.compile(r"(.*?) ?(dB.*)?", re.IGNORECASE)
_TOTAL = re.compile(r"((grand )?totals?|sum|summe):?", re.IGNORECASE)
Value = TypeVar("Value")


class StationSheet:
    """Raises InvalidInputError if the file as a whole cannot be used."""

    def __init__(self, raw: bytes) -> None:
        table = parse_table(raw, is_data=lambda row: True)
        header, self.rows = _split(table.rows)
        if len(self.rows) > MOST_STATIONS:
            raise InvalidInputError.about(
                "", f"has more than the limit of {MOST_STATIONS} stations"
            )
        self._width = len(header.cells)
        self._columns = station_columns.find_columns(header.cells, header.line)
        # By their subject, so that each is given once.
        self.warnings: dict[str, str] = {}
        if self.rows and _TOTAL.fullmatch(self._cell(self.rows[-1], "name")):
            self.warnings["total"] = f"Ignored the totals in row {self.rows.pop().line}."
        if _is_in_a_code_page(raw):
            self.warnings["encoding"] = (
                "The file is not Unicode, and was read as Western European. If names look wrong, "
                "save it as CSV UTF-8."
            )
        numeric = (*HERTZ_FIELDS, "level_limit")
        numbers = (self._cell(row, field) for row in self.rows for field in numeric)
        # Only where commas part the cells is the point in `12.500` sure to be a decimal one.
        separator = "," if table.separator == "," else ";"
        self._numbers = Numerals(numbers, separator)
        used = {column.place for columns in self._columns.values() for column in columns}
        extra = [repr(cell[:40]) for at, cell in enumerate(header.cells) if cell and at not in used]
        if extra:
            self.warnings["extra"] = (
                f"Ignored the column{'s' * (len(extra) > 1)} {', '.join(extra)}."
            )

    def station(self, row: Row) -> dict[str, Any]:
        """The fields that the file has columns for. Raises ValueError."""
        if len(row.cells) > self._width:
            raise ValueError(
                "has more cells than the header; a cell with a comma in it needs quotation marks"
            )
        fields: dict[str, Any] = {"name": self._cell(row, "name"), **self._band(row)}
        if "tolerance" in self._columns:
            fields["tolerance"] = self._hertz(row, "tolerance")
        if "level_limit" in self._columns:
            fields |= self._read(row, "level_limit", lambda cell: self._level(row, cell)) or {
                "level_limit": None
            }
        return fields | self._position(row)

    def _column(self, field: str) -> Column:
        return self._columns[field][0]

    def _cell(self, row: Row, field: str) -> str:
        for column in self._columns.get(field, ()):
            cell = row.cells[column.place] if column.place < len(row.cells) else ""
            if cell and cell.lower() not in _NOTHING:
                return cell
        return ""

    def _read(self, row: Row, field: str, parse: Callable[[str], Value]) -> Value | None:
        try:
            return parse(cell) if (cell := self._cell(row, field)) else None
        except ValueError as error:
            raise ValueError(f"{self._column(field).heading[:40]}: {error}") from None

    def _band(self, row: Row) -> dict[str, float]:
        frequency, bandwidth = self._hertz(row, "frequency"), self._hertz(row, "bandwidth")
        if bandwidth is None:
            bandwidth = self._read(row, "designator", _designated)
        if frequency is None or bandwidth is None:
            start, stop = self._hertz(row, "start"), self._hertz(row, "stop")
            if start is None or stop is None:
                raise ValueError(f"has no {'frequency' if frequency is None else 'bandwidth'}")
            frequency = (start + stop) / 2 if frequency is None else frequency
            if not (start < stop and start <= frequency <= stop):
                raise ValueError("the stop must be above the start, and the frequency between them")
            bandwidth = stop - start if bandwidth is None else bandwidth
        return {"frequency": frequency, "bandwidth": bandwidth}

    def _hertz(self, row: Row, field: str) -> float | None:
        return self._read(row, field, lambda cell: self._in_hertz(cell, field, row.line))

    def _in_hertz(self, cell: str, field: str, line: int) -> float:
        if field == "bandwidth" and (designated := station_cells.designated_bandwidth(cell)):
            return designated
        column, text = self._column(field), self._with_point(cell)
        if field == "frequency" and _ROUNDED_FOR_SHOW.fullmatch(cell):
            doubt = f"Row {line}: {cell} may have been rounded by the spreadsheet."
            self.warnings.setdefault("rounded", doubt)
        if not _BARE.fullmatch(text):
            return float(parse_hertz(text))
        hertz = float(parse_hertz(f"{text} {column.unit}"))
        if column.unit:
            return hertz
        if hertz < _LOWEST_BARE.get(field, 0):
            likely = "kHz" if field == "bandwidth" else "MHz"
            raise ValueError(
                f"{cell[:40]} has no unit, and is unlikely in hertz; state the unit in the cell or "
                f"in the heading, such as '{column.heading[:40]} ({likely})'"
            )
        is_width = field in ("bandwidth", "tolerance")
        if self._has_other_units if is_width else hertz < _SURELY_HERTZ:
            doubt = f"The column {column.heading[:40]!r} states no unit, and was read in hertz."
            self.warnings.setdefault(field, doubt)
        return hertz

    @property
    def _has_other_units(self) -> bool:
        return "frequency" in self._columns and self._column("frequency").unit not in ("", "Hz")

    def _with_point(self, cell: str) -> str:
        try:
            return self._numbers.with_point(cell[:200])
        except ValueError as error:
            advice = "give it a fourth decimal, or write it without the separator"
            raise ValueError(f"{error}; {advice}") from None

    def _level(self, row: Row, cell: str) -> dict[str, Any]:
        parts = _LEVEL.fullmatch(self._with_point(cell))
        assert parts
        unit = parts[2] or self._cell(row, "level_units") or self._column("level_limit").unit
        return {"level_limit": parts[1], "level_units": station_columns.level_unit(unit or "dBm")}

    def _position(self, row: Row) -> dict[str, float | None]:
        if self._columns.keys() & {"latitude", "longitude"}:
            return {
                "latitude": self._read(row, "latitude", lambda c: station_cells.degrees(c, "NS")),
                "longitude": self._read(row, "longitude", lambda c: station_cells.degrees(c, "EW")),
            }
        if "position" not in self._columns:
            return {}
        latitude, longitude = self._read(row, "position", station_cells.position) or (None, None)
        return {"latitude": latitude, "longitude": longitude}


def _is_in_a_code_page(raw: bytes) -> bool:
    try:
        raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        return True
    return False


def _designated(cell: str) -> float:
    if (bandwidth := station_cells.designated_bandwidth(cell)) is None:
        raise ValueError(f"{cell[:40]!r} gives no bandwidth; write a designator such as 12K5F3E")
    return bandwidth


def _split(rows: tuple[Row, ...]) -> tuple[Row, list[Row]]:
    """The header, and the rows below it that are neither filler nor the header again."""
    above = enumerate(rows[:_MOST_ABOVE_HEADER])
    at = next((at for at, row in above if station_columns.is_header(row.cells)), None)
    if at is None:
        example = "Name, Frequency (MHz), Bandwidth (kHz)"
        raise InvalidInputError.about("", f"found no row of headings, such as: {example}")
    header = rows[at]
    below = [row for row in rows[at + 1 :] if row.cells != header.cells and not _is_filler(row)]
    if below and _holds_units(below[0]):
        units = below.pop(0).cells + ("",) * len(header.cells)
        merged = (f"{cell} {unit}".strip() for cell, unit in zip(header.cells, units, strict=False))
        header = Row(header.line, tuple(merged))
    return header, below


def _is_filler(row: Row) -> bool:
    is_comment = row.filled == 1 and row.cells[0].startswith("#")
    return is_comment or _NOTHING.issuperset(filter(None, row.cells))


def _holds_units(row: Row) -> bool:
    return any(map(station_columns.is_unit, row.cells)) and not re.search(r"\d", "".join(row.cells))
