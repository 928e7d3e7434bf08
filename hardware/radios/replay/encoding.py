"""How I and Q are stored, and how they become samples of which 1 is full scale."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

_PART = re.compile(r"(f32|f64|[iu](?:8|16|24|32))(_le|_be)?")


@dataclass(frozen=True)
class Encoding:
    """Of I, and of Q: part = (stored - zero) / full_scale."""

    # f, i or u, and < or >, as NumPy has them.
    kind: str
    order: str
    part_bytes: int
    full_scale: float
    zero: float

    @classmethod
    def of(cls, part: str) -> Self:
        """From a SigMF type without its first letter, such as `i16_le`."""
        if not (match := _PART.fullmatch(part)):
            raise ValueError(f"holds samples of the unknown type {part[:20]}")
        kind, bits = part[0], int(match[1][1:])
        full_scale = 1.0 if kind == "f" else 2.0 ** (bits - 1)
        zero = full_scale - 0.5 if kind == "u" else 0.0
        return cls(kind, ">" if match[2] == "_be" else "<", bits // 8, full_scale, zero)

    @property
    def sample_bytes(self) -> int:
        return 2 * self.part_bytes

    def decode(self, stored: NDArray[np.uint8], into: NDArray[np.float32]) -> None:
        if self.part_bytes == 3:
            into[:] = self._widened(stored) >> 8
        else:
            into[:] = stored.view(f"{self.order}{self.kind}{self.part_bytes}")
        if self.zero:
            into -= self.zero
        if self.full_scale != 1:
            into /= self.full_scale

    def _widened(self, stored: NDArray[np.uint8]) -> NDArray[np.int32]:
        """NumPy has no type of three bytes. In the top of four, they keep their sign."""
        wide = np.zeros((len(stored) // 3, 4), np.uint8)
        wide[:, slice(1, 4) if self.order == "<" else slice(0, 3)] = stored.reshape(-1, 3)
        return wide.view(f"{self.order}{self.kind}4").ravel()


# Unlike an RTL-SDR's bytes, which lie evenly about 127.5, those of a WAV have a code for zero.
WAV_BYTES = Encoding("u", "<", 1, full_scale=128, zero=128)
