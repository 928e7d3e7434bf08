import contextlib
import itertools
import json
import sqlite3

import httpx
import numpy as np
import pytest

from bandwatch.client import (
    Client,
    ClientError,
    CorruptDownloadError,
    RefusedError,
    Result,
    UnreachableError,
    WaitTimeoutError,
    listing,
)
from bandwatch.client.graphs import read_graphs
from bandwatch.client.pulling.mirror import Mirror
from tests.support.doubtful import LOUD
from tests.support.links import PoorLink, Relay
from tests.support.live import eventually
from tests.support.system import free_port

FUTURE = "2099-01-01T00:00:00Z"


@pytest.fixture
def client(live):
    with Client(live.url, live.token) as connected:
        yield connected


def run(client, name, action="iq", **parameters):
    client.schedule(name, action, parameters or {"duration_ms": 2})
    return client.wait(name)


def run_again(live, name):
    count = len(live.results(name))
    live.http.patch(f"schedule/{name}/", json={"is_active": True})
    live.finished(name, count + 1)


def pull(url, live, folder, name, **options):
    with Client(url, live.token) as through:
        return Mirror(through, folder, **options).pull(name)


def test_graphs_come_with_their_axes_and_units(client):
    result = run(
        client, "stats", "channel_statistics", frequency=np.array([1e9, 2e9]), duration_ms=20
    )
    psd, over_time, _, apd, second, *_ = client.graphs(result)
    assert (psd.x[psd.series["mean"].argmax()], psd.x_units, psd.units) == (1e9, "Hz", "dBm/Hz")
    assert (second.frequency, second.x[62]) == (2e9, 2e9)
    assert (list(over_time.x), over_time.x_units) == ([0, 0.01], "s")
    assert over_time.series["mean"] == pytest.approx(-60, abs=0.2)
    assert (apd.x_units, apd.units, np.interp(-70, apd.x, *apd.series.values())) == (
        "dBm",
        "percent",
        pytest.approx(100, abs=0.1),
    )


def test_an_overload_shows_on_the_result(client):
    assert run(
        client, "loud", frequency=3552e6, gain=60, preamp_enable=True, duration_ms=5
    ).overload
    assert not run(client, "quiet").overload


def test_warnings_come_with_a_result_and_its_graphs(client):
    result = run(client, "doubted", "frequency_domain_detection", **LOUD)
    assert [warning.partition(":")[0] for warning in result.warnings] == ["overload"]
    assert client.graphs(result)[0].warnings == result.warnings


def test_a_sensor_that_sends_no_warnings_has_none():
    assert Result(entry="old", task_id=1, status="success", started=FUTURE).warnings == []


def test_a_graph_keeps_nan_where_nothing_was_measured():
    products = [{"name": "trace", "length": 3}]
    metadata = {
        "global": {"core:datatype": "rf32_le", "ntia-algorithm:data_products": products},
        "captures": [{"core:sample_start": 0}],
    }
    (graph,) = read_graphs(metadata, np.array([1, np.nan, 3], "<f4").tobytes())
    np.testing.assert_equal(graph.series["trace"], [1, np.nan, 3])


def test_errors_carry_the_servers_message(client, live):
    with pytest.raises(RefusedError, match="frequency: 9 GHz is outside") as refusal:
        client.schedule("wrong", "iq", {"frequency": 9e9})
    assert refusal.value.status == 400
    with Client(live.url, "0" * 40) as stranger, pytest.raises(RefusedError, match="Invalid token"):
        stranger.actions()
    with (
        Client(f"http://127.0.0.1:{free_port()}", retries=1) as lost,
        pytest.raises(UnreachableError),
    ):
        lost.status()
    with pytest.raises(ClientError, match="not graphs"):
        client.graphs(run(client, "samples"))


def test_scheduling_is_safe_to_repeat_but_not_to_contradict(client):
    asked = {"start": FUTURE, "interval": 5, "relative_stop": 60}
    assert client.schedule("twice", "iq", **asked) == client.schedule("twice", "iq", **asked)
    with pytest.raises(ClientError, match="another set of parameters, interval"):
        client.schedule("twice", "iq", {"gain": 1}, **asked | {"interval": 6})
    with pytest.raises(WaitTimeoutError):
        client.wait("twice", timeout=0)
    assert client.cancel("twice").is_active is False
    assert client.schedule("twice", "iq", **asked).is_active is True


def test_a_reply_that_is_lost_makes_no_second_entry(live):
    replies = itertools.count()
    with (
        Relay(live.url, lambda _, reply: reply.content if next(replies) else None) as link,
        Client(link.url, live.token) as client,
    ):
        assert client.schedule("lost-reply", "monitor_sigan").name == "lost-reply"
    assert [request.method for request in link.requests] == ["POST", "POST", "GET"]


def test_results_are_paged_through(live, client, monkeypatch):
    run(client, "paged")
    for _ in range(4):
        run_again(live, "paged")
    monkeypatch.setattr(listing, "FIRST_PAGE", 2)
    monkeypatch.setattr(listing, "LONGEST_PAGE", 2)
    assert [result.task_id for result in client.results("paged")] == [1, 2, 3, 4, 5]
    assert [result.task_id for result in client.results("paged", 4)] == [4, 5]


def test_a_download_that_keeps_breaking_resumes_where_it_was(live, client, tmp_path):
    result = run(client, "broken")
    with (
        Relay(live.url, lambda _, reply: reply.content[:50_000]) as link,
        Client(link.url, live.token, retries=1) as poor,
    ):
        path = poor.download(result, tmp_path / "got.sigmf")
    assert path.read_bytes() == live.http.get("tasks/completed/broken/1/archive").content
    assert [each.headers.get("Range") for each in link.requests][:3] == [
        None,
        "bytes=49999-",
        "bytes=99998-",
    ]
    assert list(tmp_path.iterdir()) == [path]


def test_what_arrives_damaged_is_not_kept_and_nothing_is_deleted(live, client, tmp_path):
    result = run(client, "damaged")

    def damage(request, reply):
        body = reply.content
        return (
            body
            if "json" in reply.headers.get("Content-Type", "json")
            else body[:9000] + b"oops" + body[9004:]
        )

    with Relay(live.url, damage) as link, Client(link.url, live.token) as through:
        with pytest.raises(CorruptDownloadError):
            through.download(result, tmp_path / "got.sigmf")
        assert "SHA-512" in Mirror(through, tmp_path, delete=True).pull("damaged").errors[0]
    assert {path.name for path in tmp_path.iterdir()} == {".pulled.json", ".lock"}
    assert pull(live.url, live, tmp_path, "damaged").fetched == 1


def test_a_pull_fetches_only_what_is_new_or_missing(live, client, tmp_path):
    run(client, "kept", frequency=[1e9, 2e9], duration_ms=1)
    assert pull(live.url, live, tmp_path, "kept").fetched == 2
    run_again(live, "kept")
    with Relay(live.url) as link:
        assert pull(link.url, live, tmp_path, "kept").fetched == 2
    assert link.requests[2].url.params["task_id_min"] == "2"
    (tmp_path / "kept_1-2.sigmf-data").unlink()
    assert pull(live.url, live, tmp_path, "kept").fetched == 1
    assert pull(live.url, live, tmp_path, "kept").fetched == 0


def test_a_copy_that_has_rotted_is_fetched_again_before_the_original_is_deleted(
    live, client, tmp_path
):
    run(client, "rotted")
    pull(live.url, live, tmp_path, "rotted")
    path = tmp_path / "rotted_1.sigmf-data"
    original = path.read_bytes()
    path.write_bytes(bytes(len(original)))
    pulled = pull(live.url, live, tmp_path, "rotted", delete=True)
    assert (pulled.fetched, pulled.deleted, path.read_bytes()) == (1, 1, original)

    client.delete_entry("rotted")
    run(client, "rotted")
    assert pull(live.url, live, tmp_path, "rotted").fetched == 1
    assert (path.read_bytes(), len(list(tmp_path.glob("*.sigmf-data")))) == (original, 2)


def test_a_task_id_that_was_used_again_after_a_restore_is_fetched(live, client, tmp_path):
    run(client, "restored")
    pull(live.url, live, tmp_path, "restored")
    live.http.delete("tasks/completed/restored/")
    with contextlib.closing(sqlite3.connect(live.home / "db.sqlite3")) as database, database:
        database.execute(
            "UPDATE scheduler_scheduleentry SET next_task_id = 1 WHERE name = 'restored'"
        )
    run_again(live, "restored")
    assert pull(live.url, live, tmp_path, "restored").fetched == 1
    assert len(list(tmp_path.glob("restored_1*.sigmf-data"))) == 2


def test_a_second_pull_into_one_folder_is_refused(live, client, tmp_path):
    run(client, "overlap")

    def pull_meanwhile(name):
        with pytest.raises(ClientError, match="another pull"):
            pull(live.url, live, tmp_path, "overlap", delete=True)

    assert Mirror(client, tmp_path, watch=pull_meanwhile).pull("overlap").fetched == 1


def test_a_servers_names_cannot_lead_outside_the_folder(live, client, tmp_path):
    run(client, "honest")

    class Liar(Relay):
        def answer(self, request):
            request.url = request.url.copy_with(
                path=request.url.path.replace("../../evil", "honest")
            )
            reply = super().answer(request)
            if "/schedule/" in request.url.path:
                return type(reply)(
                    200, json=json.loads(reply.text.replace('"honest"', '"../../evil"'))
                )
            return reply

    with Liar(live.url) as link:
        assert pull(link.url, live, tmp_path / "a" / "b", "honest").fetched == 1
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {tmp_path / "a" / "b"}


class Release1(Relay):
    """Has no running task, ignores `metadata`, and drops `continuous`."""

    def answer(self, request):
        if "running" in request.url.path:
            return httpx.Response(404, json={"detail": "Not found."})
        request.url = request.url.copy_remove_param("metadata")
        reply = super().answer(request)
        if "json" not in reply.headers.get("Content-Type", "") or not reply.content:
            return reply
        newer = ("running", "continuous", "sha512", "bytes_per_day", "disk_full_at")
        body = reply.json(object_hook=lambda part: {k: part[k] for k in part if k not in newer})
        return httpx.Response(reply.status_code, json=body)


def test_release_1_is_pulled_but_gets_no_continuous_entry(live, tmp_path):
    with Release1(live.url) as link, Client(link.url, live.token) as client:
        with pytest.raises(ClientError, match="no continuous entries"):
            client.schedule("not-once", "iq", continuous=True)
        with pytest.raises(ClientError, match="cannot show or end a running task"):
            client.cancel()
        assert run(client, "older").recordings[0].metadata
        assert Mirror(client, tmp_path).pull("older").fetched == 1
        assert Mirror(client, tmp_path, delete=True).pull("older").deleted == 1
    assert live.http.get("schedule/not-once/").status_code == 404


def test_a_continuous_entry_is_waited_for_paused_and_resumed(client):
    asked = ("always", "time_domain_detection", {"number_of_samples": 1_000_000})
    entry = client.schedule(*asked, continuous=True)
    assert (entry.continuous, entry.interval, entry.bytes_per_day > 0) == (True, None, True)
    assert client.wait("always").status == "success"
    with pytest.raises(ClientError, match="another choice of continuous"):
        client.schedule(*asked)
    assert client.cancel("always").is_paused
    assert client.schedule(*asked, continuous=True).is_active
    client.cancel("always")
    eventually(lambda: client.running() is None)


def test_a_cancel_that_is_repeated_does_not_end_the_next_task(live, client, tmp_path):
    assert (client.running(), client.cancel()) == (None, None)
    for name in "first", "next":
        client.schedule(name, "iq", {"sample_rate": 1e6, "duration_ms": 60_000})
    task = eventually(client.running)
    assert (task.entry, task.task_id, task.action) == ("first", 1, "iq")
    pulled = Mirror(client, tmp_path, delete=True).pull("first")
    assert (pulled.unfinished, pulled.deleted) == (1, 0)

    def lose_the_reply(request, reply):
        if reply.status_code != 204:
            return reply.content
        eventually(lambda: getattr(client.running(), "entry", None) == "next")
        return None

    with Relay(live.url, lose_the_reply) as link, Client(link.url, live.token) as poor:
        assert poor.cancel().entry == "first"
    assert [request.method for request in link.requests] == ["GET", "DELETE", "DELETE"]
    assert client.wait("first").detail.startswith("cancelled")
    assert client.cancel().entry == "next"
    assert client.wait("next").status == "failure"


def test_wait_and_pull_fetch_only_the_metadata_that_they_keep(live, client, tmp_path):
    run(client, "lean", frequency=[1e9, 2e9], duration_ms=1)
    run_again(live, "lean")
    described = []

    def count(request, reply):
        described.append(reply.content.count(b'"core:datatype"'))
        return reply.content

    with Relay(live.url, count) as link, Client(link.url, live.token) as through:
        assert through.wait("lean").first_sample_time
        assert sum(described) == 2
        assert Mirror(through, tmp_path).pull("lean").fetched == 4
        assert Mirror(through, tmp_path, delete=True).pull("lean").deleted == 2
    assert sum(described) == 2 + 4


def test_metadata_too_long_for_the_link_comes_a_recording_at_a_time(live, client, tmp_path):
    result = run(client, "piecemeal", frequency=[1e9, 2e9], duration_ms=1)

    def cut(request, reply):
        return reply.content[: 100 if reply.content.count(b'"core:datatype"') > 1 else None]

    with Relay(live.url, cut) as link, Client(link.url, live.token, retries=0) as poor:
        assert Mirror(poor, tmp_path).pull("piecemeal").fetched == 2
    held = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("*-meta"))]
    assert held == [each.metadata for each in result.recordings]


def test_a_failure_is_reported_by_one_pull_only(live, client, tmp_path):
    def as_failure(reply):
        body = reply.json()
        for row in body.get("results", [body]):
            if row.get("task_id") == 1:
                row.update(status="failure", data=[], warnings=["overflow: samples were lost"])
        return httpx.Response(200, json=body)

    class FirstFailed(Relay):
        def answer(self, request):
            reply = super().answer(request)
            is_result = request.method == "GET" and request.url.path.endswith("/")
            return as_failure(reply) if is_result and reply.is_success else reply

    run(client, "once-failed")
    reports = []
    with FirstFailed(live.url) as link:
        for delete in True, True, False, True:
            run_again(live, "once-failed")
            link.requests.clear()
            pulled = pull(link.url, live, tmp_path, "once-failed", delete=delete)
            reports.append(sum("overflow" in warning for warning in pulled.warnings))
    assert reports == [1, 0, 0, 0]
    assert [r.url.params["task_id_min"] for r in link.requests if "limit" in r.url.params] == ["2"]
    assert [each["task_id"] for each in live.results("once-failed")] == [1]


def test_a_pull_gets_through_a_slow_link_that_drops_connections(live, client, tmp_path):
    result = run(client, "poor", frequency=[1e9, 2e9], duration_ms=1)
    originals = [
        live.http.get(f"tasks/completed/poor/1/{each.recording_id}.sigmf-data").content
        for each in result.recordings
    ]
    with PoorLink(live.url, bytes_per_second=1e6, lasts_bytes=60_000) as link:
        assert pull(link.url, live, tmp_path, "poor", delete=True).deleted == 1
    assert [path.read_bytes() for path in sorted(tmp_path.glob("*-data"))] == originals
    assert link.drops >= 3
    assert link.carried < 1.3 * sum(map(len, originals))


def test_a_listing_that_breaks_off_is_fetched_in_shorter_pages(live, client):
    run(client, "short-pages")
    for _ in range(2):
        run_again(live, "short-pages")
    room = len(live.http.get("tasks/completed/short-pages/").content) * 5 // 6
    with (
        Relay(live.url, lambda _, reply: reply.content[:room]) as link,
        Client(link.url, live.token, retries=0) as poor,
    ):
        assert [result.task_id for result in poor.results("short-pages")] == [1, 2, 3]
