"""Replies that do not fit in memory, and downloads that are resumed while results come and go."""

import io
import json
import re
import tarfile
import tracemalloc
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from scheduler.api import result_json
from scheduler.api.downloads import views as downloads
from scheduler.storage import archives

RESULTS = "tasks/completed/entry/"
ARCHIVE = f"{RESULTS}archive/"


@pytest.fixture
def run_more(service, admin):
    """Each task has three recordings."""
    parameters = {"frequency": [1e9, 2e9, 3e9], "duration_ms": 1, "sample_rate": 1e6}
    admin.schedule(action="iq", parameters=parameters, interval=1)
    moments = (timezone.now() + timedelta(seconds=number) for number in range(100))

    def run(count):
        for _ in range(count):
            service.run_due(next(moments))

    run(4)
    return run


@pytest.mark.parametrize("path", [f"{RESULTS}?limit=3&offset=1", f"{RESULTS}2/?dialect=scos"])
def test_a_streamed_reply_is_the_same_as_one_made_in_memory(run_more, admin, monkeypatch, path):
    whole = admin.json(path)
    monkeypatch.setattr(result_json, "LARGEST_IN_MEMORY", 100)
    monkeypatch.setattr(result_json, "RECORDINGS_AT_ONCE", 2)
    reply = admin.download(path)
    assert reply.streaming
    assert json.loads(reply.body) == whole


def test_a_listing_without_metadata_has_all_else_and_each_hash(run_more, admin):
    whole, light = (admin.json(RESULTS, metadata=wanted)["results"] for wanted in ("true", "false"))
    for recording in (each for result in whole for each in result["data"]):
        assert recording["sha512"] == recording["metadata"]["global"]["core:sha512"]
        recording["metadata"] = None
    assert light == whole
    assert "metadata" in admin.get(RESULTS, {"metadata": "perhaps"}).json()


@pytest.fixture(params=["short", "long"])
def length(request, monkeypatch):
    if request.param == "long":
        monkeypatch.setattr(downloads, "MEASURED_RECORDINGS", 2)
        monkeypatch.setattr(archives, "RESULTS_AT_ONCE", 1)


@pytest.mark.parametrize("dialect", ["ntia-2", "scos"])
def test_a_long_archive_has_the_same_bytes_but_no_length(run_more, admin, monkeypatch, dialect):
    short = admin.download(f"{ARCHIVE}?dialect={dialect}")
    monkeypatch.setattr(downloads, "MEASURED_RECORDINGS", 2)
    monkeypatch.setattr(archives, "RESULTS_AT_ONCE", 3)
    long = admin.download(f"{ARCHIVE}?dialect={dialect}")
    assert (long.body, long.has_header("Content-Length")) == (short.body, False)
    with tarfile.open(fileobj=io.BytesIO(long.body)) as tar:
        assert sum(name.endswith("-meta") for name in tar.getnames()) == 12


@pytest.mark.parametrize("length", ["long"], indirect=True)
def test_the_work_before_a_long_archives_first_byte_does_not_grow(run_more, admin, length):
    counts = []
    for more in (0, 6):
        run_more(more)
        with CaptureQueriesContext(connection) as queries:
            next(iter(admin.get(ARCHIVE).streaming_content))
        counts.append(len(queries))
    assert counts[0] == counts[1]
    with connection.cursor() as cursor:
        plans = [cursor.execute(f"EXPLAIN QUERY PLAN {each['sql']}").fetchall() for each in queries]
    assert not [step for plan in plans for *_, step in plan if re.match("SCAN|USE TEMP", step)]


@pytest.mark.parametrize("deleted", [1, 2, 4])
def test_if_range_fails_once_any_result_has_gone(run_more, admin, length, deleted):
    first = admin.download(ARCHIVE)
    resume = {"Range": "bytes=5000-", "If-Range": first["ETag"]}
    assert admin.download(ARCHIVE, **resume).body == first.body[5000:]
    admin.delete(f"{RESULTS}{deleted}/")
    assert admin.download(ARCHIVE, **resume).status_code == 200


def begin(caller, path):
    """A download that breaks off."""
    return next(iter(caller.get(path).streaming_content))


def resume_as_curl_does(caller, path, had):
    return caller.download(path, Range=f"bytes={len(had)}-")


def test_curl_resumes_an_archive_that_is_as_it_was(run_more, admin, viewer, length):
    pinned = f"{ARCHIVE}?task_id_min=2&task_id_max=4"
    whole, had = viewer.download(pinned).body, begin(admin, pinned)
    run_more(1)
    admin.delete(f"{RESULTS}1/")
    assert had + resume_as_curl_does(admin, pinned, had).body == whole


@pytest.mark.parametrize("change", ["deleted", "added"])
def test_curl_is_refused_one_that_has_changed_until_it_begins_again(
    run_more, admin, length, change
):
    had = begin(admin, ARCHIVE)
    admin.delete(f"{RESULTS}1/") if change == "deleted" else run_more(1)
    assert [resume_as_curl_does(admin, ARCHIVE, had).status_code for _ in range(2)] == [412, 412]
    begin(admin, ARCHIVE)
    assert resume_as_curl_does(admin, ARCHIVE, had).status_code == 412
    again = begin(admin, ARCHIVE)[:100]
    assert again + resume_as_curl_does(admin, ARCHIVE, again).body == admin.download(ARCHIVE).body


def test_a_later_download_does_not_vouch_for_an_earlier_one(run_more, admin):
    had = begin(admin, ARCHIVE)
    admin.delete(f"{RESULTS}1/")
    admin.download(ARCHIVE)
    assert resume_as_curl_does(admin, ARCHIVE, had).status_code == 412


def test_a_download_that_we_never_saw_begin_resumes_only_if_nothing_was_deleted(run_more, admin):
    assert resume_as_curl_does(admin, ARCHIVE, b"x").status_code == 206
    admin.delete(f"{RESULTS}1/")
    assert resume_as_curl_does(admin, ARCHIVE, b"x").status_code == 412


@pytest.mark.parametrize("units", ["dBm", "volts"])
def test_rtl_powers_long_lines_take_little_more_memory_than_their_data(service, admin, units):
    bins = 2**17
    parameters = {"fft_size": bins, "nffts": 1, "detector": "fft_mean_power", "units": units}
    admin.schedule(action="frequency_domain_detection", parameters=parameters)
    service.run_due()
    assert admin.download(f"{RESULTS}rtl_power.csv").body.count(b", ") == 5 + bins
    tracemalloc.start()
    try:
        sum(map(len, admin.get(f"{RESULTS}rtl_power.csv").streaming_content))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 6 * (4 * bins)
