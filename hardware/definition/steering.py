"""Where the antenna may point, by its definition and by its rotator."""

from bandwatch.documents.errors import InvalidInputError
from hardware.definition.model import Antenna, SensorDefinition
from hardware.geometry import Direction
from hardware.radios.interface import Range
from hardware.rotator import RotatorState, Travel

ANY_TRAVEL = Travel(azimuth=Range(-360, 720), elevation=Range(-90, 90))


def on_rotator(definition: SensorDefinition, rotator: RotatorState | None) -> SensorDefinition:
    """With the rotator's limits where it states none, and without a direction that is not fixed."""
    antenna = definition.antenna or Antenna()
    if rotator is None or antenna.steerable is False:
        return definition
    changes: dict[str, object] = {"steerable": True, "azimuth_angle": None}
    if travel := rotator.travel:
        fixed = antenna.elevation_angle or 0
        elevation = travel.elevation or Range(fixed, fixed)
        for plane, limits in (("horizontal", travel.azimuth), ("vertical", elevation)):
            for sign, limit in zip(("negative", "positive"), limits, strict=True):
                if getattr(antenna, name := f"{sign}_{plane}_beam_direction") is None:
                    changes[name] = limit
    if travel is None or travel.elevation:
        changes["elevation_angle"] = None
    return definition.model_copy(update={"antenna": antenna.model_copy(update=changes)})


def facing(antenna: Antenna | None, direction: Direction | None) -> Antenna | None:
    if direction is None:
        return antenna
    angles = {"azimuth_angle": direction.azimuth, "elevation_angle": direction.elevation}
    known = {name: angle for name, angle in angles.items() if angle is not None}
    return (antenna or Antenna()).model_copy(update=known)


def choose_azimuth(wanted: float, antenna: Antenna, travel: Travel, now: float) -> float:
    """On the rotator's scale: of the turns that point the same way, the nearest to `now`."""
    stated = stated_limits(antenna, "horizontal", ANY_TRAVEL.azimuth)
    same = [wanted % 360 + 360 * turns for turns in range(-2, 3)]
    for owner, limits in (("rotator", travel.azimuth), ("antenna", stated)):
        if not any(map(limits.holds, same)):
            raise _outside("azimuth_angle", wanted, owner, limits)
    # Within the antenna's limits on that scale too, if it can be, since they may guard a cable.
    reachable = filter(travel.azimuth.holds, same)
    return min(reachable, key=lambda each: (not stated.holds(each), abs(each - now)))


def check_elevation(wanted: float, antenna: Antenna, travel: Travel) -> None:
    if travel.elevation is None:
        if wanted != (antenna.elevation_angle or 0):
            raise InvalidInputError.about("elevation_angle", "this rotator turns only in azimuth")
        return
    stated = stated_limits(antenna, "vertical", Range(-90, 90))
    for owner, limits in (("rotator", travel.elevation), ("antenna", stated)):
        if not limits.holds(wanted):
            raise _outside("elevation_angle", wanted, owner, limits)


def stated_limits(antenna: Antenna, plane: str, widest: Range) -> Range:
    low = getattr(antenna, f"negative_{plane}_beam_direction")
    high = getattr(antenna, f"positive_{plane}_beam_direction")
    low, high = widest.low if low is None else low, widest.high if high is None else high
    if low > max(high, 180):
        # An arc through north, such as 300° to 60°.
        return Range(low - 360, high)
    # The annex calls it a deviation, which may be written without its sign.
    return Range(-low if low >= high and low > 0 else low, high)


def _outside(field: str, wanted: float, owner: str, limits: Range) -> InvalidInputError:
    cause = f"{wanted:g}° is outside the {owner}'s {limits.low:g}° to {limits.high:g}°"
    return InvalidInputError.about(field, cause)
