"""The array types, and the regrouping of blocks into rows."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Complex = NDArray[np.complex64]
Power = NDArray[np.float32]
Values = NDArray[np.floating[Any]]
Item = TypeVar("Item", bound=np.generic)

# Zero power reads as this, -300 dB, so that every result is finite.
POWER_FLOOR = 1e-30
_BATCH_SAMPLES = 2**16
# Rows are transformed side by side in SIMD lanes.
_FEWEST_ROWS = 8


class Framer:
    """Regroups blocks into rows of `length` items. Only a row that spans blocks is copied."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._pieces: list[NDArray[Any]] = []
        self._held = 0

    def push(self, block: NDArray[Item]) -> Iterator[NDArray[Item]]:
        if self._held:
            head, block = np.split(block, [self._length - self._held])
            self._pieces.append(head)
            self._held += len(head)
            if self._held < self._length:
                return
            yield np.concatenate(self._pieces)[np.newaxis]
        whole = len(block) - len(block) % self._length
        self._held = len(block) - whole
        self._pieces = [block[whole:].copy()]
        if whole:
            yield block[:whole].reshape(-1, self._length, *block.shape[1:])


def frames(blocks: Iterable[NDArray[Item]], length: int) -> Iterator[NDArray[Item]]:
    """Arrays of whole rows. What is left over at the end is dropped."""
    framer = Framer(length)
    for block in blocks:
        yield from framer.push(block)


def sliding(blocks: Iterable[Complex], length: int, stride: int) -> Iterator[Complex]:
    """Read-only rows of `length` samples that begin every `stride`, at most `length`, samples."""
    # Few enough that a batch and its transform stay in the processor's cache.
    most = max(_BATCH_SAMPLES // length, _FEWEST_ROWS)
    pieces: list[Complex] = []
    for block in blocks:
        pieces.append(block)
        if sum(map(len, pieces)) < length:
            continue
        held = np.concatenate(pieces) if len(pieces) > 1 else block
        rows = sliding_window_view(held, length)[::stride]
        pieces = [held[len(rows) * stride :].copy()]
        for first in range(0, len(rows), most):
            yield rows[first : first + most]


def skip(blocks: Iterable[NDArray[Item]], count: int) -> Iterator[NDArray[Item]]:
    for block in blocks:
        if count < len(block):
            yield block[count:]
        count = max(count - len(block), 0)
