"""The settings that programs put in the names of their files. What is ambiguous is not read."""

import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from hardware.radios.replay.encoding import Encoding

RAW_FORMATS = {"cu8": "u8", "cs8": "i8", "cs16": "i16", "cf32": "f32"}
# URH counts the bits of I and Q together.
_SUFFIXES = RAW_FORMATS | {
    "cu16": "u16",
    "cfile": "f32",
    "complex": "f32",
    "complex16u": "u8",
    "complex16s": "i8",
    "complex32u": "u16",
    "complex32s": "i16",
}
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>\d+)_fc")
_PROGRAMS = (
    _GQRX,
    # rtl_433: g001_433.92M_250k
    re.compile(r"(?:^|_)(?P<frequency>\d+(?:\.\d+)?m)_(?P<rate>\d+(?:\.\d+)?k)(?![a-z\d])"),
    # URH, with _ for the point, and perhaps the bandwidth last: HackRF-…-433_92MHz-2MSps-2MHz
    re.compile(r"-(?P<frequency>\d{1,3}(?:_\d{1,3})?[kmg])hz-(?P<rate>\d+(?:_\d+)?[kmg]?)sps"),
    # KiwiSDR: 20240101T000000Z_7100000_station_iq
    re.compile(r"^\d{8}t\d{6}z_(?P<frequency>\d+)_(?:.*_)?iq"),
)
_WITH_UNIT = re.compile(r"(?<![a-z\d])(?<!\d\.)(\d+(?:\.\d+)? ?[kmg]?)(hz|sps)(?![a-z])")
# 433_92MHz may be 433.92 MHz, or take 433 at 92 MHz.
_SPLITS = (
    r"(?<!\d)\d{1,4}[-_,]\d{1,3} ?[kmg]",
    # 433_9250MHz, but not g001_1090MHz or 12-00-00_1090MHz.
    r"(?<![a-z\d])(?<!\d-)\d{1,4}[_,]\d{4,} ?[mg]",
    # 433_920_500Hz, 433 920 kHz and 4.3392e+08Hz.
    r"(?<![a-z\d])\d{1,3}[_, ']\d{3} ?k?",
    r"\de[-+]\d+ ?[kmg]?",
)
_SPLIT_NUMBER = re.compile(f"(?:{'|'.join(_SPLITS)})(hz|sps)")


class Named(NamedTuple):
    frequency: float | None
    sample_rate: float | None


def named_encoding(name: str) -> Encoding | None:
    name = name.lower()
    part = _SUFFIXES.get(Path(name).suffix.lstrip("."))
    if part is None and name.endswith(".raw") and _GQRX.search(name):
        part = "f32"
    return Encoding.of(part) if part else None


def named_settings(name: str, sample_rate: float | None) -> Named:
    """`sample_rate` is the one already known, if any: in `iq_48kHz.wav` it is all that is said."""
    name = name.lower()
    for program in _PROGRAMS:
        if match := program.search(name):
            rate = match.groupdict().get("rate")
            return Named(_number(match["frequency"]), _number(rate) if rate else None)
    found: dict[str, set[float]] = {"hz": set(), "sps": set()}
    ambiguous = _SPLIT_NUMBER.findall(name)
    for number, unit in _WITH_UNIT.findall(name):
        if unit not in ambiguous:
            found[unit].add(_number(number))
    return Named(_only(found["hz"] - {sample_rate}), _only(found["sps"]))


def _number(text: str) -> float:
    digits = text.rstrip("kmg")
    return float(Decimal(digits.replace("_", ".")) * _PREFIXES[text[len(digits) :]])


def _only(values: set[float]) -> float | None:
    return min(values) if len(values) == 1 else None
