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


_MISSING = (
    "the sensor definition has no antenna.gain",
    "the sensor definition has no antenna.cable_loss",
    "neither the calibration nor the sensor definition gives the preselector's gain",
)


class Chain(NamedTuple):
    """The gain in dB from each plane to the next, or None where it is not known."""

    antenna: float | None
    cable: float | None
    preselector: float | None
    # For each, why it would not be known.
    reasons: tuple[str, ...] = _MISSING
    # Whether the first two depend on frequency.
    varying: tuple[bool, bool] = False, False

    @classmethod
    def of(cls, antenna: Antenna | None, preselector_gain: float | None, hertz: float) -> "Chain":
        antenna, reasons = antenna or Antenna(), list(_MISSING)
        curves = {
            "antenna.gain": antenna.gain_curve,
            "antenna.cable_loss": antenna.cable_loss_table,
        }
        for link, (name, curve) in enumerate(curves.items()):
            if curve:
                reasons[link] = curve.gap(name, hertz)
        cable = None if (loss := antenna.cable_loss_at(hertz)) is None else -loss
        varying = antenna.gain_varies, antenna.cable_loss_table is not None
        return cls(antenna.gain_at(hertz), cable, preselector_gain, tuple(reasons), varying)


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
        if (gain := (chain.antenna, chain.cable, chain.preselector)[link]) is None:
            raise CalibrationError(
                f"{start!r} cannot be reached from {end!r}: {chain.reasons[link]}"
            )
        total += gain
    return total if first < last else -total


def crosses(start: str, end: str, plane: str) -> bool:
    """Whether the way between two planes includes the link that follows `plane`."""
    places = [PLANES.index(each) for each in map(known_plane, (start, end)) if each]
    return len(places) == 2 and min(places) <= PLANES.index(plane) < max(places)
