"""A message to a viewer, as `sensor/live/static/live/feed.js` reads it.

Two bytes give its length, and the rest is deflated: a line of JSON, and then any levels. Those are
the mean and the maximum in tenths of a decibel, each as 128 plus its difference from the
last in 16 bits, with all the low bytes ahead of all the high ones. Numbers are little-endian.
"""

import json
import zlib
from typing import Any

import numpy as np

from actions.dsp.arrays import Values
from actions.dsp.columns import in_tenths

# With what HTTP adds, this many in each frame stay under 30 kB/s.
FRAME_BYTES = 1100
# In tenths of a decibel. The first that makes the frame small enough is used.
_NOISE_GRAINS = (2, 5, 10, 20)


def pack(head: dict[str, Any], levels: Values | None = None) -> bytes:
    line = json.dumps(head, separators=(",", ":")).encode() + b"\n"
    deflater = zlib.compressobj()
    body = deflater.compress(line) + deflater.flush(zlib.Z_BLOCK)
    for grain in _NOISE_GRAINS:
        rest = _deflated(deflater.copy(), [] if levels is None else _planes(levels, grain))
        if len(rest) <= FRAME_BYTES:
            break
    return len(body + rest).to_bytes(2, "little") + body + rest


def _planes(levels: Values, grain: int) -> list[bytes]:
    tenths = np.concatenate([in_tenths(row, grain) for row in levels])
    # Offset, so that the high byte of a small difference is 0 whatever its sign.
    differences = (np.diff(tenths, prepend=np.int16(0)) + np.int16(128)).astype("<i2")
    return [plane.tobytes() for plane in differences.view(np.uint8).reshape(-1, 2).T]


def _deflated(deflater: "zlib._Compress", planes: list[bytes]) -> bytes:
    """Each in a block of its own, since their bytes have nothing in common."""
    blocks = [deflater.compress(plane) + deflater.flush(zlib.Z_BLOCK) for plane in planes]
    return b"".join(blocks) + deflater.flush()
