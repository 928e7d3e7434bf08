"""The loops that NumPy cannot run fast enough. Importing this module compiles them, or loads
them from Numba's cache, so only a process that measures imports it.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Columns whose values share a line of the processor's cache.
TILE = 16


def compiled(signature: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Compile now. The cache is in NUMBA_CACHE_DIR, beside the source or in the user's home."""

    def compile_kernel(function: Callable[..., None]) -> Any:
        jit = functools.partial(numba.njit, signature, nogil=True, fastmath=True)
        try:
            return jit(cache=True)(function)
        except Exception:
            # None of those can be written, or a power cut damaged it. That must cost only time.
            return jit()(function)

    return compile_kernel


@compiled("void(f4[::1], f4[::1])")
def square_magnitudes(parts: Array, power: Array) -> None:
    for n in range(len(power)):
        power[n] = parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1]


@compiled("void(f4[:, ::1], f4[::1], f4[::1], f8[::1])")
def fold_rows(rows: Array, minimum: Array, maximum: Array, total: Array) -> None:
    for r in range(len(rows)):
        row = rows[r]
        for column in range(len(row)):
            minimum[column] = min(minimum[column], row[column])
            maximum[column] = max(maximum[column], row[column])
            total[column] += row[column]


@compiled("void(f4[::1], i8, f4[::1], f8[::1])")
def fold_frames(power: Array, position: int, maximum: Array, total: Array) -> None:
    """Gather, for each place in a repeating frame, powers that begin at sample `position`."""
    while len(power):
        place = position % len(total)
        part, highest, summed = power[: len(total) - place], maximum[place:], total[place:]
        for n in range(len(part)):
            highest[n] = max(highest[n], part[n])
            summed[n] += part[n]
        power, position = power[len(part) :], position + len(part)


@compiled("void(f4[::1], i8, i8, f4[::1], f8[::1])")
def fold_runs(power: Array, position: int, length: int, maximum: Array, total: Array) -> None:
    """Gather, for each run of `length` samples, powers that begin at sample `position`."""
    # Powers sort as their bits do, and only a maximum of integers is vectorised.
    maximum_bits = maximum.view(np.int32)
    while len(power):
        run, place = divmod(position, length)
        part = power[: length - place]
        bits, highest, summed = part.view(np.int32), maximum_bits[run], 0.0
        for n in range(len(part)):
            highest = max(highest, bits[n])
            summed += part[n]
        maximum_bits[run] = highest
        total[run] += summed
        power, position = power[len(part) :], position + len(part)


@compiled("void(i4[:, ::1], i8, i8, u4[:, ::1])")
def count_levels(bits: Array, shift: int, lowest: int, counts: Array) -> None:
    """Count each value at the level given by its top bits. `counts` must reach the highest."""
    # Column by column, so that one column's counts stay in the cache.
    for column in range(bits.shape[1]):
        levels = counts[column]
        for r in range(len(bits)):
            levels[np.uint64(max((bits[r, column] >> shift) - lowest, 0))] += 1


@compiled("void(i4[:, ::1], i8, i8, i8, u2[:, :, ::1])")
def queue_levels(bits: Array, shift: int, lowest: int, held: int, tiles: Array) -> None:
    """Put each value's level after the `held` rows of its tile. The last tile may overlap."""
    columns, flat, queue = bits.shape[1], bits.reshape(-1), tiles.reshape(-1)
    for tile in range(len(tiles)):
        first = min(tile * TILE, columns - TILE)
        for r in range(len(bits)):
            source = np.uint64(r * columns + first)
            target = np.uint64((tile * tiles.shape[1] + held + r) * TILE)
            for lane in range(np.uint64(tiles.shape[2])):
                level = np.int32(flat[source + lane] >> np.int32(shift & 31))
                queue[target + lane] = max(level, np.int32(lowest))


@compiled("void(u2[:, :, ::1], i8, i8, u4[:, ::1])")
def count_queued(tiles: Array, held: int, lowest: int, counts: Array) -> None:
    for column in range(len(counts)):
        tile, levels = tiles[column // TILE], counts[column]
        lane = column - min(column // TILE * TILE, len(counts) - TILE)
        for r in range(held):
            levels[np.uint64(tile[np.uint64(r), np.uint64(lane)] - lowest)] += 1
