"""A preview's values in few bytes: tenths, which is all that a picture shows, compressed."""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

NOT_MEASURED = -(2**15)
# Format 1 stored plain float32. This would be a NaN of a kind that no arithmetic gives.
_PACKED = b"\x01\xb0\xff\x7f"
_RAW_DEFLATE = -15
# Between neighbouring points, and above their median.
_RAGGED_DB, _FLOOR_DB = 0.5, 3


def in_tenths(values: ArrayLike) -> NDArray[np.int16]:
    tenths = np.nan_to_num(np.clip(np.asarray(values) * 10, -30_000, 30_000), nan=NOT_MEASURED)
    return np.asarray(np.rint(tenths), "<i2")


def with_coarse_noise(levels: ArrayLike) -> NDArray[np.floating]:
    """A ragged floor in half decibels, since its tenths are random and would not compress."""
    values = np.array(levels, float)
    measured = values[np.isfinite(values)]
    if len(measured) > 1 and np.median(np.abs(np.diff(measured))) > _RAGGED_DB:
        floor = values < np.median(measured) + _FLOOR_DB
        values[floor] = np.rint(2 * values[floor]) / 2
    return values


def pack(values: ArrayLike) -> bytes:
    # The low bytes and then the high ones, which hardly vary.
    planes = in_tenths(values).view(np.uint8).reshape(-1, 2).T.tobytes()
    half = len(planes) // 2
    compressor = zlib.compressobj(wbits=_RAW_DEFLATE, strategy=zlib.Z_RLE)
    low = compressor.compress(planes[:half]) + compressor.flush(zlib.Z_BLOCK)
    return _PACKED + low + compressor.compress(planes[half:]) + compressor.flush()


def unpack(stored: bytes | memoryview) -> NDArray[np.float32]:
    if not (raw := bytes(stored)).startswith(_PACKED):
        return np.frombuffer(raw, "<f4")
    planes = np.frombuffer(zlib.decompress(raw[len(_PACKED) :], _RAW_DEFLATE), np.uint8)
    tenths = planes.reshape(2, -1).T.copy().view("<i2").reshape(-1)
    return np.where(tenths == NOT_MEASURED, np.nan, tenths / 10).astype(np.float32)
