"""A stream of blocks that can be read by position."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from actions.dsp.arrays import Complex

_PIECE_SAMPLES = 2**17


class Tape:
    """Takes blocks as they are needed, and holds them until they are released."""

    def __init__(self, blocks: Iterable[Complex]) -> None:
        self._blocks = iter(blocks)
        self._held: deque[tuple[int, Complex]] = deque()
        self._end = 0

    def reach(self, position: int) -> int:
        """The end of what has arrived, which falls short only if the stream does."""
        while self._end < position and (block := next(self._blocks, None)) is not None:
            self._held.append((self._end, block))
            self._end += len(block)
        return self._end

    def read(self, start: int, end: int) -> Complex:
        """A copy of those of the samples that exist."""
        self.reach(end)
        parts = [
            block[max(start - first, 0) : end - first]
            for first, block in self._held
            if first < end and first + len(block) > start
        ]
        return np.concatenate(parts) if parts else np.empty(0, np.complex64)

    def pieces(self, start: int, end: int) -> Iterator[Complex]:
        """The same, a little at a time."""
        for first in range(start, end, _PIECE_SAMPLES):
            yield self.read(first, min(first + _PIECE_SAMPLES, end))

    def release(self, position: int) -> None:
        """Nothing before `position` will be read again."""
        while self._held and self._held[0][0] + len(self._held[0][1]) <= position:
            self._held.popleft()
