"""The client against what scos-sensor really does."""

import json
import lzma
import random
import time
from datetime import timedelta

import numpy as np
import pytest
import sigmf

from bandwatch.client import Client, ClientError, UnreachableError, WaitTimeoutError, waiting
from bandwatch.client.graphs import read_graphs
from bandwatch.client.pulling.collection_files import write_collections
from bandwatch.client.pulling.ledger import Ledger
from bandwatch.client.pulling.mirror import Mirror
from tests.support.scos_sensor import START, ScosSensor


@pytest.fixture
def scos():
    with ScosSensor() as sensor:
        yield sensor


@pytest.fixture
def client(scos, monkeypatch):
    monkeypatch.setattr(waiting, "CHECK_EVERY_S", 0)
    monkeypatch.setattr(waiting, "FIRST_POLL_S", 0.001)
    with Client(scos.url, "") as connected:
        yield connected


def asked(scos, method="GET", ending=""):
    return [r for r in scos.requests if r.method == method and r.url.path.endswith(ending)]


def test_schedule_wait_download_and_pull(scos, client, tmp_path):
    assert client.schedule("look", "fft") == client.schedule("look", "fft")
    assert list(client.results("look")) == []
    scos.run("look", data=np.array([1 + 2j], "<c8").tobytes())
    archive = client.download(client.wait("look"), tmp_path / "look.sigmf")
    assert list(sigmf.fromfile(archive).read_samples()) == [1 + 2j]
    assert Mirror(client, tmp_path).pull("look").fetched == 1
    pulled = Mirror(client, tmp_path, delete=True).pull("look")
    assert (pulled.fetched, pulled.deleted, scos.results["look"]) == (0, 1, {})
    assert list(sigmf.fromfile(tmp_path / "look_1.sigmf-meta").read_samples()) == [1 + 2j]


def test_what_it_would_drop_in_silence_is_not_sent(scos, client):
    with pytest.raises(ClientError, match="takes no parameters"):
        client.schedule("tuned", "fft", {"gain": 1})
    with pytest.raises(ClientError, match="no continuous entries"):
        client.schedule("always", "fft", continuous=True)
    assert scos.entries == {}


def test_it_cannot_show_or_end_a_task(client):
    for call in client.running, client.cancel:
        with pytest.raises(ClientError, match="cannot show or end a running task"):
            call()


def test_an_unfinished_result_is_left_alone_until_it_is_whole(scos, client, tmp_path):
    scos.add("steps")
    result = scos.begin("steps", scos.queue("steps"))
    scos.record(result, b"step one")
    mirror = Mirror(client, tmp_path, delete=True)
    pulled = mirror.pull()
    assert (pulled.fetched, pulled.deleted, pulled.unfinished) == (0, 0, 1)
    assert asked(scos, "DELETE") == asked(scos, ending="archive") == []
    shown = client.result("steps", 1)
    assert (shown.started, shown.finished, shown.duration) == (None, None, None)

    scos.record(result, b"step two")
    scos.finish(result)
    assert mirror.pull().deleted == 1
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*-data")} == {
        "steps_1-1.sigmf-data": b"step one",
        "steps_1-2.sigmf-data": b"step two",
    }


def test_a_task_that_takes_over_an_id_during_the_copy_is_not_deleted(scos, client, tmp_path):
    scos.add("again")
    scos.run("again")

    def start_anew(done, total):
        scos.add("again")
        scos.begin("again", scos.queue("again"))

    assert Mirror(client, tmp_path, True, lambda _: start_anew).pull().fetched == 1
    assert asked(scos, "DELETE") == []


def test_ids_that_recur_after_a_restart_are_pulled(scos, client, tmp_path):
    scos.add("band", interval=1)
    for second, status in enumerate(["failure", "success", "success"]):
        scos.run("band", status, second, data=b"before..")
    mirror = Mirror(client, tmp_path, delete=True)
    assert mirror.pull().deleted == 2
    scos.entries["band"]["next_task_id"] = 2
    for second in range(3):
        scos.run("band", at_s=60 + second, data=b"after...")
    assert mirror.pull().deleted == 3
    held = sorted(path.read_bytes() for path in tmp_path.glob("*-data"))
    assert held == [b"after..."] * 3 + [b"before.."] * 2


@pytest.mark.parametrize("delete", [False, True])
def test_a_pull_does_not_list_the_past_again(scos, client, tmp_path, delete):
    scos.add("band", interval=1)
    # A crash leaves one in progress for ever.
    scos.begin("band", scos.queue("band"))
    for _ in range(1000):
        scos.run("band", "failure")
    mirror = Mirror(client, tmp_path, delete)
    for _ in range(3):
        scos.run("band")
        scos.results_listed = 0
        pulled = mirror.pull()
        assert (pulled.fetched, pulled.deleted, pulled.unfinished) == (1, delete, 1)
    assert scos.results_listed < 30


def test_a_pull_ends_although_results_keep_coming(scos, client, tmp_path):
    scos.add("band", interval=1)
    for _ in range(12):
        scos.run("band")
    assert Mirror(client, tmp_path, True, lambda _: scos.run("band")).pull().deleted == 12
    assert list(scos.results["band"]) == list(range(13, 25))


@pytest.mark.parametrize("seed", range(3))
def test_deletions_between_pages_hide_no_result(scos, client, seed):
    chance = random.Random(seed)
    scos.add("band", interval=1)
    for _ in range(400):
        scos.run("band", "failure")
    stored = scos.results["band"]
    for task_id in chance.sample(range(1, 401), 100):
        del stored[task_id]
    first, seen = chance.randrange(1, 150), []
    expected = [task_id for task_id in stored if task_id >= first]
    for result in client.results("band", first):
        seen.append(result.task_id)
        if chance.random() < 0.7:
            del stored[chance.choice([each for each in stored if each <= result.task_id])]
    assert seen == expected


def test_wait_outlasts_a_queue_and_gives_the_last_task(scos, client):
    scos.add("long")
    scos.add("short", interval=1, stop="2030-01-01T00:00:02Z")
    scos.run("short")
    blocking = scos.begin("long", scos.queue("long"))
    last = scos.queue("short", is_last=True)
    with pytest.raises(WaitTimeoutError):
        client.wait("short", timeout=0.3)
    scos.finish(blocking)
    result = scos.begin("short", last)
    with pytest.raises(WaitTimeoutError):
        client.wait("short", timeout=0.1)
    scos.finish(result)
    assert client.wait("short").task_id == 2


def test_wait_gives_up_on_a_task_that_was_lost(scos, client):
    scos.add("lost")
    scos.queue("lost")
    with pytest.raises(ClientError, match="its last task, 1, has no result"):
        client.wait("lost", timeout=30)


def test_a_dead_scheduler_is_unhealthy_and_is_not_waited_for(scos, client):
    scos.add("failing", interval=1)
    scos.run("failing", "failure")
    assert client.status()["healthy"] is True
    scos.run("failing", "failure")
    assert client.status()["healthy"] is False
    assert "scheduler is dead" in client.schedule("never", "fft").warnings[0]
    with pytest.raises(ClientError, match="scheduler is dead"):
        client.wait("never", timeout=30)


def test_a_late_task_belongs_to_its_slot(scos, client, tmp_path):
    for folder, late_s in ("north", 0.1), ("south", 3.7):
        scos.add("band", interval=10)
        scos.add("once")
        scos.run("band", at_s=20 + late_s)
        scos.run("once", at_s=late_s)
        Mirror(client, tmp_path / folder).pull()
    slot = Ledger.read(tmp_path / "south").entries["band"].tasks[1].slot
    assert slot == START + timedelta(seconds=20)
    streams = {
        path.stem: len(json.loads(path.read_text())["collection"]["core:streams"])
        for path in write_collections(tmp_path)
    }
    assert streams == {"band_20300101T000020000Z": 2, "once_20300101T000000000Z": 2}


def test_an_archive_that_is_slow_to_build_is_asked_for_once(scos, client, tmp_path):
    scos.add("large")
    scos.run("large")
    result, scos.building_s = client.result("large", 1), 0.6
    with Client(scos.url, "", timeout=0.2) as hasty:
        assert hasty.download(result, tmp_path / "large.sigmf").exists()
    assert len(asked(scos, ending="archive")) == 1


def test_an_archive_that_never_comes_is_not_asked_for_again(scos, client, tmp_path, monkeypatch):
    monkeypatch.setattr("bandwatch.client.connection.BUILDING_TIMEOUTS", 2)
    scos.add("stuck")
    scos.run("stuck")
    result, scos.building_s = client.result("stuck", 1), 3
    with (
        Client(scos.url, "", timeout=0.2) as hasty,
        pytest.raises(UnreachableError, match=r"did not begin to send the archive in 0\.4 s"),
    ):
        hasty.download(result, tmp_path / "stuck.sigmf")
    assert len(asked(scos, ending="archive")) == 1


def test_once_an_archive_has_begun_the_usual_timeout_holds(scos, client, tmp_path):
    def stall(request, reply, start, write):
        start()
        time.sleep(3)
        write(reply.content)

    scos.add("stalled")
    scos.run("stalled")
    result, scos.send_body = client.result("stalled", 1), stall
    with Client(scos.url, "", timeout=0.2, retries=0) as hasty, pytest.raises(UnreachableError):
        hasty.download(result, tmp_path / "stalled.sigmf")


def test_asking_for_a_dialect_gets_a_warning(scos, client, tmp_path):
    scos.add("look")
    scos.run("look")
    with pytest.warns(UserWarning, match="ignores the dialect ntia-1"):
        client.download(client.wait("look"), tmp_path / "look.sigmf", dialect="ntia-1")


SEA = {
    "core:datatype": "rf16",
    "core:num_channels": 2,
    "ntia-algorithm:data_products": [
        {"name": "over time", "series": ["maximum", "mean"], "length": 2, "y_units": "dBm"},
        {"name": "levels", "length": 3, "x_units": "percent", "y_units": "dBm", "y_start": [-90]},
    ],
}


def test_the_sea_product_is_read_in_our_units(scos, client):
    first = [-50, -51, -60, -61.5, 1, 0.25, np.nan]
    second = [-70, np.nan, -80, -81, 0.5, np.nan, np.nan]
    data = lzma.compress(np.array(first + second, "<f2").tobytes())
    scos.add("sea")
    scos.run("sea", data=data, header=SEA, captures=[{"core:sample_start": n} for n in (0, 7)])
    graphs = client.graphs(client.wait("sea"))
    np.testing.assert_equal(
        [graph.series for graph in graphs],
        [
            {"maximum": [-50, -51], "mean": [-60, -61.5]},
            {"levels": [100, 25, 0]},
            {"maximum": [-70, np.nan], "mean": [-80, -81]},
            {"levels": [50, 0, 0]},
        ],
    )
    assert (list(graphs[1].x), graphs[1].units) == ([-90, -89, -88], "percent")


@pytest.mark.parametrize(
    ("data", "cause"),
    [(bytes(28), "not an XZ stream"), (lzma.compress(bytes(28))[:-9], "cut short")],
)
def test_a_damaged_sea_product_is_named(data, cause):
    with pytest.raises(ClientError, match=cause):
        list(read_graphs({"global": SEA, "captures": []}, data))
