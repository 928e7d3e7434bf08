"""One unbroken run of samples from a radio, handed over in blocks as they come."""

import math
import queue
import threading
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Self

import numpy as np

from bandwatch.documents.errors import SensorError
from hardware.radios.interface import Radio, Samples, Settings

# An 8-bit converter's rails read as little as 0.992.
CLIP_LEVEL = 0.98
BLOCK_S = 0.02
MIN_BLOCK, MAX_BLOCK = 2**13, 2**17
# 64 MiB at most, to ride out a stall of the disk or the processor.
QUEUED_BLOCKS = 64
PROBE_SAMPLES = 4096
# A block, why there are no more, or the end.
_Item = Samples | Exception | None


class Stream:
    """Iterates over `count` samples, after `skip` discarded ones. The caller owns each block.

    A thread does nothing but read, so that computing and writing overlap with the capture. A
    single block has nothing to overlap with, and is read at once.
    """

    def __init__(self, radio: Radio, sample_rate: float, count: int, skip: int = 0) -> None:
        self._radio = radio
        self._sample_rate = sample_rate
        self._count = count
        self._skip = skip
        self._block_size = min(max(int(sample_rate * BLOCK_S), MIN_BLOCK), MAX_BLOCK)
        self._queue: queue.Queue[_Item] | queue.SimpleQueue[_Item] = (
            queue.Queue(QUEUED_BLOCKS if radio.paced else 2)
            if count > self._block_size
            else queue.SimpleQueue()
        )
        self._abandoned = False
        self._reader: threading.Thread | None = None
        self._complete = self._exhausted = False
        self._energy = 0.0
        self.delivered = 0
        self.clipped = 0

    def __enter__(self) -> Self:
        started = self._radio.start(self._skip + self._count)
        self.first_sample_at = datetime.fromtimestamp(started + self._skip / self._sample_rate, UTC)
        if self._count > self._block_size:
            self._reader = threading.Thread(target=self._read_all, name="radio reader", daemon=True)
            self._reader.start()
        else:
            self._read_all()
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        # Some drivers report a gap one read late, so a caller that stops early needs one more.
        following = None if failure or self._exhausted else self._queue.get()
        self._abandoned = True
        # Frees the reader if it is waiting for room. It puts at most two more items.
        while not self._queue.empty():
            self._queue.get_nowait()
        if self._reader:
            self._reader.join()
        if not self._complete:
            self._radio.stop()
        if isinstance(following, Exception):
            raise following

    def __iter__(self) -> Iterator[Samples]:
        while (block := self._queue.get()) is not None:
            if isinstance(block, Exception):
                self._exhausted = True
                raise block
            self._inspect(block)
            yield block
        self._exhausted = True

    @property
    def mean_power(self) -> float:
        """Of the samples delivered so far, relative to full scale."""
        return self._energy / max(self.delivered, 1)

    def _inspect(self, block: Samples) -> None:
        parts = block.view(np.float32)
        highest, lowest = float(parts.max()), float(parts.min())
        if not (math.isfinite(highest) and math.isfinite(lowest)):
            raise SensorError("the radio delivered samples that are not finite numbers")
        rail = CLIP_LEVEL * self._radio.info.full_scale
        if highest >= rail or lowest <= -rail:
            # Viewed in pairs, so that a sample counts once if I and Q both clip.
            self.clipped += int(np.count_nonzero((np.abs(parts) >= rail).view(np.uint16)))
        self._energy += float(np.dot(parts, parts))
        self.delivered += len(block)

    def _read_all(self) -> None:
        try:
            for _ in self._blocks(self._skip):
                pass
            for block in self._blocks(self._count):
                self._queue.put(block)
            if not self._abandoned:
                self._radio.confirm()
                # Here, so that the radio winds down while the last block is worked on.
                self._radio.stop()
                self._complete = True
            self._queue.put(None)
        except Exception as error:
            self._queue.put(error)

    def _blocks(self, count: int) -> Iterator[Samples]:
        while count > 0 and not self._abandoned:
            block = np.empty(min(count, self._block_size), np.complex64)
            filled = 0
            while filled < len(block):
                filled += self._radio.read(block[filled:])
            count -= filled
            yield block


def probe(radio: Radio) -> tuple[Settings, Stream]:
    """Take a few samples at the radio's defaults. Raises RadioError if it cannot."""
    settings = radio.tune(radio.info.defaults)
    with Stream(radio, settings.sample_rate, PROBE_SAMPLES) as stream:
        for _ in stream:
            pass
    return settings, stream
