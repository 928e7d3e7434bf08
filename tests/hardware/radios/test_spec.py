import pytest

from bandwatch.documents.errors import InvalidInputError
from hardware.radios.spec import parse_spec


def test_spaces_and_a_trailing_comma_are_forgiven():
    assert parse_spec(" Driver = uhd , serial=31A , ") == ("uhd", {"serial": "31A"})
    assert parse_spec("driver=Simulated").simulated


def test_a_value_may_hold_an_equals_sign():
    assert parse_spec("driver=replay,path=/f=1/a.cu8").arguments == {"path": "/f=1/a.cu8"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no driver"),
        ("serial=01", "names no driver"),
        ("driver=", "names no driver"),
        ("rtlsdr", "'rtlsdr' is not KEY=VALUE"),
        ("driver=rtlsdr,ppm=1,ppm=2", "ppm is given twice"),
    ],
)
def test_a_bad_spec_is_refused(text, message):
    with pytest.raises(InvalidInputError, match=message):
        parse_spec(text)
