"""From power relative to full scale to the units of a result."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actions.dsp.arrays import POWER_FLOOR
from actions.measuring.parameters import Units
from hardware.calibration.applying import Calibration
from hardware.physics import (
    DBM_AT_ONE_VOLT,
    FIELD_STRENGTH,
    WATTS_PER_VOLT_SQUARED,
    field_strength_offset,
    from_db,
)

_DENSITY_UNITS = {
    "dBm": "dBm/Hz",
    "dBFS": "dBFS/Hz",
    "watts": "watts/Hz",
    "volts": "volts/√Hz",
    FIELD_STRENGTH: f"{FIELD_STRENGTH}/Hz",
}


@dataclass(frozen=True)
class Levels:
    """volts = x / 10^(G/20) and watts = |volts|² / 100, so dBm = dBFS + 10 - G.

    For a field strength, G is from the field at the centre frequency, so that the rest is the same.
    """

    units: Units = "dBFS"
    gain_db: float = 0
    reference: str | None = None

    @classmethod
    def of(
        cls, calibration: Calibration | None, units: Units | None, centre: float = 1e6
    ) -> "Levels":
        if calibration is None:
            return cls()
        gain = calibration.sensor.gain
        if units == FIELD_STRENGTH:
            gain -= float(field_strength_offset(centre))
        return cls(units or "dBm", gain, calibration.sensor.reference)

    @property
    def calibrated(self) -> bool:
        return self.units != "dBFS"

    @property
    def density_units(self) -> str:
        return _DENSITY_UNITS[self.units]

    @property
    def amplitude_units(self) -> str:
        return "volts" if self.calibrated else "FS"

    @property
    def decibel_units(self) -> str:
        return self.units if self.units.startswith("dB") else "dBm"

    @property
    def amplitude_scale(self) -> float:
        return from_db(-self.gain_db / 2)

    @property
    def power_scale(self) -> float:
        return from_db(-self.gain_db)

    def convert(self, power: ArrayLike) -> NDArray[np.float64]:
        if self.units == self.decibel_units:
            return self.decibels(power)
        volts_squared = np.asarray(power, np.float64) * self.power_scale
        if self.units == "watts":
            return volts_squared * WATTS_PER_VOLT_SQUARED
        return np.sqrt(volts_squared)

    def decibels(self, power: ArrayLike) -> NDArray[np.float64]:
        """In `decibel_units`."""
        floored = np.maximum(np.asarray(power, np.float64), POWER_FLOOR)
        return np.asarray(10 * np.log10(floored) + self._offset_db)

    def power_at(self, decibels: ArrayLike) -> NDArray[np.float64]:
        """The inverse of `decibels`."""
        return np.power(10, (np.asarray(decibels, np.float64) - self._offset_db) / 10)

    @property
    def _offset_db(self) -> float:
        return (DBM_AT_ONE_VOLT if self.calibrated else 0) - self.gain_db
