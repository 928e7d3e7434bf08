"""Read CSV as spreadsheets and instruments really save it."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from bandwatch.documents.errors import InvalidInputError

MAX_BYTES = 8 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 256
# In order of preference, since a comma may also be a decimal mark.
_SEPARATORS = "\t;,|"
_SAMPLED_ROWS = 200
_DECLARATION = re.compile(r'"?sep=(.)"?[\t;,]*\n', re.IGNORECASE)
_NUMBER_AND_REST = re.compile(r"([+-]?[.,]?\d[\d.,]*)(.*)", re.ASCII | re.DOTALL)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


class Row(NamedTuple):
    # From 1, as an editor counts.
    line: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class Table:
    """Cells are trimmed, and no row is blank or has fewer cells than the header."""

    # Empty if the data begins at once.
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    # Titles and notes above the header.
    preamble: tuple[Row, ...] = ()
    separator: str = ","


class Numerals:
    """How a table writes numbers. Give it only their cells: `12, High St` has no decimal comma."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        numbers = filter(None, map(_split_number, cells))
        marks = {_evident_mark(each[1]) for each in numbers} - {None}
        self._decimal_mark = marks.pop() if len(marks) == 1 else None
        self._separator = separator

    def with_point(self, cell: str) -> str:
        """A number, and any unit after it, as Python writes it: `1.234,5 MHz` is `1234.5 MHz`.

        Other text is unchanged. Raises ValueError for a `1,234` that no other cell explains.
        """
        if not (match := _split_number(cell)):
            return cell
        digits, rest = match.groups()
        mark = _evident_mark(digits) or self._decimal_mark
        may_be_either = "," in digits or self._separator == ";"
        if mark is None and may_be_either and _THOUSANDS.fullmatch(digits):
            raise ValueError(f"{cell[:40]!r} may have a decimal mark or a thousands separator")
        whole, _, decimals = digits.partition(mark or ".")
        if _THOUSANDS.fullmatch(whole):
            whole = re.sub("[.,]", "", whole)
        return f"{whole}.{decimals}{rest}" if decimals else whole + rest


def _split_number(cell: str) -> re.Match[str] | None:
    plain = cell.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return _NUMBER_AND_REST.fullmatch(_SPACED_THOUSANDS.sub("", plain))


def _evident_mark(digits: str) -> str | None:
    """The decimal mark, if this number alone shows which it is."""
    marks: list[str] = re.findall("[.,]", digits)
    if _THOUSANDS.fullmatch(digits):
        return {".": ",", ",": "."}[marks[0]] if len(marks) > 1 else None
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else None


def parse_table(
    raw: bytes,
    *,
    is_data: Callable[[Row], bool] | None = None,
    max_bytes: int = MAX_BYTES,
    max_rows: int = MAX_ROWS,
) -> Table:
    """Raises InvalidInputError, which names the line where there is one.

    The header is the first row that is as wide as most. With `is_data`, it is instead the row
    above the first that holds data, which copes with any preamble and with no header at all.
    """
    if len(raw) > max_bytes:
        raise InvalidInputError.about("", f"larger than the limit of {max_bytes // 1024} KiB")
    text = _decode(raw)
    if declared := _DECLARATION.match(text):
        # Its line stays, so that the others keep their numbers.
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _find_separator(text)
    rows = list(islice(_rows(text, separator), max_rows + _SAMPLED_ROWS))
    if not rows:
        raise InvalidInputError.about("", "the file is empty")
    if is_data:
        first = next((index for index, row in enumerate(rows) if is_data(row)), len(rows))
    else:
        usual = _most_common([row.filled for row in rows[:_SAMPLED_ROWS]])
        first = 1 + next(index for index, row in enumerate(rows) if row.filled >= usual)
    if len(rows) - first > max_rows or len(rows) == max_rows + _SAMPLED_ROWS:
        raise InvalidInputError.about("", f"has more than the limit of {max_rows} rows")
    header = rows[first - 1].cells if first else ()
    padded = (Row(line, cells + ("",) * (len(header) - len(cells))) for line, cells in rows[first:])
    return Table(header, tuple(padded), tuple(rows[: max(first - 1, 0)]), separator)


def _decode(raw: bytes) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InvalidInputError.about("", "is a workbook; save its sheet as CSV")
    encoding = json.detect_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InvalidInputError.about("", f"is damaged {encoding.upper()}") from None
        # What Excel calls plain CSV in western Europe and the Americas.
        text = raw.decode("cp1252", errors="replace")
    text = re.sub(r"\r*\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InvalidInputError.about("", "is not text; save it as CSV")
    return text


def _find_separator(text: str) -> str:
    """The one that cuts the most rows into the same number of cells."""

    def agreeing(separator: str) -> int:
        try:
            rows = list(islice(_rows(text, separator), _SAMPLED_ROWS))
        except InvalidInputError:
            return 0
        return max(Counter(len(row.cells) for row in rows if row.filled > 1).values(), default=0)

    counts = {separator: agreeing(separator) for separator in _SEPARATORS}
    # A title with a comma in it must not tip the balance.
    enough = max(0.7 * max(counts.values()), 1)
    return next((separator for separator, count in counts.items() if count >= enough), ",")


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Without blank rows, or empty cells at the end of one."""
    lines = (line.rstrip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for written in reader:
            cells = [" ".join(cell.replace("\u200b", "").split()) for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                cause = f"has more than the limit of {MAX_COLUMNS} columns"
                raise InvalidInputError.about(f"line {line}", cause)
            if cells:
                yield Row(line, tuple(cells))
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"is not CSV ({error}); check its quotation marks"
        raise InvalidInputError.about(f"line {line}", cause) from None


def _most_common(counts: Sequence[int]) -> int:
    """The larger, of two that are equally common."""
    return max(Counter(counts).items(), key=lambda item: (item[1], item[0]))[0]
