"""Point the antenna. A task makes its whole measurement at each direction in turn."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from actions.measuring.fields import OneOrMany
from actions.recording.model import Pointing
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Degrees
from hardware.definition.model import Antenna
from hardware.definition.steering import ANY_TRAVEL, check_elevation, choose_azimuth
from hardware.geometry import turn_between
from hardware.rotator import Travel
from hardware.sensor import Profile, Sensor

# For each direction, to start, to stop and to be seen to have stopped.
ARRIVAL_S = 0.3


class Aim(NamedTuple):
    """None leaves that angle as it is."""

    azimuth: float | None
    elevation: float | None

    def target(
        self, antenna: Antenna, travel: Travel, azimuth: float, elevation: float
    ) -> tuple[float, float]:
        """On the rotator's scale, from where it is now."""
        if travel.elevation and elevation > 90:
            azimuth, elevation = (azimuth + 180) % 360, 180 - elevation
        # Some report 0° to 360°, whatever scale they take.
        azimuth = next(
            filter(travel.azimuth.holds, (azimuth, azimuth - 360, azimuth + 360)), azimuth
        )
        if self.elevation is not None:
            check_elevation(self.elevation, antenna, travel)
            elevation = self.elevation
        if self.azimuth is not None:
            azimuth = choose_azimuth(self.azimuth, antenna, travel, azimuth)
        # At an end stop it may read a little beyond what it accepts.
        tilt = travel.elevation.nearest(elevation) if travel.elevation else 0
        return travel.azimuth.nearest(azimuth), tilt


class PointingParameters(Document):
    # A calibration is made once, so it takes one direction at most.
    is_calibration: ClassVar[bool] = False

    azimuth_angle: OneOrMany[Annotated[Degrees, Field(ge=-360, le=450)]] | None = Field(
        None, description="Clockwise from true north. A list measures at each, and finds a bearing."
    )
    elevation_angle: OneOrMany[Annotated[Degrees, Field(ge=-90, le=90)]] | None = Field(
        None, description="Above the horizontal. Either angle needs a rotator."
    )

    @model_validator(mode="after")
    def _check_angles(self) -> Self:
        lengths = len(self.azimuth_angle or ()), len(self.elevation_angle or ())
        if min(lengths) > 1 and lengths[0] != lengths[1]:
            raise ValueError(
                "lists must be equally long, but azimuth_angle has {}, "
                "elevation_angle has {}".format(*lengths)
            )
        if self.is_calibration and max(lengths) > 1:
            raise ValueError(
                "a calibration takes one azimuth_angle and elevation_angle, not a list"
            )
        return self

    @property
    def steers(self) -> bool:
        return bool(self.azimuth_angle or self.elevation_angle)

    def aims(self, profile: Profile) -> list[Aim]:
        """In the order given. None at all if the antenna is to stay as it is."""
        if not self.steers:
            return []
        azimuths, elevations = self.azimuth_angle or (None,), self.elevation_angle or (None,)
        aims = [
            Aim(azimuths[index % len(azimuths)], elevations[index % len(elevations)])
            for index in range(max(len(azimuths), len(elevations)))
        ]
        antenna = profile.definition.antenna or Antenna()
        if profile.rotator and antenna.steerable is not False:
            return aims
        if len(aims) == 1 and _is_fixed_at(antenna, aims[0]):
            return []
        cause = "this sensor has no rotator; set BANDWATCH_ROTATOR to rotctld's address"
        if profile.rotator:
            cause = "the sensor definition says that the antenna is not steerable"
        field = "azimuth_angle" if self.azimuth_angle else "elevation_angle"
        raise InvalidInputError.about(field, cause)

    def slewing_seconds(self, profile: Profile) -> float:
        """From where it is now. Checks each direction against the limits that are known."""
        if not (aims := self.aims(profile)) or not (rotator := profile.rotator):
            return 0
        antenna, travel = profile.definition.antenna or Antenna(), rotator.travel or ANY_TRAVEL
        position = Aim(None, None).target(antenna, travel, *rotator.position)
        degrees = 0.0
        for aim in aims:
            before, position = position, aim.target(antenna, travel, *position)
            degrees += max(abs(position[0] - before[0]), abs(position[1] - before[1]))
        return degrees / rotator.speed + ARRIVAL_S * len(aims)


def _is_fixed_at(antenna: Antenna, aim: Aim) -> bool:
    pairs = (aim.azimuth, antenna.azimuth_angle), (aim.elevation, antenna.elevation_angle)
    return all(
        wanted is None or (fixed is not None and turn_between(wanted, fixed) == 0)
        for wanted, fixed in pairs
    )


def pointings(parameters: Document, sensor: Sensor) -> Iterator[Pointing | None]:
    """Each once the antenna has arrived. A task that does not steer never waits for the rotator."""
    steering = parameters if isinstance(parameters, PointingParameters) else PointingParameters()
    aims, rotator = steering.aims(sensor.profile), sensor.rotator
    if not aims or rotator is None:
        seen = rotator.state.direction if rotator else None
        yield Pointing(azimuth=seen.azimuth, elevation=seen.elevation) if seen else None
        return
    antenna = sensor.profile.definition.antenna or Antenna()
    for aim in aims:
        # A radio that is kept streaming would only overflow meanwhile.
        sensor.radio.rest()
        reached = rotator.turn(partial(aim.target, antenna))
        yield Pointing(
            azimuth=reached.azimuth,
            elevation=reached.elevation,
            requested_azimuth=None if aim.azimuth is None else aim.azimuth % 360,
            requested_elevation=aim.elevation,
        )
