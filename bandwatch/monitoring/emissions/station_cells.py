"""Emission designators and coordinates, as licence lists have them. Each raises ValueError."""

import re

from bandwatch.documents.quantities import parse_hertz

# Radio Regulations, Appendix 1: three figures, and a letter in the place of the decimal point.
# The class of emission follows.
_DESIGNATOR = re.compile(
    r"(?=.{4}(?:[A-Z][0-9X][A-Z][A-Z-]{0,2})?$)(\d{0,3})([HKMG])(\d{0,3})(?<=^.{4})(?:[A-Z].*)?",
    re.ASCII,
)
_PART = r"(\d{1,3}(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:[°º:D ]+{_PART}(?:['\u2019\u2032: ]+{_PART})?)?"
    r"[°º'\"\u2019\u201d\u2032\u2033 ]*([NSEW]?)",
    re.ASCII,
)


def designated_bandwidth(text: str) -> float | None:
    """The widest of one or more designators: 12K5F3E is 12.5 kHz. None for other text."""
    words = re.split(r"[\s,;/]+", re.sub(r"^(\w{4}) (?=[A-Z]\d)", r"\1", text.upper()))
    matches = [match for word in words if (match := _DESIGNATOR.fullmatch(word))]
    if len(matches) < len(words):
        return None
    return max(float(parse_hertz(f"0{each[1]}.{each[3]}{each[2].strip('H')}")) for each in matches)


def degrees(text: str, hemispheres: str) -> float:
    """From `-33.86`, `33,86 S` or `33°51'36"S`. `hemispheres` is NS or EW."""
    plain = text[:100].upper().replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if match := _ANGLE.fullmatch(plain):
        before, *parts, after = match.groups()
        whole, minutes, seconds = (float(each or 0) for each in parts)
        side = before + after
        is_fraction_last = "." not in "".join([each for each in parts if each][:-1])
        if side in ("", "+", "-", *hemispheres) and max(minutes, seconds) < 60 and is_fraction_last:
            sign = -1 if side in ("-", hemispheres[1]) else 1
            return sign * (whole + minutes / 60 + seconds / 3600)
    example = f"12.51 or 12°30'36\"{hemispheres[0]}"
    raise ValueError(f"cannot read {text[:40]!r}; write degrees such as {example}")


def position(text: str) -> tuple[float, float]:
    """A latitude and a longitude in one cell, as maps give them."""
    for between in (";", ", ", "(?<=[NS]) ", " ", ","):
        # `52,5` is one number, not two.
        if len(parts := re.split(between, text)) == 2 and (between != "," or "." in text):
            return degrees(parts[0].strip(), "NS"), degrees(parts[1].strip(), "EW")
    raise ValueError(f"cannot read {text[:40]!r}; write a position such as 52.52, 13.40")
