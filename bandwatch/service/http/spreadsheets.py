"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable


def as_text(text: str | None) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text and text.lstrip()[:1] in "=+-@" else text or ""


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
