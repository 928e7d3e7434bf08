"""Run a cascade of second-order sections over blocks, with all sections advancing at once."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from actions.dsp.arrays import Complex, skip
from actions.dsp.filtering import lanes
from actions.dsp.kernels import Array, compiled

_SECTIONS_PER_PASS = lanes.WIDTH // 2
_LAG = 2 * _SECTIONS_PER_PASS - 1
_PASS_THROUGH = (1.0, 0, 0, 1, 0, 0)
# Far below any signal. It keeps a filter that is fed silence clear of slow subnormal numbers.
_KEEP_NORMAL = 1e-100


def cascade(blocks: Iterable[Complex], sections: NDArray[np.float64]) -> Iterable[Complex]:
    """As `scipy.signal.sosfilt`, but it overwrites the blocks."""
    for first in range(0, len(sections), _SECTIONS_PER_PASS):
        blocks = skip(_late_output(blocks, sections[first : first + _SECTIONS_PER_PASS]), _LAG)
    return blocks


def _late_output(blocks: Iterable[Complex], sections: NDArray[np.float64]) -> Iterable[Complex]:
    padding = [_PASS_THROUGH] * (_SECTIONS_PER_PASS - len(sections))
    by_coefficient = np.vstack([sections, *padding])[:, [0, 1, 2, 4, 5]].T
    coefficients = np.ascontiguousarray(np.repeat(by_coefficient, 2, axis=1))
    state = np.zeros((4, lanes.WIDTH))
    for block in itertools.chain(blocks, [np.zeros(_LAG, np.complex64)]):
        _advance(block, coefficients, state)
        yield block


@compiled("void(c8[::1], f8[:, ::1], f8[:, ::1])")
def _advance(samples: Array, coefficients: Array, state: Array) -> None:
    """Filter in place through eight biquads, in transposed direct form II.

    Each section has a lane for I and one for Q, and works on what the section before it gave
    two steps earlier. So all advance at once, none waits for the lanes to be shifted, and the
    output is 15 samples late.
    """
    b0, b1 = lanes.load(coefficients[0]), lanes.load(coefficients[1])
    b2 = lanes.load(coefficients[2])
    a1, a2 = lanes.load(coefficients[3]), lanes.load(coefficients[4])
    y, s1, s2 = lanes.load(state[0]), lanes.load(state[1]), lanes.load(state[2])
    earlier = lanes.load(state[3])
    keep_normal = lanes.load(np.full(lanes.WIDTH, _KEEP_NORMAL))
    for n in range(len(samples)):
        x, earlier = lanes.shift_in(earlier, samples[n]), y
        y = b0 * x + s1
        s1 = b1 * x + s2 - a1 * y
        s2 = b2 * x + keep_normal - a2 * y
        samples[n] = lanes.last(earlier)
    lanes.store(state[0], y)
    lanes.store(state[1], s1)
    lanes.store(state[2], s2)
    lanes.store(state[3], earlier)
