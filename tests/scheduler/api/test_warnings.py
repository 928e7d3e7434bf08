import csv
import io
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from scheduler.loop import transactions
from scheduler.models import TaskResult
from scheduler.radio.messages import Outcome
from tests.support.doubtful import LOUD, finish_with, lose_points

RESULTS = "tasks/completed/entry/"
SPECTRUM = "frequency_domain_detection"


@pytest.fixture(params=["this release", "an earlier release"])
def overloaded(request, service, admin):
    admin.schedule(action=SPECTRUM, parameters=LOUD)
    service.run_due()
    if request.param == "an earlier release":
        TaskResult.objects.update(stored_warnings=None)
    return admin.json(f"{RESULTS}1/")


def rows_of(reply):
    return list(csv.DictReader(io.StringIO(reply.body.decode())))


def test_a_result_its_listing_and_its_metadata_give_the_same_warnings(overloaded, admin):
    (warning,) = overloaded["warnings"]
    assert warning.startswith("overload: ")
    assert admin.json(RESULTS)["results"] == [overloaded]
    assert overloaded["data"][0]["metadata"]["global"]["bandwatch:warnings"] == [warning]
    assert admin.json(overloaded["ieee"])[1]["warnings"] == [warning]


def test_the_csv_exports_name_the_kinds(overloaded, admin):
    table, lines = (admin.download(RESULTS + path) for path in ("1/1.csv", "rtl_power.csv"))
    assert table["Bandwatch-Warnings"] == lines["Bandwatch-Warnings"] == "overload"
    assert {row["warnings"] for row in rows_of(table)} == {"overload"}


def test_the_pages_mark_a_doubtful_result(overloaded, admin):
    for path in ("/", "/entries/entry/"):
        assert ">1 warning<" in admin.get(path, headers={"Accept": "text/html"}).text
    assert "<strong>Overload.</strong> The receiver" in admin.get("/entries/entry/1/").text
    assert admin.json("history/", entry="entry")["overloaded"] == [1]


def test_a_sound_result_has_none_anywhere(service, admin):
    admin.schedule(action=SPECTRUM)
    service.run_due()
    assert admin.json(f"{RESULTS}1/")["warnings"] == []
    table, lines = (admin.download(RESULTS + path) for path in ("1/1.csv", "rtl_power.csv"))
    assert "Bandwatch-Warnings" not in {*table.headers, *lines.headers}
    assert "warnings" not in rows_of(table)[0]
    assert "warning" not in admin.get("/entries/entry/").text


def test_a_running_and_a_failed_task_have_an_empty_list(service, admin):
    admin.schedule()
    now = timezone.now()
    result, _ = transactions.claim(now, now)
    assert admin.json(f"{RESULTS}1/")["warnings"] == []
    transactions.finish(result, Outcome.failure("gone"), now)
    assert admin.json(f"{RESULTS}1/")["warnings"] == []


def test_a_task_with_no_data_keeps_its_warnings(service, admin):
    admin.schedule(action="monitor_sigan")
    finish_with(service, ["overload: while it waited"])
    result = admin.json(f"{RESULTS}1/")
    assert (result["warnings"], result["data"]) == (["overload: while it waited"], [])


def test_a_warning_stays_text_in_pages_and_headers(service, admin):
    admin.schedule(action=SPECTRUM)
    finish_with(service, ['<i>\r\nµ\0: "><img src=x>'])
    assert admin.download(f"{RESULTS}rtl_power.csv")["Bandwatch-Warnings"] == "_i____"
    for path in ("/", "/entries/entry/", "/entries/entry/1/"):
        page = admin.get(path, headers={"Accept": "text/html"}).text
        assert "&quot;&gt;&lt;img src=x&gt;" in page
        assert "<img src=x" not in page


@pytest.mark.parametrize(
    "path",
    [RESULTS, f"{RESULTS}rtl_power.csv", "/", "/entries/entry/"],
)
def test_older_results_cost_a_listing_no_query_each(service, admin, path):
    admin.schedule(action=SPECTRUM, parameters={"nffts": 2})
    counts = []
    for more in (1, 3):
        for _ in range(more):
            admin.patch("schedule/entry/", {"is_active": True})
            service.run_due(timezone.now() + timedelta(milliseconds=5))
        TaskResult.objects.update(stored_warnings=None)
        with CaptureQueriesContext(connection) as queries:
            # An export's warnings are in its header. Its body reads each result's files anyway.
            admin.get(path, headers={"Accept": "text/html" if path == "/" else "*/*"})
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.django_db(transaction=True)
def test_the_migration_only_adds_columns():
    sql = call_command("sqlmigrate", "scheduler", "0002", stdout=io.StringIO())
    statements = [line for line in sql.splitlines() if not line.startswith("--")][1:-1]
    assert [" ADD COLUMN " in each for each in statements] == [True, True]


def test_the_schema_promises_warnings(service, admin):
    result = admin.json("schema/", format="json")["components"]["schemas"]["Result"]
    assert "warnings" in result["required"]
    assert result["properties"]["warnings"]["items"] == {"type": "string"}


@pytest.mark.parametrize("units", ["dBm", "watts", "volts"])
def test_what_was_not_measured_keeps_its_place_in_the_exports(service, admin, units):
    admin.schedule(action=SPECTRUM, parameters={"fft_size": 16, "units": units})
    service.run_due()
    lose_points(1, slice(3, 5))
    lost = [3 <= point < 5 for point in range(16)]
    rows = rows_of(admin.download(f"{RESULTS}1/1.csv"))
    assert [row["value"] == "" for row in rows] == lost * 5
    levels = admin.download(f"{RESULTS}rtl_power.csv").body.decode().strip().split(", ")[6:]
    assert [level == "nan" for level in levels] == lost
