"""The loops that NumPy cannot run fast enough. Importing this module compiles them, or loads
them from Numba's cache, so only a process that measures imports it.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from actions.dsp import lanes

Array = NDArray[Any]
SECTIONS_PER_PASS = lanes.WIDTH // 2
# Far below any signal. It keeps a filter that is fed silence clear of slow subnormal numbers.
_KEEP_NORMAL = 1e-100


def _compiled(*signatures: str) -> Any:
    return numba.njit(list(signatures), cache=True, nogil=True, fastmath=True)


@_compiled("void(f4[::1], f8[:, ::1], f8[:, ::1])")
def run_biquads(parts: Array, coefficients: Array, state: Array) -> None:
    """Filter interleaved I and Q in place through eight biquads, in transposed direct form II.

    Each section has a lane for I and one for Q, and works on what the section before it gave
    one step earlier. So all advance at once, and the output is seven samples late.
    """
    b0, b1 = lanes.load(coefficients[0]), lanes.load(coefficients[1])
    b2 = lanes.load(coefficients[2])
    a1, a2 = lanes.load(coefficients[3]), lanes.load(coefficients[4])
    y, s1, s2 = lanes.load(state[0]), lanes.load(state[1]), lanes.load(state[2])
    for n in range(len(parts) // 2):
        x = lanes.shift_in(y, parts[2 * n] + _KEEP_NORMAL, parts[2 * n + 1] + _KEEP_NORMAL)
        y = b0 * x + s1
        s1 = b1 * x + s2 - a1 * y
        s2 = b2 * x - a2 * y
        parts[2 * n] = lanes.lane(y, lanes.WIDTH - 2)
        parts[2 * n + 1] = lanes.lane(y, lanes.WIDTH - 1)
    lanes.store(state[0], y)
    lanes.store(state[1], s1)
    lanes.store(state[2], s2)


@_compiled("void(f4[::1], f4[::1])")
def square_magnitudes(parts: Array, power: Array) -> None:
    for n in range(len(power)):
        power[n] = parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1]


@_compiled("void(f4[:, ::1], f4[::1], f4[::1], f8[::1])")
def fold_rows(rows: Array, minimum: Array, maximum: Array, total: Array) -> None:
    for r in range(len(rows)):
        row = rows[r]
        for column in range(len(row)):
            minimum[column] = min(minimum[column], row[column])
            maximum[column] = max(maximum[column], row[column])
            total[column] += row[column]


@_compiled("void(i4[:, ::1], i8, i8, u4[:, ::1])")
def count_levels(bits: Array, shift: int, lowest: int, counts: Array) -> None:
    """Count each value at the level given by its top bits, which rise with its logarithm."""
    top = counts.shape[1] - 1
    # Column by column, so that one column's counts stay in the cache.
    for column in range(bits.shape[1]):
        levels = counts[column]
        for r in range(len(bits)):
            level = min(max((bits[r, column] >> shift) - lowest, 0), top)
            levels[np.uint64(level)] += 1
