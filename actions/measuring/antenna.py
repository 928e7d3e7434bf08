"""What changes across a capture on the way to its plane: the antenna, the cable, the wavelength."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actions.dsp.arrays import Values
from actions.recording.caveats import name_frequencies
from actions.recording.model import Caveat
from hardware.calibration import planes
from hardware.calibration.applying import Calibration
from hardware.definition.curves import Curve
from hardware.definition.model import Antenna
from hardware.physics import field_strength_offset


@dataclass(frozen=True)
class Slope:
    """A calibration holds at one frequency. This is the gain at others, relative to that."""

    antenna: Antenna
    calibration: Calibration
    # Where the levels are field strengths, the frequency for which they were converted.
    field_at: float | None = None

    @classmethod
    def of(
        cls, antenna: Antenna | None, calibration: Calibration | None, field_at: float | None
    ) -> "Slope | None":
        if antenna is None or calibration is None:
            return None
        is_level = calibration.antenna_gain is None and calibration.cable_loss is None
        return None if is_level and field_at is None else cls(antenna, calibration, field_at)

    def response(self, frequencies: ArrayLike) -> NDArray[np.float64]:
        """As a ratio of powers."""
        hertz, used = np.maximum(np.asarray(frequencies, float), 1), self.calibration
        plane, decibels = planes.known_plane(used.sensor.reference), np.zeros_like(hertz)
        # A plane on the far side of a link was reached by crossing it the other way.
        if used.antenna_gain is not None:
            more = self.antenna.gain_along(hertz) - used.antenna_gain
            decibels += more if plane == planes.ISOTROPIC else -more
        if used.cable_loss is not None and (cable := self.antenna.cable_loss_table):
            more = used.cable_loss - cable.along(hertz)
            decibels += more if plane in (planes.ISOTROPIC, planes.ANTENNA_OUTPUT) else -more
        if self.field_at is not None:
            decibels -= field_strength_offset(hertz) - field_strength_offset(self.field_at)
        return np.asarray(10 ** (decibels / 10))

    def gap(self, hertz: float) -> str | None:
        """Why no level can be stated there."""
        if self.field_at is not None and hertz <= 0:
            return "a field strength needs a frequency above zero"
        gaps = (curve.gap(name, hertz) for name, curve in self._curves if not curve.covers(hertz))
        return next(gaps, None)

    @property
    def _curves(self) -> list[tuple[str, Curve]]:
        used = {
            "antenna.gain": self.calibration.antenna_gain is not None and self.antenna.gain_curve,
            "antenna.cable_loss": self.calibration.cable_loss is not None
            and self.antenna.cable_loss_table,
        }
        return [(name, curve) for name, curve in used.items() if curve]

    def apply(self, readings: Values, frequencies: NDArray[np.float64]) -> tuple[Caveat, ...]:
        """Correct rows of powers in place. A bin that a table does not reach becomes NaN."""
        readings /= self.response(frequencies)
        known = frequencies > (-np.inf if self.field_at is None else 0)
        for _, curve in self._curves:
            known &= curve.covers(frequencies)
        if known.all():
            return ()
        readings[:, ~known] = np.nan
        lost = frequencies[~known]
        text = f"there is no level at {name_frequencies(lost.tolist())}: {self.gap(round(lost[0]))}"
        return (Caveat(kind="beyond_table", text=text),)
