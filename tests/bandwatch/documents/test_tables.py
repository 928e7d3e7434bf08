import pytest

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.tables import Numerals, parse_table

CLEAN = "Name,Level (dBµV)\nCafé,1.5\nMast,-20\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(CLEAN.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode() + b"\x1a",
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", " , ").replace("\n", ",,\n").encode(),
        CLEAN.replace("1.5", '"1,5"').replace("-", "\N{MINUS SIGN}").encode(),
        f"sep=:\n{CLEAN.replace(',', ':')}".encode("utf-8-sig"),
        f"A survey\n\n{CLEAN},\n\n".encode(),
    ],
)
def test_every_way_of_saving_reads_the_same(raw):
    table = parse_table(raw)
    assert table.header == ("Name", "Level (dBµV)")
    numerals = Numerals((row.cells[1] for row in table.rows), table.separator)
    found = [(name, numerals.with_point(level)) for _, (name, level) in table.rows]
    assert found == [("Café", "1.5"), ("Mast", "-20")]


def test_rows_keep_their_lines_and_are_as_wide_as_the_header():
    table = parse_table(b'sep=;\na;b\n\n"two\nlines";1\nshort\nc;2\n')
    assert table.rows == ((4, ("two lines", "1")), (6, ("short", "")), (7, ("c", "2")))


def test_the_header_can_be_found_from_where_the_data_begins():
    def parse(raw):
        return parse_table(raw, is_data=lambda row: row.cells[0].isdecimal())

    table = parse(b"Model,X1\nSerial,7\nMHz,dB\n1,2\n")
    assert (table.header, len(table.preamble), len(table.rows)) == (("MHz", "dB"), 2, 1)
    assert parse(b"1,2\n3,4\n").header == ()


@pytest.mark.parametrize(
    ("cell", "beside", "number"),
    [
        ("1.234,5 MHz", "1", "1234.5 MHz"),
        ("1,234.5", "1", "1234.5"),
        ("1\xa0234,5", "1", "1234.5"),
        ("1,000,000", "1", "1000000"),
        ("1,234", "0,5", "1.234"),
        ("1,234", "0.5", "1234"),
        ("1.234", "0,5", "1234"),
        ("1,5E+09", "1", "1.5E+09"),
        ("1.2.3", "1", "1.2.3"),
        ("none", "1", "none"),
    ],
)
def test_the_decimal_mark_is_told_from_the_whole_table(cell, beside, number):
    (row,) = parse_table(f"a;b\n{cell};{beside}\n".encode()).rows
    assert Numerals(row.cells, ";").with_point(row.cells[0]) == number


def test_a_number_that_may_be_either_is_not_guessed():
    with pytest.raises(ValueError, match="decimal mark or a thousands separator"):
        Numerals(["1,234", "5"], ";").with_point("1,234")


@pytest.mark.parametrize(
    ("raw", "limits", "cause"),
    [
        (b" \n,,\n", {}, "empty"),
        (b"PK\x03\x04rest", {}, "workbook"),
        (b"some\0bytes", {}, "not text"),
        (b'a,b\n1,2\n"open,3\n4,5\n', {}, "line 3: is not CSV"),
        (b"sep=,\n" + b"a," * 300, {}, "line 2: has more than the limit of 256 columns"),
        (b"a,b\n" * 5, {"max_rows": 3}, "limit of 3 rows"),
        (b"a,b\n" * 600, {"max_bytes": 2048}, "limit of 2 KiB"),
    ],
)
def test_what_is_refused(raw, limits, cause):
    with pytest.raises(InvalidInputError, match=cause):
        parse_table(raw, **limits)
