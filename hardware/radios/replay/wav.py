"""WAV and RF64, with I in the left channel and Q in the right.

The `wave` module reads neither floats nor RF64, SciPy plays one data chunk of many, and neither
gives the chunk that holds the frequency.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hardware.radios.replay.encoding import WAV_BYTES, Encoding
from hardware.radios.replay.tracks import Extent, Track, doubt

SIGNATURE = re.compile(rb"(RIFF|RF64|BW64)....WAVE", re.DOTALL)
# Nearly six hours from a KiwiSDR, which writes two for every 512 samples at 12 kS/s.
MAX_CHUNKS = 10**6

_FIRST_CHUNK = 12
_CHUNK = struct.Struct("<4sI")
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_MOST_CHUNK_READ = 2**16
_WRAP = 2**32
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_PCM, 2): "i16",
    (_PCM, 3): "i24",
    (_PCM, 4): "i32",
    (_FLOAT, 4): "f32",
    (_FLOAT, 8): "f64",
}


def read_wav(path: Path, size: int) -> Track:
    described: dict[bytes, bytes] = {}
    samples, end = [], _FIRST_CHUNK
    try:
        with path.open("rb") as file:
            for name, chunk in _chunks(file, size):
                end = chunk.offset + chunk.size
                if name == b"data":
                    samples.append(chunk)
                elif name in (b"fmt ", b"auxi"):
                    described[name] = file.read(min(chunk.size, _MOST_CHUNK_READ))
        encoding, rate = _format(described.get(b"fmt ", b""))
    except struct.error as error:
        raise ValueError("its WAV header is incomplete") from error
    frequency = _frequency(described.get(b"auxi", b""))
    unplayed = doubt(path, f"ends with {size - end} bytes that are in no chunk, and are not played")
    doubts = (unplayed,) if size - end > _CHUNK.size else ()
    names = (path.name,)
    return Track(path, tuple(samples), encoding, rate or None, frequency, names, doubts=doubts)


def _chunks(file: BinaryIO, file_size: int) -> Iterator[tuple[bytes, Extent]]:
    """Each with the file at the start of its content."""
    finished = _CHUNK.unpack(file.read(_CHUNK.size))[1] + _CHUNK.size == file_size
    position, long_size = _FIRST_CHUNK, 0
    for _ in range(MAX_CHUNKS):
        file.seek(position)
        header = file.read(_CHUNK.size)
        if len(header) < _CHUNK.size or not _CHUNK_NAME.match(header):
            return
        name, size = _CHUNK.unpack(header)
        position += _CHUNK.size
        left = file_size - position
        if name == b"ds64":
            _, long_size = struct.unpack("<QQ", file.read(16))
        elif name == b"data":
            size = _data_size(long_size if size == _WRAP - 1 else size, left, finished)
        yield name, Extent(position, min(size, left))
        position += min(size, left)
        # Some writers leave out the zero that pads an odd size.
        file.seek(position)
        if size % 2 and file.read(1) == b"\0":
            position += 1
    raise ValueError(f"has more than the limit of {MAX_CHUNKS} chunks")


def _data_size(stated: int, left: int, finished: bool) -> int:
    """A recorder that was cut off leaves a size of zero. One that passes 4 GiB lets it wrap."""
    if stated == 0 and not finished:
        return left
    return stated + max(left - stated, 0) // _WRAP * _WRAP


def _format(chunk: bytes) -> tuple[Encoding, int]:
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from("<H", chunk, 24)
    if channels != 2:
        raise ValueError(f"I and Q take two channels, and this WAV has {channels}")
    # Bits that do not fill their bytes are at the top of them.
    stored = code, (bits + 7) // 8
    if stored == (_PCM, 1):
        return WAV_BYTES, rate
    if stored not in _PARTS:
        raise ValueError(f"is a WAV of format {code} and {bits} bits; save it as PCM or floats")
    return Encoding.of(_PARTS[stored]), rate


def _frequency(auxi: bytes) -> float | None:
    """It follows two times of 16 bytes. SDR Console writes XML instead, usually in UTF-16."""
    text = auxi.replace(b"\0", b"")
    if text.lstrip(b"\xef\xbb\xbf\xff\xfe").startswith((b"<?xml", b"<SDR")):
        match = re.search(rb'RadioCenterFreq="(\d+(\.\d+)?)"', text)
        return float(match[1]) if match else None
    return (int.from_bytes(auxi[32:36], "little") or None) if len(auxi) >= 36 else None
