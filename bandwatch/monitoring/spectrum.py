"""What monitoring is fed with."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwatch.documents.model import Frozen

Values = NDArray[np.floating]
Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]
OVERLOAD = "overload"
UNITS = ("dBm", "dBFS", "dBuV/m", "dBm/Hz", "dBFS/Hz", "dBuV/m/Hz")


class Segment(Frozen):
    """Evenly spaced points."""

    first: float
    step: float
    count: int
    resolution_bandwidth: float
    # If they come from one tuning, and so hold its DC spike, its mirrors and its filter's edges.
    tuned_to: float | None = None
    sample_rate: float | None = None
    # How far to either side of the tuning a digital filter passes.
    passband_edge: float | None = None

    @property
    def frequencies(self) -> Values:
        return self.first + self.step * np.arange(self.count)

    @property
    def low(self) -> float:
        return self.first - self.step / 2

    @property
    def high(self) -> float:
        return self.first + (self.count - 0.5) * self.step

    @property
    def resolution(self) -> float:
        return max(self.step, self.resolution_bandwidth)


class Scale(Frozen):
    """All that spectra must have in common to be compared or pooled. The database stores it."""

    # In rising order, without overlap.
    segments: tuple[Segment, ...]
    units: str
    reference: str | None = None
    # Of `Spectrum.level`.
    detector: str
    # Whether there are traces of the maximum and the minimum detector besides.
    has_maximum: bool = False
    has_minimum: bool = False
    settings: dict[str, Any] = {}

    @property
    def points(self) -> int:
        return sum(segment.count for segment in self.segments)

    @property
    def frequencies(self) -> Values:
        return np.concatenate([segment.frequencies for segment in self.segments])

    @property
    def low(self) -> float:
        return self.segments[0].low

    @property
    def high(self) -> float:
        return self.segments[-1].high

    @property
    def resolution_bandwidth(self) -> float:
        return max(segment.resolution_bandwidth for segment in self.segments)

    def placed_segments(self) -> list[tuple[slice, Segment]]:
        ends = np.cumsum([segment.count for segment in self.segments]).tolist()
        pairs = zip(ends, self.segments, strict=True)
        return [(slice(end - segment.count, end), segment) for end, segment in pairs]


@dataclass(frozen=True)
class Spectrum:
    """Levels in decibels, and NaN where nothing was measured."""

    scale: Scale
    level: Values
    maximum: Values | None = None
    minimum: Values | None = None
    # In percent, if the measurement timed it.
    occupancy: Values | None = None
    # Points at which a signal may be a product of the receiver.
    flagged: Mask | None = None

    @property
    def peaks(self) -> Values:
        return self.level if self.maximum is None else self.maximum


class Measurement(NamedTuple):
    """One result."""

    # By which the project knows it among its source's results.
    number: int
    time: datetime
    spectra: tuple[Spectrum, ...]
    seconds: float = 0
    # The kinds of its warnings.
    warnings: tuple[str, ...] = ()
    calibrated_at: datetime | None = None
