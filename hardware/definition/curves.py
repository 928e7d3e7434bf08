"""Figures that depend on frequency, as tables in the definition or as makers supply them."""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator, model_validator

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document, fold, validate
from bandwatch.documents.quantities import (
    Decibels,
    PositiveHertz,
    Text,
    format_hertz,
    parse_hertz,
    parse_number,
)
from bandwatch.documents.tables import Numerals, Row, Table, parse_table
from hardware.radios.interface import Range, describe_hertz

# The most that a network analyser usually saves.
MAX_POINTS = 10_001
MAX_BYTES = 2**21
# A radio lands near a frequency, not on it.
_TOLERANCE = 1e-6
# Bare numbers that reach this are hertz. Smaller ones may as well be kHz, MHz or GHz.
_SURELY_HERTZ = 1e6
_DIPOLE_DBI = 2.15
_HERTZ = re.compile(r"(?<![a-z])[kmg]?hz|(?<=freq)[kmg]?hz|(?<=frequency)[kmg]?hz|(?<=^f)[kmg]hz")
_FREQUENCY = re.compile(rf"fr[eé][qck]|^f\b|{_HERTZ.pattern}")
_NUMBER = re.compile(r"[+\u2212-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?\s*([kmg]?hz|[kmg])?", re.IGNORECASE)
_DECIBELS = re.compile(r"\s*db(i|/m|\(1/m\))?$", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV")
# Columns that have the figure's name, and are something else.
_NOT_THE_FIGURE = re.compile(
    r"uncert|\bunc\b|toler|±|\+/-|return|s11|s22|phase|numeric|linear|ratio\)|\b(num|abs)\b"
    r"|magnet|s/m|pt/|/\(?(ohm|ω)|transmit"
)
_PER_LENGTH = re.compile(r"(/|\bper) ?\d* ?(k?m\b|met|ft|f[eo]{2}t|')")
_UNNAMED = re.compile(r"\W*(value|level|amplitude|correction)?\W*(db)?\W*")
_OVER_DIPOLE = re.compile(r"db\(?d|over (a )?dipole")


class Figure(NamedTuple):
    name: str
    # What its column is called.
    heading: str
    limits: Range


GAIN = Figure("gain", r"gain|gewinn|db[id]\b", Range(-100, 90))
ANTENNA_FACTOR = Figure(
    "antenna_factor", r"fa[ck]tor|(?<![a-z])a[cf]?fe?(?![a-z])|db ?[/(]1?/?m", Range(-60, 120)
)
CABLE_LOSS = Figure("cable_loss", r"loss|atten|dämpf|s21|s12", Range(0, 100))
ENR = Figure("enr", r"enr|excess", Range(-10, 60))
OF_ANTENNA = (GAIN, ANTENNA_FACTOR, CABLE_LOSS)


class Curve(Document):
    """Decibels against frequency. One that names a `file` has no points until that is read."""

    file: Text | None = None
    # Its heading, where the file leaves any doubt.
    column: Text | None = None
    points: Annotated[tuple[tuple[PositiveHertz, Decibels], ...], Field(max_length=MAX_POINTS)] = ()

    @field_validator("points", mode="before")
    @classmethod
    def _without_units(cls, given: Any) -> Any:
        pairs = list(given.items()) if isinstance(given, Mapping) else given
        if not isinstance(pairs, list):
            return pairs
        return [
            [each[0], without_unit(each[1])]
            if isinstance(each, list | tuple) and len(each) == 2
            else each
            for each in pairs
        ]

    @field_validator("points")
    @classmethod
    def _rising(cls, points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        rising = tuple(sorted(set(points)))
        for (hertz, one), (following, other) in pairwise(rising):
            if hertz == following:
                raise ValueError(f"{format_hertz(hertz)} is given twice, as {one:g} and {other:g}")
        return rising

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if not (self.file or self.points):
            raise ValueError("a table needs points, or a file")
        return self

    @cached_property
    def _columns(self) -> tuple[tuple[float, ...], ...]:
        return tuple(zip(*self.points, strict=True))

    def covers(self, hertz: ArrayLike) -> NDArray[np.bool_]:
        low, high = (self.points[0][0], self.points[-1][0]) if self.points else (1, 0)
        places = np.asarray(hertz)
        return (places >= low * (1 - _TOLERANCE)) & (places <= high * (1 + _TOLERANCE))

    def along(self, hertz: ArrayLike) -> NDArray[np.float64]:
        """Linear in decibels. Level beyond its ends, where nothing may be published."""
        frequencies, values = self._columns
        return np.asarray(np.interp(np.asarray(hertz, float), frequencies, values))

    def at(self, hertz: float) -> float | None:
        return float(self.along(hertz)) if self.covers(hertz) else None

    def gap(self, name: str, hertz: float) -> str:
        """Why it has no value there."""
        if not self.points:
            return f"{name} is in {self.file}, which could not be read"
        covered = describe_hertz([Range(self.points[0][0], self.points[-1][0])])
        return f"{self.file or name} covers {covered}, not {format_hertz(hertz)}"


def without_unit(decibels: Any) -> Any:
    return _DECIBELS.sub("", decibels) if isinstance(decibels, str) else decibels


def move_tables(given: dict[str, Any], *figures: Figure) -> dict[str, Any]:
    """A figure that is written as a table goes to the field `NAME_table`."""
    for name, _, _ in figures:
        value = given.get(name)
        if isinstance(value, str) and re.search(r"\.[a-z]{3,4}\s*$", value, re.IGNORECASE):
            # Not `3.dBi`.
            value = value if re.match(r"[\s+\d-]*\.db", value, re.IGNORECASE) else {"file": value}
        if isinstance(value, Mapping | list | tuple):
            is_whole = isinstance(value, Mapping) and any(map(Curve.field_named, value))
            given = given | {name: None, f"{name}_table": value if is_whole else {"points": value}}
    return given


def check_values(curve: Curve | None, figure: Figure) -> None:
    for hertz, value in curve.points if curve else ():
        if not figure.limits.holds(value):
            hint = "; a loss is a positive number" if figure is CABLE_LOSS and value < 0 else ""
            raise ValueError(
                f"{figure.name} is {value:g} at {format_hertz(hertz)}, and must be "
                f"{figure.limits.low:g} to {figure.limits.high:g}{hint}"
            )


def parse_csv(raw: bytes, named: Curve, figure: Figure) -> Curve:
    """`named` with the points of its file. Raises InvalidInputError."""
    table = parse_table(raw, is_data=_is_data, max_bytes=MAX_BYTES, max_rows=MAX_POINTS)
    if not (rows := [row for row in table.rows if not _is_note(row)]):
        raise InvalidInputError.about("", f"has no row with a frequency and its {figure.name}")
    headings = _headings(table)
    across = next((n for n, each in enumerate(headings) if _FREQUENCY.search(each)), 0)
    column = _value_column(headings, across, named.column, figure)
    unit = found[0] if (found := _HERTZ.search(headings[across])) else ""
    cells = (cell for row in rows for n, cell in enumerate(row.cells) if n in (across, column))
    numerals = Numerals(cells, table.separator)
    points = [_point(table, numerals, row, across, column, unit) for row in rows]
    has_units = unit or all(re.search("[kmgz]$", row.cells[across].lower()) for row in rows)
    if not has_units and max(points)[0] < _SURELY_HERTZ:
        cause = "its frequencies have no unit; head their column, say, Frequency (MHz)"
        raise InvalidInputError.about("", cause)
    if _OVER_DIPOLE.search(headings[column]):
        points = [(hertz, value + _DIPOLE_DBI) for hertz, value in points]
    if figure is CABLE_LOSS and re.search("s21|s12", headings[column]):
        points = [(hertz, 0 - value) for hertz, value in points]
    curve = validate(Curve, {"file": named.file, "column": named.column, "points": points})
    try:
        check_values(curve, figure)
    except ValueError as error:
        raise InvalidInputError.about("", str(error)) from None
    return curve


def _is_data(row: Row) -> bool:
    """So that a slip in the first row is reported, it is enough that it begins like data."""
    first = next(filter(None, row.cells))
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)
    return numbers > 1 or bool(_NUMBER.fullmatch(first) or _SPREADSHEET_ERROR.fullmatch(first))


def _is_note(row: Row) -> bool:
    """A comment, or a remark with no number among or below the figures."""
    if row.cells[0].startswith(("#", "!")):
        return not _SPREADSHEET_ERROR.fullmatch(row.cells[0])
    return not any(re.match(r"[+\u2212-]?[.,]?\d", cell) for cell in row.cells)


def _headings(table: Table) -> list[str]:
    """In lower case, one for each column. Units in a row of their own are joined to the names."""
    rows = [table.header]
    if table.preamble and all(
        re.fullmatch(r"\W*([kmg]?hz|db\S*)?\W*", c.lower()) for c in table.header
    ):
        rows.insert(0, table.preamble[-1].cells)
    if sum(map(bool, table.header)) < 2:
        rows = []
    width = max(len(row.cells) for row in table.rows if not _is_note(row))
    return [" ".join(row[n] for row in rows if n < len(row)).lower() for n in range(width)]


def _value_column(headings: list[str], across: int, wanted: str | None, figure: Figure) -> int:
    if len(headings) < 2:
        raise InvalidInputError.about("", "has one column; separate them with commas or tabs")
    others = {n: each for n, each in enumerate(headings) if n != across}
    if figure is CABLE_LOSS:
        others = {n: each for n, each in others.items() if not _PER_LENGTH.search(each)}
        if not others:
            cause = "has the loss per length; multiply it out to that of the whole cable"
            raise InvalidInputError.about("", cause)
    if wanted:
        found = [n for n, each in others.items() if fold(each) == fold(wanted)]
    else:
        usable = {n: each for n, each in others.items() if not _NOT_THE_FIGURE.search(each)}
        found = [n for n, each in usable.items() if re.search(figure.heading, each)]
        if not found and len(others) == 1:
            # Only if it does not say what it is, since another figure would put every level out.
            found = [n for n, each in usable.items() if _UNNAMED.fullmatch(each)]
    if len(found) != 1:
        listed = ", ".join(repr(each[:40]) for each in list(others.values())[:10])
        cause = f"which column is the {figure.name} in dB is not clear from {listed}"
        raise InvalidInputError.about("", f'{cause}; name it, as {{"file": …, "column": …}}')
    return found[0]


def _point(
    table: Table, numerals: Numerals, row: Row, across: int, column: int, unit: str
) -> tuple[float, float]:
    try:
        if max(across, column) >= len(row.cells) or not (row.cells[across] and row.cells[column]):
            raise ValueError("a cell is empty")
        if table.header and len(row.cells) > len(table.header) > 1:
            raise ValueError("has more cells than the header; quote a number with a comma in it")
        frequency, value = (numerals.with_point(row.cells[n]) for n in (across, column))
        hertz = parse_hertz(frequency + (unit if frequency[-1].isdecimal() else ""))
        return hertz, parse_number(without_unit(value))
    except ValueError as error:
        raise InvalidInputError.about(f"line {row.line}", str(error)) from None
