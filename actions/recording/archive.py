"""SigMF archives as a list of pieces, so that any range of one can be streamed from the pairs."""

import tarfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from actions.recording.writer import DATA_SUFFIX, META_SUFFIX
from bandwatch.documents.files import Readable

CHUNK_BYTES = 2**18


class Piece(NamedTuple):
    size: int
    # A file, the bytes themselves, or a function that makes them when they are needed.
    source: Readable | bytes | Callable[[], bytes]

    @classmethod
    def of(cls, content: bytes) -> "Piece":
        return cls(len(content), content)


_END = Piece.of(bytes(2 * tarfile.BLOCKSIZE))


class Member(NamedTuple):
    name: str
    modified: int
    data: Piece
    meta: Piece


def archive_pieces(members: Sequence[Member]) -> Iterator[Piece]:
    return pieces_of(members[:-1], members[-1]) if members else iter([_END])


def pieces_of(others: Iterable[Member], last: Member) -> Iterator[Piece]:
    """An uncompressed tar, a folder to a recording. The same members give the same bytes.

    The `sigmf` package (1.14) pairs the first dataset with the last metadata, so the last
    recording's data comes first of all. NTIA's fork pairs each metadata with the dataset named
    just before it, so a hard link stands where that data would have been.
    """
    yield from _folder_and_data(last)
    is_alone = True
    for member in others:
        is_alone = False
        yield from _folder_and_data(member)
        yield from _file(member, META_SUFFIX, member.meta)
    if not is_alone:
        yield _link_to_data(last)
    yield from _file(last, META_SUFFIX, last.meta)
    yield _END


def _folder_and_data(member: Member) -> Iterator[Piece]:
    yield _header(member.name, member.modified, None)
    yield from _file(member, DATA_SUFFIX, member.data)


def _link_to_data(member: Member) -> Piece:
    """Under a hidden name of its own, since tar programs disagree about a link to itself."""
    info = tarfile.TarInfo(f"{member.name}/.{member.name}{DATA_SUFFIX}")
    info.type, info.linkname = tarfile.LNKTYPE, _path(member, DATA_SUFFIX)
    info.mtime = member.modified
    return Piece.of(info.tobuf(tarfile.PAX_FORMAT))


def _path(member: Member, suffix: str) -> str:
    return f"{member.name}/{member.name}{suffix}"


def _file(member: Member, suffix: str, content: Piece) -> Iterator[Piece]:
    yield _header(_path(member, suffix), member.modified, content.size)
    yield content
    yield Piece.of(bytes(-content.size % tarfile.BLOCKSIZE))


def _header(name: str, modified: int, size: int | None) -> Piece:
    def encode() -> bytes:
        info = tarfile.TarInfo(name)
        info.mtime = modified
        if size is None:
            info.type, info.mode = tarfile.DIRTYPE, 0o755
        else:
            info.size = size
        return info.tobuf(tarfile.PAX_FORMAT)

    # Encoding is slow, and a resumed download skips most headers. A plain one is one block.
    is_plain = len(name) < tarfile.LENGTH_NAME and name.isascii() and (size or 0) < 8**11
    return Piece(tarfile.BLOCKSIZE, encode) if is_plain and modified >= 0 else Piece.of(encode())


def stream(pieces: Iterable[Piece], start: int = 0, stop: int | None = None) -> Iterator[bytes]:
    """The bytes from `start` up to `stop`, as if the pieces were one file."""
    position = 0
    for piece in pieces:
        if stop is not None and position >= stop:
            return
        first = max(start - position, 0)
        end = piece.size if stop is None else min(stop - position, piece.size)
        position += piece.size
        if first >= end:
            continue
        if isinstance(piece.source, bytes):
            yield piece.source[first:end]
        elif callable(piece.source):
            yield piece.source()[first:end]
        else:
            yield from _read(piece.source, first, end)


def _read(path: Readable, position: int, end: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(position)
        while position < end:
            if not (chunk := file.read(min(CHUNK_BYTES, end - position))):
                raise OSError(f"{path} is shorter than its record says")
            position += len(chunk)
            yield chunk


def member_name(stem: str, number: int, *, alone: bool) -> str:
    """As scos-sensor names it: numbered unless it is the only recording in its archive."""
    return stem if alone else f"{stem}-{number}"
