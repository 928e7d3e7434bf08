"""A radio that plays back a file."""

import time
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from bandwatch.documents.errors import FileError, InvalidInputError
from bandwatch.documents.model import Document, any_case
from bandwatch.documents.quantities import Flag, Hertz, PositiveHertz, format_hertz
from hardware.errors import RadioError
from hardware.radios.interface import Radio, RadioInfo, Range, Samples, Settings
from hardware.radios.pacing import SampleClock
from hardware.radios.replay.tracks import RAW_FORMATS, Track, find_tracks

# A file has no controls. It takes any value as a statement of how it was recorded, so that the
# calibration of the radio that recorded it can be applied.
ANY_SETTING = Range(-200, 200)


class ReplayOptions(Document):
    path: Path
    format: Annotated[Literal["cu8", "cs8", "cs16", "cf32"], any_case(RAW_FORMATS)] | None = None
    rate: PositiveHertz | None = None
    frequency: Hertz | None = None
    paced: Flag = True


class ReplayRadio(Radio):
    """Each capture starts at the start of the file, and loops."""

    def __init__(self, options: ReplayOptions) -> None:
        path = options.path.expanduser()
        self._tracks = find_tracks(path, options.format, options.rate, options.frequency)
        self._track = first = self._tracks[0]
        try:
            self._file = first.path.open("rb", buffering=0)
        except OSError as error:
            raise FileError(first.path, error.strerror) from error
        self._position = 0
        self._clock: SampleClock | None = None
        self.paced = options.paced
        self.info = RadioInfo(
            driver="replay",
            model=f"Replay of {path.name}",
            simulated=any(track.simulated for track in self._tracks),
            frequency_ranges=_points({track.frequency for track in self._tracks}),
            sample_rate_ranges=_points({track.sample_rate for track in self._tracks}),
            gain_range=ANY_SETTING,
            attenuation_range=ANY_SETTING,
            reference_level_range=ANY_SETTING,
            has_preamp=True,
            defaults=Settings(frequency=first.frequency, sample_rate=first.sample_rate),
        )

    def tune(self, settings: Settings) -> Settings:
        for track in self._tracks:
            if (track.frequency, track.sample_rate) == (settings.frequency, settings.sample_rate):
                self._track = track
                return settings
        frequency = format_hertz(settings.frequency)
        raise InvalidInputError.about("sample_rate", f"the file lacks this rate at {frequency}")

    def start(self, count: int) -> float:
        self._position = 0
        self._clock = SampleClock(self._track.sample_rate) if self.paced else None
        return time.time()

    def read(self, into: Samples) -> int:
        start = self._position % self._track.count
        count = min(len(into), self._track.count - start)
        self._decode(self._track, start, into[:count])
        self._position += count
        if self._clock:
            self._clock.wait_for(self._position)
        return count

    def _decode(self, track: Track, start: int, into: Samples) -> None:
        parts = into.view(np.float32)
        stored = parts if track.part == parts.dtype else np.empty(len(parts), track.part)
        self._file.seek(track.offset + start * 2 * track.part.itemsize)
        if self._file.readinto(stored.view(np.uint8).data) != stored.nbytes:
            raise RadioError(f"{track.path} became shorter while it was being replayed")
        if stored is not parts:
            parts[:] = stored
        if track.part.kind in "iu":
            full_scale = 2.0 ** (8 * track.part.itemsize - 1)
            if track.part.kind == "u":
                parts -= full_scale - 0.5
            parts /= full_scale

    def close(self) -> None:
        self._file.close()


def _points(values: set[float]) -> tuple[Range, ...]:
    return tuple(Range(value, value) for value in sorted(values))
