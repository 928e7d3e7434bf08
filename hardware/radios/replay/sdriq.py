"""SDRangel's own format: a header of 32 bytes, and then the samples."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path

from hardware.radios.replay.encoding import Encoding
from hardware.radios.replay.tracks import Extent, Track, doubt

# The rate, the frequency, the time, the bits of I or Q, a zero, and a CRC-32 of all those.
_HEADER = struct.Struct("<IQQIII")
_ENCODINGS = {16: Encoding.of("i16"), 24: replace(Encoding.of("i32"), full_scale=2.0**23)}


def read_sdriq(path: Path, head: bytes, size: int) -> Track | None:
    """None if it is not one. The format has no signature, so its checksum or its suffix tells."""
    if len(head) < _HEADER.size:
        return None
    rate, frequency, _, bits, zero, checksum = _HEADER.unpack_from(head)
    intact = checksum == zlib.crc32(head[: _HEADER.size - 4])
    if bits not in _ENCODINGS or not (intact or (path.suffix.lower() == ".sdriq" and zero == 0)):
        return None
    damage = doubt(path, "fails its header's checksum, so its rate and frequency may be wrong")
    samples = Extent(_HEADER.size, size - _HEADER.size)
    doubts = () if intact else (damage,)
    return Track(path, (samples,), _ENCODINGS[bits], rate, frequency, (path.name,), doubts=doubts)
