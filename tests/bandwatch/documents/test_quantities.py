from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwatch.documents import quantities
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document, validate


class Values(Document):
    synonyms = {"centre": "frequency"}

    frequency: quantities.Hertz | None = None
    sample_count: quantities.Count | None = None
    gain: quantities.Decibels | None = None
    power: quantities.Dbm | None = None
    duration_ms: quantities.Milliseconds | None = None
    dwell: quantities.Seconds | None = None
    enabled: quantities.Flag = True
    serial: quantities.Text | None = None
    when: quantities.Time | None = None


@pytest.mark.parametrize(
    ("field", "typed", "expected"),
    [
        *(
            ("frequency", typed, 433_920_000)
            for typed in (
                "433.92 MHz",
                "433.92M",
                "433.92e6",
                " 433.92mhz ",
                "433920 kHz",
                ".43392\xa0GHz",
                "4.3392E+08",
                "433.92" + " " * 200 + "MHz",
                433.92e6,
            )
        ),
        ("frequency", "2.4 MS/s", 2_400_000),
        ("frequency", "1.001 kHz", 1001),
        ("sample_count", "320e3", 320_000),
        ("sample_count", 1024.0, 1024),
        ("gain", "14.53 dB", 14.53),
        ("power", "\N{MINUS SIGN}60 dBm", -60),
        ("duration_ms", "1.5 s", 1500),
        ("duration_ms", "250 \N{MICRO SIGN}s", 0.25),
        ("dwell", "20ms", 0.02),
        *(("enabled", typed, False) for typed in (0, "0", "False", " no ", "OFF")),
        ("enabled", None, True),
        ("serial", 1234, "1234"),
        ("when", "2024-01-02T04:00:00+01:00", datetime(2024, 1, 2, 3, tzinfo=UTC)),
        ("when", "2024-01-02 03:00:00", datetime(2024, 1, 2, 3, tzinfo=UTC)),
    ],
)
def test_values_as_people_type_them(field, typed, expected):
    assert getattr(validate(Values, {field: typed}), field) == expected


@pytest.mark.parametrize(
    ("field", "typed", "cause"),
    [
        ("frequency", "433,92 MHz", "cannot read '433,92 MHz'; write a number such as"),
        ("frequency", "1,000", "cannot read"),
        ("frequency", "5 dB", "cannot read"),
        ("frequency", "", "cannot read"),
        ("frequency", "0" * 100 + "5", "cannot read"),
        ("frequency", True, "not true"),
        ("frequency", -1, "greater than or equal to 0"),
        ("frequency", "2000 GHz", "less than or equal to"),
        ("frequency", 10**400, "number"),
        ("gain", "3 dBm", "cannot read"),
        ("dwell", float("nan"), "finite"),
        ("dwell", "1e999", "finite"),
        ("sample_count", 1.5, "integer"),
        ("enabled", 2, "boolean"),
        ("serial", "x" * 10_001, "at most 10000"),
        ("when", "0001-01-01T00:00:00+01:00", "years 1 to 9999"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_ambiguous_or_impossible_is_refused(field, typed, cause):
    with pytest.raises(InvalidInputError, match=f"^{field}: .*{cause}"):
        validate(Values, {field: typed})


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.integers(0, 10**10 - 1))
def test_a_frequency_in_a_message_can_be_typed_back(hertz):
    assert quantities.parse_hertz(quantities.format_hertz(hertz)) == hertz


@pytest.mark.parametrize("key", ["Sample_Count", "sample count", "sampleCount", "x:sample-count"])
def test_keys_in_any_case_and_spacing(key):
    assert validate(Values, {key: 3}).sample_count == 3


def test_a_key_given_twice_must_agree():
    assert validate(Values, {"frequency": 5, "centre": 5}).frequency == 5
    with pytest.raises(InvalidInputError, match="centre: given twice"):
        validate(Values, {"frequency": 5, "centre": 6})


@pytest.mark.parametrize("warnings", [None, []])
def test_a_mistyped_key_is_always_an_error_with_a_suggestion(warnings):
    with pytest.raises(InvalidInputError, match="frequncy: unknown key; did you mean 'frequency'"):
        validate(Values, {"frequncy": 5}, warnings)


def test_a_foreign_key_is_a_warning_only_where_warnings_are_collected():
    warnings = []
    validate(Values, {"agency": "us"}, warnings)
    assert warnings == ["ignored the unknown key 'agency'"]
    with pytest.raises(InvalidInputError, match=r"^agency: unknown key$"):
        validate(Values, {"agency": "us"})


def test_a_message_stays_short_and_printable_whatever_the_input():
    with pytest.raises(InvalidInputError) as refusal:
        validate(Values, {f"\ud800{n}" * 1000: 1 for n in range(1000)})
    assert len(refusal.value.problems) == 20
    assert len(str(refusal.value).encode()) < 2000
