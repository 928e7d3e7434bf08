"""A threshold that is fixed, or a margin above the noise."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from actions.dsp.arrays import POWER_FLOOR
from actions.measuring.levels import Levels
from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Decibels, Level
from hardware.physics import from_db

# Noise in a single bin of a single transform passes this 0.005 % of the time.
DEFAULT_MARGIN_DB = 10


class ThresholdParameters(Document):
    threshold: Annotated[Level, Field(ge=-290, le=200)] | None = Field(
        None,
        description="In dBm where a calibration applies, else in dBFS. In dBuV/m with those units.",
    )
    threshold_margin: Annotated[Decibels, Field(gt=0, le=100)] | None = Field(
        None, description="Above the measured noise. 10 dB if there is no threshold."
    )

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        if self.threshold is not None and self.threshold_margin is not None:
            raise ValueError("give threshold or threshold_margin, not both")
        return self

    def threshold_power(self, levels: Levels, noise: float) -> float:
        if self.threshold is not None:
            return float(levels.power_at(self.threshold))
        return max(noise, POWER_FLOOR) * from_db(self.threshold_margin or DEFAULT_MARGIN_DB)
