"""A radio that plays back a file."""

import time
from collections import Counter

import numpy as np

from bandwatch.documents.errors import FileError, InvalidInputError
from bandwatch.documents.quantities import format_hertz
from hardware.errors import RadioError
from hardware.radios.interface import Radio, RadioInfo, Range, Readback, Samples, Settings
from hardware.radios.pacing import SampleClock
from hardware.radios.replay.options import ReplayOptions, settle
from hardware.radios.replay.playlist import join
from hardware.radios.replay.reading import find_tracks

# A file has no controls. It takes any value as a statement of how it was recorded, so that the
# calibration of the radio that recorded it can be applied.
ANY_SETTING = Range(-200, 200)


class ReplayRadio(Radio):
    """Captures start at each of the recordings at their tuning in turn, and loop."""

    def __init__(self, options: ReplayOptions) -> None:
        path = options.path.expanduser()
        tracks = find_tracks(path, options.format)
        try:
            self._playlists = join(settle(track, options) for track in tracks if track.has_data)
        except ValueError as error:
            raise FileError(path, error) from error
        if not self._playlists:
            raise FileError(path, "holds no samples")
        (frequency, sample_rate), self._playlist = next(iter(self._playlists.items()))
        self._path = tracks[0].path
        try:
            self._file = self._path.open("rb", buffering=0)
        except OSError as error:
            raise FileError(self._path, error.strerror) from error
        self._tuning = frequency, sample_rate
        # How many captures have been made at each tuning.
        self._turns: Counter[tuple[float, float]] = Counter()
        self._cue = self._played = 0
        self._clock: SampleClock | None = None
        self.paced = options.paced
        self.info = RadioInfo(
            driver="replay",
            model=f"Replay of {path.name}",
            simulated=any(track.simulated for track in tracks),
            frequency_ranges=_points({frequency for frequency, _ in self._playlists}),
            sample_rate_ranges=_points({rate for _, rate in self._playlists}),
            gain_range=ANY_SETTING,
            attenuation_range=ANY_SETTING,
            reference_level_range=ANY_SETTING,
            has_preamp=True,
            defaults=Settings(frequency=frequency, sample_rate=sample_rate),
            recorded_calibrations=tuple(
                (*tuning, playlist.calibration)
                for tuning, playlist in self._playlists.items()
                if playlist.calibration
            ),
        )

    def tune(self, settings: Settings) -> Settings:
        tuning = settings.frequency, settings.sample_rate
        playlist = self._playlists.get(tuning)
        if playlist is None:
            frequency = format_hertz(settings.frequency)
            raise InvalidInputError.about("sample_rate", f"the file lacks this rate at {frequency}")
        self._playlist, self._tuning = playlist, tuning
        return settings

    def readback(self) -> Readback | None:
        return Readback(doubts=self._playlist.doubts) if self._playlist.doubts else None

    def start(self, count: int) -> float:
        cues, (_, sample_rate) = self._playlist.cues, self._tuning
        self._cue, self._played = cues[self._turns[self._tuning] % len(cues)], 0
        self._clock = SampleClock(sample_rate) if self.paced else None
        return time.time()

    def read(self, into: Samples) -> int:
        offset, length, encoding = self._playlist.rest_of_piece(self._cue + self._played)
        count = min(len(into), length)
        stored = np.empty(count * encoding.sample_bytes, np.uint8)
        self._file.seek(offset)
        if self._file.readinto(stored.data) != stored.nbytes:
            raise RadioError(f"{self._path} became shorter while it was being replayed")
        encoding.decode(stored, into[:count].view(np.float32))
        self._played += count
        if self._clock:
            self._clock.wait_for(self._played)
        return count

    def advance(self) -> None:
        self._turns[self._tuning] += 1

    def close(self) -> None:
        self._file.close()


def _points(values: set[float]) -> tuple[Range, ...]:
    return tuple(Range(value, value) for value in sorted(values))
