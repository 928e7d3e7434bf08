"""|FFT|² of windowed rows, by Cooley and Tukey's decimation in frequency.

Eight rows go through each step side by side, and are windowed and squared on the way in and out.
SciPy's wheels use only the narrowest SIMD registers, and need two more passes over the memory.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import Complex, Power
from actions.dsp.fourier.octets import WIDTH, gather, load, scaled, squared, store, times_i
from actions.dsp.kernels import Array, compiled
from actions.dsp.windows import Window, window

_RADICES = (4, 2, 3, 5, 7, 11, 13)
# Octets of scratch space after a transform's own. At least the largest radix.
_SPARE = 128
# Eight rows of this length take 32 MiB.
_LONGEST = 2**19
_CACHE_LINE = 64


@dataclass(frozen=True)
class Plan:
    weights: NDArray[np.float32]
    radices: NDArray[np.int64]
    # exp(-2πin/N)
    roots: Complex
    # Where the steps leave each bin, from low to high frequency.
    places: NDArray[np.int64]

    def powers(self, rows: Complex, bins: range | None = None) -> Power:
        """As `power_of(spectrum.transform(rows, name))[:, bins]`, to within rounding."""
        places = self.places if bins is None else self.places[bins.start : bins.stop]
        power = np.empty((len(rows), len(places)), np.float32)
        _transform(rows, self.weights, self.radices, self.roots, places, power)
        return power


@functools.lru_cache(maxsize=8)
def plan(name: Window, length: int) -> Plan | None:
    """None for a length that is too long, or has a large prime factor."""
    radices, rest = [], length
    for radix in _RADICES:
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest > 1 or length > _LONGEST:
        return None
    # A bin's place has its digits, in those radices, in reverse order.
    places = np.arange(length).reshape(radices).T.reshape(-1)
    weights = window(name, length)
    return Plan(
        weights=(weights / weights.sum()).astype(np.float32),
        radices=np.array(radices, np.int64),
        roots=np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64),
        places=np.fft.fftshift(places).astype(np.int64),
    )


@numba.njit(fastmath=True)
def _rotated(octet: Any, root: Any) -> Any:
    return scaled(octet, root.real) + scaled(times_i(octet), root.imag)


@numba.njit(fastmath=True)
def _split_in_four(work: Array, span: int, roots: Array) -> None:
    """Turn each transform of 4 × `span` points into four of `span` points."""
    turn = len(roots) // (4 * span)
    for first in range(0, len(roots), 4 * span):
        for j in range(span):
            n = first + j
            a, b = load(work, n), load(work, n + span)
            c, d = load(work, n + 2 * span), load(work, n + 3 * span)
            odd = times_i(b - d)
            store(work, n, (a + c) + (b + d))
            store(work, n + span, _rotated((a - c) - odd, roots[np.uint64(j * turn)]))
            store(work, n + 2 * span, _rotated((a + c) - (b + d), roots[np.uint64(2 * j * turn)]))
            store(work, n + 3 * span, _rotated((a - c) + odd, roots[np.uint64(3 * j * turn)]))


@numba.njit(fastmath=True)
def _split_in_two(work: Array, span: int, roots: Array) -> None:
    turn = len(roots) // (2 * span)
    for first in range(0, len(roots), 2 * span):
        for j in range(span):
            a, b = load(work, first + j), load(work, first + j + span)
            store(work, first + j, a + b)
            store(work, first + j + span, _rotated(a - b, roots[np.uint64(j * turn)]))


@numba.njit(fastmath=True, inline="always")
def _split_in_odd(work: Array, radix: int, span: int, roots: Array) -> None:
    """Outputs k and radix - k share the sums and the differences of inputs r and radix - r."""
    size, half = len(roots), radix // 2
    turn, whole = size // (radix * span), size // radix
    for first in range(0, size, radix * span):
        for j in range(span):
            n = first + j
            total = head = load(work, n)
            for r in range(1, half + 1):
                a, b = load(work, n + r * span), load(work, n + (radix - r) * span)
                store(work, size + r, a + b)
                store(work, size + radix - r, times_i(a - b))
                total = total + (a + b)
            store(work, n, total)
            for k in range(1, half + 1):
                even, odd = head, scaled(head, np.float32(0))
                for r in range(1, half + 1):
                    root = roots[np.uint64(k * r % radix * whole)]
                    even = even + scaled(load(work, size + r), root.real)
                    odd = odd + scaled(load(work, size + radix - r), root.imag)
                store(work, n + k * span, _rotated(even + odd, roots[np.uint64(k * j * turn)]))
                other = radix - k
                store(
                    work, n + other * span, _rotated(even - odd, roots[np.uint64(other * j * turn)])
                )


@numba.njit(fastmath=True)
def _square_in_order(work: Array, places: Array, power: Array) -> None:
    """A few bins are lined up at a time, since their places evict each other from the cache."""
    spare = work[len(work) - _SPARE :]
    parts = spare.reshape(-1).view(np.float32)
    for first in range(0, len(places), _SPARE):
        count = min(_SPARE, len(places) - first)
        for n in range(count):
            store(spare, n, squared(load(work, places[np.uint64(first + n)])))
        for lane in range(len(power)):
            for n in range(count):
                power[np.uint64(lane), np.uint64(first + n)] = parts[
                    np.uint64(2 * (n * WIDTH + lane))
                ]


@compiled("void(Array(c8, 2, 'A', readonly=True), f4[::1], i8[::1], c8[::1], i8[::1], f4[:, ::1])")
def _transform(
    rows: Array, weights: Array, radices: Array, roots: Array, places: Array, power: Array
) -> None:
    # Aligned, so that an octet is one line of the cache.
    room = np.empty((len(roots) + _SPARE + 1) * WIDTH, np.complex64)
    aligned = room[-np.int64(room.ctypes.data) % _CACHE_LINE // room.itemsize :]
    work = aligned[: len(room) - WIDTH].reshape(-1, WIDTH)
    for first in range(0, len(rows), WIDTH):
        batch = rows[first : first + WIDTH]
        for n in range(len(weights)):
            store(work, n, scaled(gather(batch, n), weights[n]))
        span = len(roots)
        for radix in radices:
            span //= radix
            if radix == 4:
                _split_in_four(work, span, roots)
            elif radix == 2:
                _split_in_two(work, span, roots)
            # As constants, those of NTIA's 175 points have their loops unrolled.
            elif radix == 5:
                _split_in_odd(work, 5, span, roots)
            elif radix == 7:
                _split_in_odd(work, 7, span, roots)
            else:
                _split_in_odd(work, radix, span, roots)
        _square_in_order(work, places, power[first : first + WIDTH])
