import io
import itertools
import subprocess
import tarfile

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

from actions.recording import archive
from actions.recording.archive import Member, Piece, archive_pieces, member_name, stream
from actions.recording.dialects import DIALECTS, encode
from actions.recording.writer import pair_paths
from bandwatch.client import archives
from tests.support.system import program

MODIFIED = 1_700_000_000
DATA = np.random.default_rng(0).bytes(archive.CHUNK_BYTES + 1000)


def whole(members):
    return b"".join(stream(archive_pieces(members)))


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    path = tmp_path_factory.mktemp("archive") / "data"
    path.write_bytes(DATA)
    return [
        Member("survey_1-1", MODIFIED, Piece(len(DATA), path), Piece.of(b"{}")),
        Member("é" * 80, MODIFIED, Piece.of(bytes(512)), Piece(3, lambda: b"{ }")),
    ]


def test_each_recording_has_a_folder_with_its_pair(members):
    with tarfile.open(fileobj=io.BytesIO(whole(members)), mode="r:") as tar:
        first, second = "survey_1-1", "é" * 80
        assert {each.name: each.isdir() or tar.extractfile(each).read() for each in tar} == {
            first: True,
            f"{first}/{first}.sigmf-data": DATA,
            f"{first}/{first}.sigmf-meta": b"{}",
            second: True,
            f"{second}/{second}.sigmf-data": bytes(512),
            f"{second}/.{second}.sigmf-data": bytes(512),
            f"{second}/{second}.sigmf-meta": b"{ }",
        }
        assert len(tar.getnames()) == 7
        assert {each.mtime for each in tar} == {MODIFIED}


def numbered(count):
    return [
        Member(f"r-{n}", MODIFIED, Piece.of(b"%d" % n * 2048), Piece.of(b'{"n": %d}' % n))
        for n in range(1, count + 1)
    ]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_reader_that_pairs_neighbours_as_ntias_does_gets_every_recording(tmp_path, count):
    (tmp_path / "a.sigmf").write_bytes(whole(numbered(count)))
    tar = [program("tar", "tar"), "-xvf", "a.sigmf"]
    names = subprocess.check_output(tar, cwd=tmp_path, text=True).split()
    assert [
        ((tmp_path / before).read_bytes(), (tmp_path / name).read_bytes())
        for before, name in itertools.pairwise(names)
        if before.endswith(".sigmf-data") and name.endswith(".sigmf-meta")
    ] == [(each.data.source, each.meta.source) for each in numbered(count)]


def test_our_client_gets_each_recording_once_and_in_order():
    pairs = archives.pairs(io.BytesIO(whole(numbered(3))))
    assert [(meta["n"], data.read(1)) for meta, data in pairs] == [(1, b"1"), (2, b"2"), (3, b"3")]


@pytest.mark.parametrize(("count", "links"), [(1, 0), (2, 1), (5, 1)])
def test_no_data_is_sent_twice(count, links):
    # Three headers, four blocks of data and one of metadata to each, and two blocks at the end.
    assert len(whole(numbered(count))) == 512 * (8 * count + links + 2)


def test_an_archive_of_nothing_is_an_empty_tar():
    assert whole([]) == bytes(1024)


def test_the_length_is_known_beforehand_for_a_name_of_any_length():
    for length in range(1, 130):
        members = [Member("a" * length, MODIFIED, Piece.of(b"x"), Piece.of(b"y"))]
        assert sum(piece.size for piece in archive_pieces(members)) == len(whole(members))


@pytest.mark.parametrize("size", [8**11 - 1, 8**11])
def test_a_file_too_large_for_a_plain_header_starts_where_tar_expects_it(size):
    pieces = list(archive_pieces([Member("a", MODIFIED, Piece(size, b""), Piece.of(b""))]))
    with tarfile.open(fileobj=io.BytesIO(b"".join(stream(pieces[:2]))), mode="r:") as tar:
        _, data = tar.next(), tar.next()
    assert (data.size, data.offset_data) == (size, pieces[0].size + pieces[1].size)


# Near the headers at either end, or anywhere.
POSITIONS = (
    st.integers(0, 2000) | st.integers(0, len(DATA)) | st.integers(0, 9000).map(len(DATA).__add__)
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(start=POSITIONS, stop=st.none() | POSITIONS)
def test_any_range_is_that_slice_of_the_whole(members, start, stop):
    assert b"".join(stream(archive_pieces(members), start, stop)) == whole(members)[start:stop]


def test_a_resumed_download_reads_nothing_that_it_skips(tmp_path):
    pieces = [Piece(10, tmp_path / "absent"), Piece.of(b"rest"), Piece(10, tmp_path / "absent")]
    assert b"".join(stream(pieces, 10, 14)) == b"rest"


def test_a_file_shorter_than_its_record_breaks_the_download(tmp_path):
    (tmp_path / "data").write_bytes(b"abc")
    with pytest.raises(OSError, match="shorter than its record"):
        list(stream([Piece(4, tmp_path / "data")]))


def test_only_one_of_several_recordings_is_numbered():
    assert member_name("survey_3", 1, alone=True) == "survey_3"
    assert member_name("survey_3", 1, alone=False) == "survey_3-1"


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("count", [1, 2])
def test_an_archive_opens_in_sigmf(measured, tmp_path, dialect, count):
    result = measured("iq")
    members = [
        Member(
            f"{'long' * 30}-{each.number}",
            MODIFIED,
            Piece(each.size, pair_paths(result.directory, "test", each.number)[0]),
            Piece.of(encode(each, dialect)),
        )
        for each in result.recordings[:count]
    ]
    (tmp_path / "a.sigmf").write_bytes(whole(members))
    opened = sigmf.fromfile(str(tmp_path / "a.sigmf"))
    opened.validate()
    # The package gives the last recording.
    np.testing.assert_array_equal(opened.read_samples(), result.data(count))
