"""Directions, in degrees clockwise from true north and up from the horizontal."""

from bandwatch.documents.model import Frozen


class Direction(Frozen):
    azimuth: float
    elevation: float | None = None

    def __str__(self) -> str:
        tilt = "" if self.elevation is None else f", elevation {self.elevation:g}°"
        return f"azimuth {self.azimuth:g}°{tilt}"


def turn_between(start: float, end: float) -> float:
    """The shorter way round, from -180° to 180°."""
    return (end - start + 180) % 360 - 180
