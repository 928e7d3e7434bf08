import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from bandwatch.monitoring.emissions import station_cells
from bandwatch.monitoring.models import Emission, Station
from tests.support.sweeps import FIRST, Feed

HEAD = "Name,Frequency (MHz),Bandwidth (kHz)\n"


@pytest.fixture
def post(operator):
    def send(text, expect=201, query=""):
        body = text.encode() if isinstance(text, str) else text
        reply = operator.generic(
            "POST", f"stations/{query}", body, "text/csv", CONTENT_TYPE="text/csv"
        )
        assert reply.status_code == expect, reply.content
        return reply.json()

    return send


def stored(*fields):
    return list(Station.objects.values_list(*fields or ("name", "frequency", "bandwidth")))


def counts(reply):
    return reply["created"], reply["updated"], reply["deleted"]


@pytest.mark.parametrize(
    "text",
    [
        "name,frequency,bandwidth\nSüd,1433925000,12500",
        f"{HEAD}Süd,1433.925,12.5\n".encode("utf-16"),
        "Liste 2026\r\n\r\nCALL SIGN;Freq. [MHz];BW in kHz\r\nSüd;1.433,925;12,5",
        "station\tfrequency_khz\tbandwidth_hz\nSüd\t1.433.925\t12.500",
        'Name,Centre frequency (Hz),Width (Hz)\nSüd,"1,433,925,000","12,500"',
        "name;frequency (kHz);bandwidth\nSüd;1,433925 GHz;12,5k",
        "Callsign,Licensee,Tx Frequency MHz,Emission\n,Süd,1433.925,7K60FXE 12K5F3E",
        "name,MHz,bandwidth\nSüd,1433.925,12K5F3EJN",
        "name,start (MHz),stop (MHz)\nSüd,1433.91875,1433.93125",
        "name,frequency,bandwidth\n,MHz,kHz\nSüd,1433.925,12.5\n-,-,-\n# checked in May",
    ],
)
def test_lists_as_they_are_saved(post, text):
    assert post(text) == {"created": 1, "updated": 0, "deleted": 0, "warnings": []}
    assert stored() == [("Süd", 1_433_925_000, 12_500)]


def test_an_extra_column_is_ignored_and_says_nothing_of_the_decimal_mark(post):
    reply = post('Name,MHz,Bandwidth (kHz),Address\na,145.500,25,"12, High St"')
    assert reply["warnings"] == ["Ignored the column 'Address'."]
    assert stored() == [("a", 145.5e6, 25e3)]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,frequency,bandwidth\na,433920,12500", "'frequency' states no unit"),
        ("name,MHz,bandwidth\na,514,8000", "'bandwidth' states no unit"),
        ("name,frequency,bandwidth\na,4.34E+08,12500", "may have been rounded"),
        (f"{HEAD}a,433,25\nTotal,433,25", "Ignored the totals in row 3"),
        (f"{HEAD}Süd,433,25".encode("cp1252"), "read as Western European"),
        (f"{HEAD}a,433,25\na,433.0,25", "repeats an earlier row: row 3"),
    ],
)
def test_doubts_are_told(post, text, warning):
    (given,) = post(text)["warnings"]
    assert warning in given


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("name,frequency,bandwidth\na,433.92,25k", "row 2", "such as 'frequency (MHz)'"),
        ("name,MHz,bandwidth\na,433.92,12.5", "row 2", "such as 'bandwidth (kHz)'"),
        ("name;MHz;BW kHz\na;145,500;25", "row 2", "decimal mark or a thousands"),
        (f"{HEAD}a,433,25\n\nb,433,92,25", "row 4", "more cells than the header"),
        (f"{HEAD}a,433,25\na,433,50", "row 3", "name and frequency of row 2"),
        (f"{HEAD}a,433,25\nb,#REF!,25", "row 3", "Frequency (MHz): cannot read"),
        (f"{HEAD}a,433920000,25", "row 2", "frequency: "),
        (f"{HEAD}a,1,12500", "row 2", "Check the units"),
        (f"{HEAD},433,25", "row 2", "name: "),
        (f"{HEAD}a,433", "row 2", "has no bandwidth"),
        ("name,MHz,emission\na,433,F3E", "row 2", "gives no bandwidth"),
        ("name,from MHz,to MHz\na,434,433", "row 2", "above the start"),
        ("name,MHz,bw khz,lat,lon\na,433,25,52.5,", "row 2", "longitude: "),
        ("name,MHz\na,433", "row 1", "Bandwidth"),
        ("name,frequency MHz,frequency kHz,bw\na,1,2,3", "row 1", "mean the same"),
        ("a,433.92 MHz,25 kHz", "file", "no row of headings"),
        ("name\tkHz\tBW kHz\na\t433.920\t25", "row 2", "decimal mark or a thousands"),
        ("", "file", "empty"),
        (HEAD, "non_field_errors", "no station"),
    ],
)
def test_a_refusal_names_the_row_and_changes_nothing(post, text, place, cause):
    Station.objects.create(name="old", frequency=1e8, bandwidth=1e5)
    assert cause in post(text, 400, "?replace=true")[place][0]
    assert stored("name") == [("old",)]


@pytest.mark.parametrize(
    ("text", "hertz"),
    [("H002", 0.002), ("400HA1A", 400), ("2k40j3e", 2400), ("180KF3E", 180e3), ("1M25", 1.25e6),
     ("16K0 F3E", 16e3), ("5G65", 5.65e9), ("F3E", None), ("1K2F3E", None), ("12500", None)],
)  # fmt: skip
def test_designators(text, hertz):
    assert station_cells.designated_bandwidth(text) == hertz


def test_positions_and_limits(post):
    post(
        "name;MHz;bw khz;Lat;Long (deg);Level limit (dBµV/m)\n"
        "a;1;9;33°51'36\"S;151,210;54,5\nb;2;9;N 52 30.6;0.5 W;−60 dBm\nc;3;9;;;"
    )
    post('name,MHz,bw khz,position\nd,4,9,"52.52, -13.4"')
    assert stored("latitude", "longitude", "level_limit", "level_units") == [
        (pytest.approx(-33.86), 151.21, 54.5, "dBuV/m"),
        (pytest.approx(52.51), -0.5, -60, "dBm"),
        (None, None, None, "dBm"),
        (52.52, -13.4, None, "dBm"),
    ]


def test_posting_again_updates_and_replacing_deletes_and_emissions_follow(post):
    Feed().hear((FIRST + 1e6, 0, 30), times=3)
    first = f"{HEAD}a,431,25\nb,432,25"
    assert [counts(post(first)) for _ in range(2)] == [(2, 0, 0), (0, 0, 0)]
    assert Emission.objects.get().station.name == "a"
    Station.objects.update(tolerance=5)
    assert counts(post(f"{HEAD}b,432,50\nc,431,25", query="?replace=true")) == (1, 1, 1)
    assert stored("name", "bandwidth", "tolerance") == [("c", 25e3, None), ("b", 50e3, 5)]
    assert Emission.objects.get().station.name == "c"


def test_a_json_list(operator, viewer):
    good = {"name": "a", "frequency": "433.92 MHz", "bandwidth": 25e3, "owner": "x"}
    assert viewer.post("stations/", [good]).status_code == 403
    refused = operator.post("stations/", [good, good | {"frequency": 433.92}, 5]).json()
    assert (list(refused), "'433.92 MHz'" in refused["row 2"][0]) == (["row 2", "row 3"], True)
    assert operator.post("stations/?replace=true", good).status_code == 400
    assert operator.post("stations/", [good]).json()["warnings"] == [
        "Ignored the unknown field 'owner'."
    ]
    assert (
        counts(operator.post("stations/", operator.json("stations/")["results"]).json()) == (0,) * 3
    )


def test_a_browser_uploads_a_file_under_any_name(operator):
    browser = APIClient(enforce_csrf_checks=True)
    browser.force_login(operator.user)
    browser.cookies["csrftoken"] = token = "x" * 32

    def upload(*names, **fields):
        raw = f"{HEAD}Süd,433.92,25\r\n".encode("utf-16")
        form = {name: SimpleUploadedFile("list.csv", raw) for name in names} | fields
        return browser.post("/api/v1/stations/", form, format="multipart").status_code

    assert upload("any") == 403
    assert upload("one", "two", csrfmiddlewaretoken=token) == 400
    assert upload("any", csrfmiddlewaretoken=token) == 201
    assert upload(name="b", frequency="1G", bandwidth="1M", csrfmiddlewaretoken=token) == 201
    assert stored("name") == [("Süd",), ("b",)]


def test_a_body_that_is_cut_short_is_not_imported(operator):
    body = f"{HEAD}a,433,25\nb,434,25".encode()
    cut = {"wsgi.input": io.BytesIO(body[:-1])}
    reply = operator.post("stations/", body, content_type="text/csv", **cut)
    assert (reply.status_code, stored()) == (400, [])


def test_only_this_route_takes_the_longest_list(post, operator):
    text = HEAD + "".join(f"{'station ' * 6}{n},{100 + n / 80},12.5\n" for n in range(20_000))
    assert len(text) > 2**20
    assert counts(post(text)) == (20_000, 0, 0)
    assert "the limit is 20000" in str(post(f"{HEAD}a,433,25", 400))
    assert "limit of 20000" in str(post(f"{text}a,433,25", 400))
    post(bytes(8 * 2**20 + 1), 413)
    assert operator.post("watches/", text, content_type="text/csv").status_code == 413
    chunked = {"content_type": "text/csv", "HTTP_TRANSFER_ENCODING": "chunked"}
    assert operator.post("stations/", text, **chunked).status_code == 413
