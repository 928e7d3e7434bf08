"""Join all that a file holds at one tuning into one run of samples."""

import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hardware.physics import from_db
from hardware.radios.interface import RecordedCalibration
from hardware.radios.replay.encoding import Encoding
from hardware.radios.replay.options import Take
from hardware.radios.replay.tracks import doubt


class Piece(NamedTuple):
    """Samples that are adjacent in the file."""

    offset: int
    length: int
    encoding: Encoding


@dataclass(frozen=True)
class Playlist:
    pieces: Sequence[Piece]
    # The number of each piece's first sample.
    starts: Sequence[int]
    length: int
    # The number of each recording's first sample.
    cues: Sequence[int]
    calibration: RecordedCalibration | None
    doubts: dict[str, str]

    def rest_of_piece(self, position: int) -> Piece:
        """From the sample at `position`. After the last sample comes the first again."""
        position %= self.length
        index = bisect.bisect_right(self.starts, position) - 1
        (offset, length, encoding), played = self.pieces[index], position - self.starts[index]
        return Piece(offset + played * encoding.sample_bytes, length - played, encoding)


def join(takes: Iterable[Take]) -> dict[tuple[float, float], Playlist]:
    """By frequency and rate, in the order in which the file first has them."""
    groups: dict[tuple[float, float], list[Take]] = {}
    for take in takes:
        if any(each.size >= take.encoding.sample_bytes for each in take.track.extents):
            groups.setdefault((take.frequency, take.sample_rate), []).append(take)
    return {tuning: _playlist(group) for tuning, group in groups.items()}


def _playlist(takes: list[Take]) -> Playlist:
    if all(take.track.recorded_at for take in takes):
        takes = sorted(takes, key=lambda take: take.track.recorded_at or 0)
    calibration = _common_calibration([take.track.calibration for take in takes])
    doubts = [each for take in takes for each in take.track.doubts]
    if calibration is None and any(take.track.calibration for take in takes):
        cause = (
            "has recordings at this tuning that share no calibrated plane, so theirs is not used"
        )
        doubts.append(doubt(takes[0].track.path, cause))
    pieces, starts, cues, length, end = [], [], [], 0, None
    for take in takes:
        encoding = _at_gain_of(calibration, take)
        # Captures that follow one another in a dataset are one recording.
        if take.track.extents[0].offset != end:
            cues.append(length)
        for offset, size in take.track.extents:
            end = offset + size
            if count := size // encoding.sample_bytes:
                pieces.append(Piece(offset, count, encoding))
                starts.append(length)
                length += count
    if len(cues) > 1:
        cause = (
            f"has {len(cues)} recordings at this tuning, played end to end in {length} samples; "
            "each capture begins one recording later than the last"
        )
        doubts.append(doubt(takes[0].track.path, cause))
    return Playlist(pieces, starts, length, cues, calibration, _by_kind(doubts))


def _common_calibration(found: list[RecordedCalibration | None]) -> RecordedCalibration | None:
    """That of the least gain, so that no recording is raised past full scale."""
    known = [each for each in found if each]
    if len(known) < len(found) or len({each.reference for each in known}) > 1:
        return None
    return min(known, key=lambda each: each.gain)


def _at_gain_of(common: RecordedCalibration | None, take: Take) -> Encoding:
    own = take.track.calibration
    excess = from_db((own.gain - common.gain) / 2) if own and common else 1
    return replace(take.encoding, full_scale=take.encoding.full_scale * excess)


def _by_kind(doubts: Iterable[tuple[str, str]]) -> dict[str, str]:
    texts: dict[str, list[str]] = {}
    for kind, text in dict.fromkeys(doubts):
        texts.setdefault(kind, []).append(text)
    return {kind: "; ".join(each) for kind, each in texts.items()}
