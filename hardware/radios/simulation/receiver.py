"""The simulated receiver's true gain and noise, and the faults of its front end."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Dbfs, Decibels, Flag, Hertz, Milliseconds, SignedHertz
from hardware.physics import from_db
from hardware.radios.simulation.waveforms import Reals

NoiseFigure = Annotated[Decibels, Field(ge=0, le=60)]
Level = Annotated[Dbfs, Field(ge=-300, le=0)]

# Distances from the centre are in sample rates.
_DROOP_DISTANCE = 0.4
_SKIRT_DISTANCES = (0.42, 0.5, 0.6, 0.7, 0.8)
_SKIRT_LOSSES_DB = (0, 6, 30, 60, 90)
_MAX_FLOOR_RISE_DB = 40


class Spur(Document):
    """A tone made in the receiver, at an `offset` from the tuning or at a radio `frequency`."""

    offset: SignedHertz | None = None
    frequency: Hertz | None = None
    level_dbfs: Level

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.offset is None) == (self.frequency is None):
            raise ValueError("a spur has either an offset or a frequency")
        return self

    def offset_from(self, tuning: float) -> float:
        return (self.offset or 0) if self.frequency is None else self.frequency - tuning


class FloorSlope(Document):
    """Noise from the antenna that grows above `frequency`, or below it if the slope is negative."""

    frequency: Hertz
    db_per_mhz: Annotated[Decibels, Field(ge=-100, le=100)]

    def rise(self, frequencies: Reals) -> Reals:
        """As a ratio of powers."""
        rise_db = self.db_per_mhz * (frequencies - self.frequency) / 1e6
        return _ratios(np.clip(rise_db, 0, _MAX_FLOOR_RISE_DB))


class SimulatedReceiver(Document):
    # The true gain is the setting, plus the offset, plus the slope times the frequency.
    gain_offset: Annotated[Decibels, Field(ge=-100, le=100)] = -28.3
    gain_slope_per_ghz: Annotated[Decibels, Field(ge=-10, le=10)] = -0.8
    # At a gain setting of 60 dB. It rises by a quarter of each decibel less.
    noise_figure: NoiseFigure = 8
    dc_offset_dbfs: Level | None = None
    droop: Annotated[Decibels, Field(ge=0, le=20)] = 0
    image_rejection: Annotated[Decibels, Field(gt=0, le=200)] | None = None
    aliasing: Flag = False
    spurs: Annotated[tuple[Spur, ...], Field(max_length=1000)] = ()
    flicker_corner: Hertz = 0
    floor_slope: FloorSlope | None = None
    retune_ms: Annotated[Milliseconds, Field(ge=0, le=1000)] = 0

    @property
    def reach(self) -> float:
        """Nothing is heard from further than this many sample rates from the centre."""
        return _SKIRT_DISTANCES[-1] if self.aliasing else 0.5

    @property
    def is_flat(self) -> bool:
        return not (self.droop or self.aliasing)

    @property
    def image_ratio(self) -> float:
        return 0.0 if self.image_rejection is None else from_db(-self.image_rejection)

    def response(self, distances: Reals) -> Reals:
        """The power gain, relative to the centre's, at distances that are within its reach."""
        if self.is_flat:
            return np.ones(len(distances))
        loss_db = self.droop * (distances / _DROOP_DISTANCE) ** 2
        if self.aliasing:
            loss_db += np.interp(np.abs(distances), _SKIRT_DISTANCES, _SKIRT_LOSSES_DB)
        return _ratios(-loss_db)


def _ratios(decibels: Reals) -> Reals:
    # Several times as fast as a power of 10.
    ratios: Reals = np.exp(decibels * (np.log(10) / 10))
    return ratios
