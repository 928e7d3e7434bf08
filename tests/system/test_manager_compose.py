"""A manager of three web processes and two workers, which share only their servers."""

import contextlib
import io
import tarfile
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import httpx

from bandwatch import protocol
from tests.support.cluster import cluster
from tests.support.fleet import StandIn, recorded
from tests.support.live import eventually

IQ = {"action": "iq", "frequency": 433.9e6, "sample_rate": 1e6, "duration_ms": 5}


def test_results_go_in_through_any_process_and_are_served_from_the_bucket():
    with cluster() as manager, httpx.Client(headers={"X-Forwarded-Proto": "https"}) as proxy:
        webs = cycle([f"http://{web.env['BANDWATCH_BIND']}" for web in manager.webs])

        def send(path, body, headers):
            method = "GET" if body is None else "POST"
            return proxy.request(method, next(webs) + path, content=body, headers=headers)

        north = StandIn(send, manager.invite("north", "coast")).join()
        for name in ("band", "raw"):
            fields = {"action": "swept_tuned", "interval": 60, "upload": "all"}
            manager.post("campaigns/", name=name, tags=["coast"], **fields)
        samples = _deliver_in_chunks(north)
        _read_back(manager, samples)
        _race(manager, north, send)
        _do_without_redis(manager, north)

        for name in ("band", "raw"):
            manager.http.delete(f"{manager.url}/sensors/north/api/v1/tasks/completed/{name}/")
        # The chunks are left to the workers' next round.
        assert {key.split("/")[0] for key in manager.s3.keys()} <= {".uploads"}  # noqa: SIM118
        assert list(manager.folder.rglob("*.sigmf-*")) == []
        assert manager.log.read_text().count("Password:") == 1


def _deliver_in_chunks(north):
    def upload(route, whole):
        for first in range(0, len(whole), step := len(whole) // 3):
            chunk = whole[first : first + step]
            progress = north.ask(f"{route}&at={first}", protocol.Progress, chunk)
            assert progress.received == first + len(chunk)

    north.report()
    packed = north.pack("band", north.result("band"))
    upload(north.route_of(packed), packed)
    files, samples = recorded(**IQ)
    north.deliver("raw", north.result("raw", files))
    (wanted,) = (each for order in north.report().orders for each in order.holdings.wanted)
    upload(f"samples/{wanted.id}?size={len(samples)}", samples)
    return samples


def _read_back(manager, samples):
    http, (sweep,) = manager.http, manager.results_of("north", "band")[0]["data"]
    assert http.get(sweep["sigmf_meta"]).content == recorded()[0]["metadata"]
    assert len(http.get(sweep["csv"]).raise_for_status().text.splitlines()) > 1001
    assert eventually(lambda: manager.held("north", "history/", entry="band")["counts"]) == [1]

    eventually(lambda: not manager.results_of("north", "raw")[0]["data"][0]["whereabouts"])
    (iq,) = manager.results_of("north", "raw")[0]["data"]
    assert iq["sigmf_data"].startswith(f"{manager.url}/sensors/north/")
    part = http.get(iq["sigmf_data"], headers={"Range": "bytes=10000-29999"})
    assert (part.status_code, part.content) == (206, samples[10_000:30_000])
    whole = http.get(iq["archive"]).content
    assert http.get(iq["archive"], headers={"Range": "bytes=20000-"}).content == whole[20_000:]
    with tarfile.open(fileobj=io.BytesIO(whole)) as archive:
        (data,) = (each for each in archive if each.name.endswith(".sigmf-data"))
        assert archive.extractfile(data).read() == samples


def _race(manager, north, send):
    """Sensors join and deliver while campaigns are made and changed. No lock may lose either."""

    def join(number):
        StandIn(send, manager.invite(f"mast-{number}", "coast")).join()

    def post(number):
        manager.post("campaigns/", name=f"race-{number}", tags=["coast"], action="iq")
        change = {"upload": ("products", "all")[number % 2]}
        manager.http.patch("campaigns/raw/", json=change).raise_for_status()

    def deliver():
        for _ in range(6):
            north.deliver("raw", north.result("raw", recorded(**IQ)[0]))
            north.report()

    with ThreadPoolExecutor(8) as pool:
        jobs = [pool.submit(deliver), *(pool.submit(f, n) for n in range(6) for f in (join, post))]
    assert [job.exception() for job in jobs] == [None] * 13
    assert [len(manager.get(f"campaigns/race-{n}/")["states"]) for n in range(6)] == [7] * 6


def _do_without_redis(manager, north):
    with contextlib.ExitStack() as away:
        manager.redis.stop()
        away.callback(manager.redis.start)
        north.deliver("band")
        with manager.logged_in() as browser:
            # Without the web process for people, the proxy takes the sensors' in turn.
            manager.webs[0].stop()
            away.callback(manager.webs[0].start)
            assert {browser.get("/api/v1/users/me/").status_code for _ in range(4)} == {200}
    eventually(lambda: manager.held("north", "history/", entry="band")["counts"] == [2])
