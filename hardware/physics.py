"""Constants and conversions behind every level."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

BOLTZMANN = 1.380649e-23
LIGHT_SPEED = 299_792_458.0
REFERENCE_KELVIN = 290.0
ZERO_CELSIUS = 273.15
# A complex envelope of 1 V peak across 50 ohms carries |v|² / (2 × 50 Ω).
WATTS_PER_VOLT_SQUARED = 1 / (2 * 50)
# The same in decibels: dBm = dBFS + 10 - gain.
DBM_AT_ONE_VOLT = 10.0
# RMS, across 50 ohms.
DBUV_AT_ONE_MILLIWATT = 106.99
FIELD_STRENGTH = "dBuV/m"


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def from_db(decibels: float) -> float:
    return math.pow(10, decibels / 10)


def hot_kelvin(enr_db: float) -> float:
    """The noise temperature of a diode that is on."""
    return REFERENCE_KELVIN * (1 + from_db(enr_db))


def gain_of_antenna_factor(factor_db: ArrayLike, hertz: ArrayLike) -> NDArray[np.float64]:
    """In dBi, such that dBµV/m = dBµV at the antenna's output + its factor in dB/m."""
    factor = np.asarray(factor_db, float)
    return np.asarray(field_strength_offset(hertz) - DBUV_AT_ONE_MILLIWATT - factor)


def field_strength_offset(hertz: ArrayLike) -> NDArray[np.float64]:
    """dBµV/m less dBm at an isotropic antenna, whose aperture is λ² / 4π."""
    return np.asarray(20 * np.log10(np.asarray(hertz, float) / 1e6) + 77.2)


def free_space_loss(metres: float, hertz: float) -> float:
    """In dB, between two isotropic antennas."""
    return 2 * to_db(4 * math.pi * metres * hertz / LIGHT_SPEED)
