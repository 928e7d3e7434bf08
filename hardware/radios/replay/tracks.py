"""What a reader finds in a file: where the samples are, and what it says of them."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from hardware.radios.interface import RecordedCalibration
from hardware.radios.replay.encoding import Encoding


class Extent(NamedTuple):
    """Of a file, in bytes."""

    offset: int
    size: int


@dataclass(frozen=True)
class Track:
    """A run of samples at one frequency and rate. None is what the file does not say."""

    path: Path
    extents: tuple[Extent, ...]
    encoding: Encoding | None
    sample_rate: float | None = None
    frequency: float | None = None
    # The names that it has gone by, which may hold its settings.
    names: tuple[str, ...] = ()
    # SigMF describes its samples. The header of any other file is what a program believed.
    is_sigmf: bool = False
    recorded_at: datetime | None = None
    simulated: bool = False
    calibration: RecordedCalibration | None = None
    # Reasons to doubt it, as pairs of a kind and a text.
    doubts: tuple[tuple[str, str], ...] = ()

    @property
    def has_data(self) -> bool:
        return any(extent.size for extent in self.extents)


def doubt(path: Path, text: str) -> tuple[str, str]:
    return "replayed_file", f"{path.name} {text}"
