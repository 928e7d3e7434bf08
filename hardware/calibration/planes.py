"""The points along the signal's way at which a level can be stated."""

from typing import NamedTuple

from bandwatch.documents.model import fold
from hardware.definition.model import Antenna
from hardware.errors import CalibrationError

ISOTROPIC = "output of isotropic antenna"
ANTENNA_OUTPUT = "antenna output"
PRESELECTOR_INPUT = "preselector input"
RECEIVER_INPUT = "receiver input"
# In the order in which the signal passes them.
PLANES = (ISOTROPIC, ANTENNA_OUTPUT, PRESELECTOR_INPUT, RECEIVER_INPUT)

SYNONYMS = {
    "out of isotropic antenna": ISOTROPIC,
    "antenna terminal": ANTENNA_OUTPUT,
    "antenna port": ANTENNA_OUTPUT,
    "noise source output": PRESELECTOR_INPUT,
    "calibration terminal": PRESELECTOR_INPUT,
    "signal analyzer input": RECEIVER_INPUT,
    "sigan input": RECEIVER_INPUT,
}
_BY_NAME = {fold(name): plane for name, plane in ({p: p for p in PLANES} | SYNONYMS).items()}


class Chain(NamedTuple):
    """The gain in dB from each plane to the next, or None where it is not known."""

    antenna: float | None
    cable: float | None
    preselector: float | None

    @classmethod
    def of(cls, antenna: Antenna | None, preselector_gain: float | None) -> "Chain":
        antenna = antenna or Antenna()
        cable = None if antenna.cable_loss is None else -antenna.cable_loss
        return cls(antenna.gain, cable, preselector_gain)


_MISSING = (
    "the sensor definition has no antenna.gain",
    "the sensor definition has no antenna.cable_loss",
    "neither the calibration nor the sensor definition gives the preselector's gain",
)


def known_plane(label: str) -> str | None:
    return _BY_NAME.get(fold(label))


def gain_between(start: str, end: str, chain: Chain) -> float:
    """What a signal gains on its way from `start` to `end`; negated if `end` comes first."""
    if fold(start) == fold(end):
        return 0.0
    planes = known_plane(start), known_plane(end)
    if planes[0] is None or planes[1] is None:
        raise CalibrationError(f"nothing relates the plane {start!r} to {end!r}")
    first, last = PLANES.index(planes[0]), PLANES.index(planes[1])
    total = 0.0
    for link in range(min(first, last), max(first, last)):
        if (gain := chain[link]) is None:
            raise CalibrationError(f"{start!r} cannot be reached from {end!r}: {_MISSING[link]}")
        total += gain
    return total if first < last else -total
