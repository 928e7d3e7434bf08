"""Which column of a licence or channel list is which."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.spectrum import UNITS

HERTZ_FIELDS = ("frequency", "bandwidth", "start", "stop", "tolerance")
# As `_folded` gives them. Where a file has two headings for a field, the earlier here wins.
_HEADINGS = {
    "name": "name stationname station transmitter label callsign call channelname licensee "
    "licenceholder licenseholder holder operator user description sitename site service "
    "licence license licencenumber licensenumber channel",
    "frequency": "frequency freq centrefrequency centerfrequency centrefreq centerfreq "
    "assignedfrequency frequencyassigned carrierfrequency channelfrequency txfrequency txfreq "
    "transmitfrequency frequencytx outputfrequency frequenz frequence frecuencia centre center tx",
    "bandwidth": "bandwidth bw necessarybandwidth occupiedbandwidth channelbandwidth channelwidth "
    "width bandbreite largeurdebande anchodebanda channelspacing",
    "designator": "emissiondesignator designator emissiondesignation designationofemission "
    "emissioncode emission emissions emissionclass classofemission",
    "start": "frequencystart startfrequency startfreq freqstart lowerfrequency lowfrequency "
    "frequencylow frequencyfrom minfrequency frequencymin fmin loweredge lower low start from",
    "stop": "frequencystop stopfrequency stopfreq freqstop endfrequency frequencyend "
    "upperfrequency highfrequency frequencyhigh frequencyto maxfrequency frequencymax fmax "
    "upperedge upper high stop end to",
    "tolerance": "tolerance frequencytolerance",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "position": "position coordinates latlon latlong",
    "level_limit": "levellimit maxlevel maximumlevel limit",
    "level_units": "levelunits levelunit",
}
_FIELDS = {
    heading: (field, rank)
    for field, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split())
}


class Column(NamedTuple):
    place: int
    heading: str
    # Blank if the heading states none.
    unit: str


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text[:100]).casefold().replace("μ", "u")
    return re.sub("[^a-z0-9]", "", plain)


_LEVEL_UNITS = {_folded(each): each for each in UNITS}
_HERTZ_UNITS = {_folded(each): each for each in ("Hz", "kHz", "MHz", "GHz")}
_DEGREES = dict.fromkeys(("deg", "degrees", "dd", "decimal", "wgs84", "dms"), "")
_UNITS_OF = {
    **dict.fromkeys(HERTZ_FIELDS, _HERTZ_UNITS),
    **dict.fromkeys(("latitude", "longitude", "position"), _DEGREES),
    "level_limit": _LEVEL_UNITS,
}


def level_unit(text: str) -> str:
    """As we spell it, if it is one that we know."""
    return _LEVEL_UNITS.get(_folded(text), text)


def is_unit(text: str) -> bool:
    return text[:1].isascii() and _folded(text) in _HERTZ_UNITS


def meaning_of(heading: str) -> tuple[str, int, str] | None:
    """Its field, its rank among that field's headings, and its unit."""
    folded = _folded(heading)
    if folded in _FIELDS:
        return *_FIELDS[folded], ""
    for field, units in _UNITS_OF.items():
        for spelling, unit in units.items():
            stem = folded.removesuffix(spelling)
            for each in (stem, stem.removesuffix("in")) if stem != folded else ():
                if (found := _FIELDS.get(each)) and found[0] == field:
                    return *found, unit
    return ("frequency", len(_FIELDS), _HERTZ_UNITS[folded]) if is_unit(heading) else None


def is_header(cells: Sequence[str]) -> bool:
    fields = {meaning[0] for cell in cells if (meaning := meaning_of(cell))}
    return len(fields) > 1 and ("frequency" in fields or {"start", "stop"} <= fields)


def find_columns(header: Sequence[str], line: int) -> dict[str, list[Column]]:
    """By field. Only the name has several, since lists leave a call sign or a holder blank."""
    found: dict[str, dict[int, Column]] = {}
    for place, heading in enumerate(header):
        if meaning := meaning_of(heading):
            field, rank, unit = meaning
            first = found.setdefault(field, {}).setdefault(rank, Column(place, heading, unit))
            if first.place != place:
                cause = f"{first.heading[:40]!r} and {heading[:40]!r} mean the same; remove one"
                raise InvalidInputError.about(f"row {line}", cause)
    if "name" not in found:
        raise InvalidInputError.about(f"row {line}", "no column is headed Name or Call sign")
    if not ({"bandwidth", "designator"} & found.keys() or {"start", "stop"} <= found.keys()):
        cause = "no column is headed Bandwidth or Emission designator, nor two Start and Stop"
        raise InvalidInputError.about(f"row {line}", cause)
    return {
        field: [ranked[rank] for rank in sorted(ranked)][: None if field == "name" else 1]
        for field, ranked in found.items()
    }
