"""What the RTL-SDR driver hides: its tuners' gain steps, and a library too old for the dongle."""

import bisect
from collections.abc import Mapping
from pathlib import Path

import psutil

from hardware.errors import RadioError
from hardware.radios.interface import Range

_R82XX_TUNERS = ("R820T", "R828D")
# It takes the next of these at or above the request.
_R82XX_GAINS = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
# It ignores any gain but its own steps, and the driver can ask only for those in whole decibels.
E4000_GAINS = (-1.0, 4.0, 9.0, 14.0, 19.0, 24.0, 29.0, 34.0, 42.0)
_DIRECT_SAMPLING = Range(0, 28.8e6)
_V4_MODEL = "Blog V4"
# A V4 has an upconverter, of which older drivers know nothing.
_V4_LOWEST = 500e3


def samples_directly(settings: Mapping[str, str]) -> bool:
    return settings.get("direct_samp", "0") != "0"


def true_gain(tuner: str, setting: float, settings: Mapping[str, str]) -> float | None:
    if samples_directly(settings):
        return 0.0
    if tuner in _R82XX_TUNERS:
        return _R82XX_GAINS[bisect.bisect_left(_R82XX_GAINS, setting, hi=len(_R82XX_GAINS) - 1)]
    return setting if tuner == "E4000" else None


def frequency_ranges(
    advertised: tuple[Range, ...], listing: Mapping[str, str], settings: Mapping[str, str]
) -> tuple[Range, ...]:
    if samples_directly(settings):
        return (_DIRECT_SAMPLING,)
    if listing.get("product") == _V4_MODEL:
        return (Range(min(advertised[0].low, _V4_LOWEST), advertised[-1].high),)
    return advertised


def ignored_settings(tuner: str) -> dict[str, str]:
    """Settings that the driver lists and echoes, with the reason that they do nothing."""
    return {"offset_tune": f"an {tuner} tuner has none"} if tuner in _R82XX_TUNERS else {}


def check_library(listing: Mapping[str, str]) -> None:
    """librtlsdr has no version call, but one that supports a V4 has its name to know it by."""
    if listing.get("product") != _V4_MODEL or not psutil.LINUX:
        return
    mapped = (Path(each.path) for each in psutil.Process().memory_maps())
    for library in mapped:
        if library.name.startswith("librtlsdr.so") and not _knows_v4(library):
            raise RadioError(
                f"this RTL-SDR Blog V4 would be tuned wrongly by {library}, which is too old for "
                "it: install librtlsdr 2.0 or later, as in Debian 13 and Bandwatch's Docker image"
            )


def _knows_v4(library: Path) -> bool:
    try:
        return _V4_MODEL.encode() in library.read_bytes()
    except OSError:
        return False
