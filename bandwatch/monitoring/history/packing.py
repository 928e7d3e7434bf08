"""Arrays in few bytes. This is a stored format."""

import numpy as np
import zstandard
from numpy.typing import ArrayLike, NDArray

from bandwatch.monitoring.spectrum import Indices, Values

TENTHS, HUNDREDTHS = 10, 100
NOT_MEASURED = -(2**15)
# Beyond any level that a radio reads, and within 16 bits of hundredths.
_LIMIT = 320
# Added to the differences, so that a small negative one does not change the high byte.
_BIAS = 128
_EFFORT = 1


def in_steps(values: ArrayLike, per_unit: int) -> NDArray[np.int16]:
    steps = np.rint(np.clip(values, -_LIMIT, _LIMIT) * per_unit)
    return np.where(np.isnan(steps), NOT_MEASURED, steps).astype("<i2")


def pack_values(values: ArrayLike, per_unit: int) -> bytes:
    """Levels or percentages, as the differences between neighbours."""
    differences = np.diff(in_steps(values, per_unit), prepend=np.int16(0)) + np.int16(_BIAS)
    return bytes([per_unit]) + _compress(differences)


def unpack_values(data: bytes) -> Values:
    steps = np.cumsum(_expand(data[1:], 2).view("<i2") - np.int16(_BIAS), dtype=np.int16)
    values = steps / np.float32(data[0])
    if steps.min() == NOT_MEASURED:
        values[steps == NOT_MEASURED] = np.nan
    return values


def pack_counts(counts: Indices) -> bytes:
    narrow = counts.astype(np.min_scalar_type(counts.max(initial=0)).newbyteorder("<"))
    return bytes([narrow.itemsize]) + _compress(narrow)


def unpack_counts(data: bytes) -> Indices:
    return _expand(data[1:], data[0])


def _compress(numbers: Indices) -> bytes:
    """All the lowest bytes first and all the highest last, since those hardly vary."""
    planes = numbers.view(np.uint8).reshape(-1, numbers.itemsize).T
    return zstandard.compress(planes.tobytes(), _EFFORT)


def _expand(data: bytes, width: int) -> Indices:
    planes = np.frombuffer(zstandard.decompress(data), np.uint8).reshape(width, -1)
    numbers: NDArray[np.unsignedinteger] = planes[-1].astype(f"<u{width}")
    for plane in planes[-2::-1]:
        numbers <<= 8
        numbers |= plane
    return numbers
