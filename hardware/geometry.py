"""Directions, in degrees clockwise from true north and up from the horizontal."""

import math

from bandwatch.documents.model import Frozen
from hardware.gps import Position

# Of the WGS 84 ellipsoid.
_EQUATORIAL_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563


class Direction(Frozen):
    azimuth: float
    # None where it is not known, as on a rotator that does not tilt.
    elevation: float | None = None

    def __str__(self) -> str:
        tilt = "" if self.elevation is None else f", elevation {self.elevation:g}°"
        return f"azimuth {self.azimuth:g}°{tilt}"


def turn_between(start: float, end: float) -> float:
    """The shorter way round, from -180° to 180°."""
    return (end - start + 180) % 360 - 180


def line_of_sight(start: Position, end: Position) -> tuple[float, Direction]:
    """The straight line's length in metres, and its direction from `start`.

    Unless both have an altitude, they are taken to be equally high, and there is no elevation.
    """
    has_heights = start.altitude is not None and end.altitude is not None
    common = start.altitude or end.altitude or 0
    here, there = (
        _cartesian(each, (each.altitude or 0) if has_heights else common) for each in (start, end)
    )
    x, y, z = (far - near for near, far in zip(here, there, strict=True))
    latitude, longitude = math.radians(start.latitude), math.radians(start.longitude)
    east = y * math.cos(longitude) - x * math.sin(longitude)
    outward = x * math.cos(longitude) + y * math.sin(longitude)
    north = z * math.cos(latitude) - outward * math.sin(latitude)
    up = z * math.sin(latitude) + outward * math.cos(latitude)
    elevation = math.degrees(math.atan2(up, math.hypot(east, north))) if has_heights else None
    azimuth = math.degrees(math.atan2(east, north)) % 360
    return math.hypot(x, y, z), Direction(azimuth=azimuth, elevation=elevation)


def _cartesian(position: Position, height: float) -> tuple[float, float, float]:
    """From the Earth's centre."""
    latitude, longitude = math.radians(position.latitude), math.radians(position.longitude)
    squashed = (1 - _FLATTENING) ** 2
    normal = _EQUATORIAL_RADIUS / math.sqrt(1 - (1 - squashed) * math.sin(latitude) ** 2)
    from_axis = (normal + height) * math.cos(latitude)
    along_axis = (normal * squashed + height) * math.sin(latitude)
    return from_axis * math.cos(longitude), from_axis * math.sin(longitude), along_axis
