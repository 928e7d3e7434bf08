"""The switch in front of the radio, which selects an RF path or the noise diode."""

from abc import ABC, abstractmethod

ANTENNA = "antenna"
DIODE_ON = "noise_diode_on"
DIODE_OFF = "noise_diode_off"

Readings = dict[str, bool | float]


class Preselector(ABC):
    """Each method raises PreselectorError if the device does not answer."""

    name: str
    # What the last call of `readings` left out, and why.
    doubts: tuple[str, ...] = ()

    @abstractmethod
    def select(self, state: str) -> None:
        """Switch to a named state, and return once it holds."""

    @abstractmethod
    def temperature(self, sensor: int | None) -> float | None:
        """In °C. With no sensor number, the noise diode's, or None if that is not measured."""

    @abstractmethod
    def readings(self) -> Readings:
        """Every named state and sensor."""
