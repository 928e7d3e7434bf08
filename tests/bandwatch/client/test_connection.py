"""Deadlines, and downloads that resume."""

import socket
import time

import httpx
import pytest

from bandwatch.client import UnreachableError
from bandwatch.client.connection import Connection, sensor_name
from tests.support.links import Answering, PoorLink

OLD, NEW = b"o" * 100, b"n" * 100


class File(Answering):
    """Each request gets the next of `turns`: the content, its ETag, and how many bytes arrive."""

    def __init__(self, *turns, heeds_if_range=True):
        super().__init__()
        self.turns, self.heeds_if_range = iter(turns), heeds_if_range

    def answer(self, request):
        content, etag, self.arriving = next(self.turns)
        headers = {"ETag": etag} if etag else {}
        is_same = request.headers.get("If-Range") == etag or not self.heeds_if_range
        if "Range" not in request.headers or not is_same:
            return httpx.Response(200, content=content, headers=headers)
        first = int(request.headers["Range"].removeprefix("bytes=").removesuffix("-"))
        headers["Content-Range"] = f"bytes {first}-{len(content) - 1}/{len(content)}"
        return httpx.Response(206, content=content[first:], headers=headers)

    def send_body(self, request, reply, start, write):
        start()
        write(reply.content[: self.arriving])


def download(url, path, timeout_s=30, retries=3):
    connection = Connection(url, None, False, timeout_s, retries, sleep=lambda _: None)
    try:
        connection.download("file", {}, path)
    finally:
        connection.close()
    return path.read_bytes()


@pytest.mark.parametrize(
    ("turns", "heeds_if_range"),
    [
        pytest.param([(OLD, '"1"', 40), (NEW, '"2"', 100)], True, id="changed"),
        pytest.param([(OLD, '"1"', 40), *[(NEW, '"2"', 100)] * 2], False, id="If-Range dropped"),
        pytest.param([(OLD, 'W/"1"', 40), (NEW, 'W/"1"', 100)], True, id="weak ETag"),
        pytest.param([(NEW, '"1"', 40), (OLD, "", 60), (NEW, '"1"', 100)], True, id="no ETag"),
    ],
)
def test_two_versions_are_never_spliced(tmp_path, turns, heeds_if_range):
    with File(*turns, heeds_if_range=heeds_if_range) as server:
        assert download(server.url, tmp_path / "part") == NEW


def test_gains_count_after_the_file_has_changed(tmp_path):
    with File((OLD, '"1"', 90), *[(NEW, '"2"', 11)] * 10) as server:
        assert download(server.url, tmp_path / "part", retries=2) == NEW


def test_a_transfer_that_cannot_resume_is_tried_only_so_often(tmp_path):
    with File(*[(NEW, "", size) for size in range(1, 100)]) as server:
        with pytest.raises(UnreachableError):
            download(server.url, tmp_path / "part", retries=2)
        assert len(server.requests) == 3


def test_the_timeout_measures_silence_and_not_size(tmp_path):
    content = bytes(100_000)
    with File((content, "", None)) as server, PoorLink(server.url, 100_000, 10**6) as link:
        began = time.monotonic()
        assert download(link.url, tmp_path / "part", timeout_s=0.5, retries=0) == content
    assert time.monotonic() - began > 1


def test_connecting_may_take_the_whole_timeout(tmp_path, monkeypatch):
    allowed = []

    def connect(address, timeout, **options):
        allowed.append(timeout)
        raise TimeoutError

    monkeypatch.setattr(socket, "create_connection", connect)
    with pytest.raises(UnreachableError):
        download("http://127.0.0.1", tmp_path / "part", timeout_s=45, retries=0)
    assert allowed == [45]


def test_the_sensors_of_one_manager_have_names_of_their_own():
    urls = ["https://m.example/sensors/north", "https://m.example/sensors/b-2", "http://u@mast:80"]
    assert list(map(sensor_name, urls)) == ["north", "b-2", "mast:80"]
