"""The keys of a replay's spec, and how they are reconciled with what a file says."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from bandwatch.documents.model import Document, any_case
from bandwatch.documents.quantities import Flag, Hertz, PositiveHertz, format_hertz
from hardware.radios.replay.encoding import Encoding
from hardware.radios.replay.names import RAW_FORMATS, named_settings
from hardware.radios.replay.tracks import Track, doubt

_MOST_HERTZ = 1e12
# A name holds about six digits.
_NAME_PRECISION = 1e-5


class ReplayOptions(Document):
    path: Path
    format: Annotated[Literal["cu8", "cs8", "cs16", "cf32"], any_case(RAW_FORMATS)] | None = None
    rate: PositiveHertz | None = None
    frequency: Hertz | None = None
    paced: Flag = True


class Take(NamedTuple):
    """A track, with all that it takes to play it."""

    track: Track
    encoding: Encoding
    sample_rate: float
    frequency: float


def settle(track: Track, options: ReplayOptions) -> Take:
    """Raises ValueError with a contradiction, or with all that is missing."""
    notes: list[str] = []
    rate = _rate(track, options, notes)
    frequency = _frequency(track, options, rate, notes)
    if track.encoding is None or rate is None or frequency is None:
        found = {"format": track.encoding, "rate": rate, "frequency": frequency}
        raise ValueError(_ask_for([key for key, value in found.items() if value is None]))
    for key, hertz in ("rate", rate), ("frequency", frequency):
        if not 0 <= hertz <= _MOST_HERTZ or (key == "rate" and hertz == 0):
            raise ValueError(f"its {key} of {hertz:g} Hz is impossible")
    doubts = (*track.doubts, *(doubt(track.path, each) for each in notes))
    return Take(replace(track, doubts=doubts), track.encoding, float(rate), float(frequency))


def _rate(track: Track, options: ReplayOptions, notes: list[str]) -> float | None:
    stated = track.sample_rate
    if stated is None:
        named = (named_settings(name, None).sample_rate for name in track.names)
        return _overrule("rate", next(filter(None, named), None), options.rate, notes)
    if options.rate not in (None, stated) and stated > 0:
        # Release 1.0 opened any file that was called raw, at any rate. Such a spec still opens.
        called_raw = options.format or track.path.suffix.lower().lstrip(".") in RAW_FORMATS
        if track.is_sigmf or not called_raw:
            raise ValueError(f"its rate is {format_hertz(stated)}, which rate= contradicts")
        notes.append(f"is played at the {format_hertz(stated)} of its header, not at rate=")
    return stated


def _frequency(
    track: Track, options: ReplayOptions, rate: float | None, notes: list[str]
) -> float | None:
    """Programs write a centre of zero when they do not know it."""
    stated, given = track.frequency, options.frequency
    if track.is_sigmf and stated and given not in (None, stated):
        raise ValueError(f"its frequency is {format_hertz(stated)}, which frequency= contradicts")
    named = (named_settings(name, rate).frequency for name in track.names)
    frequency = _overrule("frequency", stated or next(filter(None, named), None), given, notes)
    if frequency is None and stated == 0:
        notes.append("has a centre of 0 Hz, so frequencies are offsets; frequency= gives it one")
        return 0
    return frequency


def _overrule(key: str, found: float | None, given: float | None, notes: list[str]) -> float | None:
    """The operator may know better, as of a converter in front of the radio."""
    if given is None:
        return found
    if found is not None and not math.isclose(found, given, rel_tol=_NAME_PRECISION):
        notes.append(
            f"gives its {key} as {format_hertz(found)}, "
            f"but is played at the {format_hertz(given)} of {key}="
        )
    return given


def _ask_for(keys: list[str]) -> str:
    def listed(words: list[str], last: str) -> str:
        return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))

    additions = listed([f"{key}=" for key in keys], "and")
    formats = f" (format is {listed(list(RAW_FORMATS), 'or')})" if "format" in keys else ""
    return f"does not say its {listed(keys, 'or')}; add {additions} to the radio{formats}"
