"""Numbers as a PNG in a data: URL, pale where they are low so that it prints with little ink."""

import base64
import struct
import zlib

import numpy as np

from bandwatch.monitoring.spectrum import Values

# Darker all the way, so that it also reads in black and white.
_COLOURS = ((255, 253, 232), (186, 226, 176), (64, 178, 192), (36, 88, 168), (16, 10, 60))
# Few, since noise in fine shades does not compress. The index after the last is transparent.
_SHADES = 64
_PALETTE = np.column_stack(
    [
        np.interp(np.linspace(0, 1, _SHADES + 1), np.linspace(0, 1, len(_COLOURS)), channel)
        for channel in zip(*_COLOURS, strict=True)
    ]
).astype(np.uint8)


def data_url(values: Values, low: float, high: float) -> str:
    """A pixel for each value, and transparent for NaN."""
    shades = np.rint(np.clip((values - low) / (high - low), 0, 1) * (_SHADES - 1))
    pixels = np.nan_to_num(shades, nan=_SHADES).astype(np.uint8)
    height, width = pixels.shape
    chunks = {
        # Eight bits to a pixel, from a palette.
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE": _PALETTE.tobytes(),
        b"tRNS": b"\xff" * _SHADES + b"\0",
        # Each row begins with the number of its filter: none.
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    file = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
    return f"data:image/png;base64,{base64.b64encode(file).decode()}"
