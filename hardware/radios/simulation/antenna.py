"""The simulated antenna, and how much of an emitter it picks up."""

import math
from typing import Annotated

from pydantic import Field

from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Decibels, Degrees
from hardware.geometry import Direction, turn_between
from hardware.physics import field_strength_offset
from hardware.radios.simulation.emitter import Emitter


class SimulatedAntenna(Document):
    gain: Annotated[Decibels, Field(ge=-60, le=60)] = 2.15
    # Between the half-power points. Without one it hears all directions alike.
    beamwidth: Annotated[Degrees, Field(ge=0.1, le=360)] | None = None
    front_to_back: Annotated[Decibels, Field(ge=0, le=100)] = 25
    # Where it points if there is no rotator.
    azimuth: Annotated[Degrees, Field(ge=-360, le=360)] = 0

    def loss_db(self, off_axis: float) -> float:
        """A Gaussian beam, 3 dB down at half its width, on a level floor."""
        if self.beamwidth is None:
            return 0
        return min(12 * (off_axis / self.beamwidth) ** 2, self.front_to_back)

    def output_dbm(self, emitter: Emitter, facing: Direction | None) -> float:
        if emitter.field_strength is None:
            on_axis = emitter.power_dbm or 0
        else:
            isotropic = emitter.field_strength - float(field_strength_offset(emitter.frequency))
            on_axis = isotropic + self.gain
        if emitter.bearing is None:
            return on_axis
        facing = facing or Direction(azimuth=self.azimuth)
        sideways = turn_between(facing.azimuth, emitter.bearing)
        upwards = emitter.elevation - (facing.elevation or 0)
        return on_axis - self.loss_db(math.hypot(sideways, upwards))

    def described(self) -> dict[str, object]:
        """As a sensor definition has it."""
        spec = {"id": "simulated-antenna", "model": "Simulated antenna"}
        common = {"antenna_spec": spec, "gain": self.gain, "cable_loss": 0}
        if self.beamwidth is None:
            return dict(common)

        def pattern(angles: range) -> list[float]:
            return [round(self.gain - self.loss_db(turn_between(0, each)), 2) for each in angles]

        return common | {
            "azimuth_angle": self.azimuth,
            "horizontal_beamwidth": self.beamwidth,
            "vertical_beamwidth": self.beamwidth,
            "horizontal_gain_pattern": pattern(range(360)),
            "vertical_gain_pattern": pattern(range(-90, 91)),
        }
