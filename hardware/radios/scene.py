"""What the simulated radio hears, and the true gain and noise of its receiver."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hardware.documents.model import Document
from hardware.documents.quantities import (
    Celsius,
    Count,
    Dbm,
    Decibels,
    Hertz,
    Milliseconds,
    Number,
    Text,
)
from hardware.physics import from_db, to_db
from hardware.radios.interface import Settings

Duration = Annotated[Milliseconds, Field(ge=0.0001, le=1e9)]
NoiseFigure = Annotated[Decibels, Field(ge=0, le=60)]
PREAMP_GAIN_DB = 10.0


class Emitter(Document):
    """A carrier, or noise of some `bandwidth`; always on, or for `on_ms` of every `period_ms`."""

    name: Text = ""
    frequency: Hertz
    # At the antenna output, while it is on.
    power_dbm: Annotated[Dbm, Field(le=60)]
    bandwidth: Hertz = 0
    on_ms: Duration | None = None
    period_ms: Annotated[Duration, Field(ge=0.05)] | None = None
    # The chance that a period has a burst at all.
    probability: Annotated[Number, Field(ge=0, le=1)] = 1

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if (self.on_ms is None) != (self.period_ms is None):
            raise ValueError("on_ms and period_ms go together")
        if self.on_ms and self.period_ms and self.on_ms > self.period_ms:
            raise ValueError("on_ms is longer than period_ms")
        return self


class FrontEnd(Document):
    gain: Annotated[Decibels, Field(ge=-60, le=60)] = 20
    noise_figure: NoiseFigure = 3
    enr: Annotated[Decibels, Field(ge=-60, le=60)] = 15
    temperature: Annotated[Celsius, Field(gt=-273.15, le=200)] = 25


class Receiver(Document):
    # The true gain is the setting, plus the offset, plus the slope times the frequency.
    gain_offset: Annotated[Decibels, Field(ge=-100, le=100)] = -28.3
    gain_slope_per_ghz: Annotated[Decibels, Field(ge=-10, le=10)] = -0.8
    # At a gain setting of 60 dB. It rises by a quarter of each decibel less.
    noise_figure: NoiseFigure = 8
    dc_offset_dbfs: Annotated[Number, Field(ge=-300, le=0)] | None = None


class Scene(Document):
    seed: Annotated[Count, Field(ge=0)] | None = None
    preselector: FrontEnd = FrontEnd()
    receiver: Receiver = Receiver()
    emitters: Annotated[tuple[Emitter, ...], Field(max_length=1000)] = ()

    def gain_db(self, settings: Settings) -> float:
        """From the antenna output to the samples, so that dBm = dBFS + 10 - gain."""
        slope = self.receiver.gain_slope_per_ghz * settings.frequency / 1e9
        setting = _gain_setting(settings) + _input_gain(settings)
        return self.preselector.gain + self.receiver.gain_offset + slope + setting

    def noise_figure_db(self, settings: Settings) -> float:
        """Of the preselector and receiver in cascade, by Friis's formula."""
        backed_off = max(60 - _gain_setting(settings), 0) / 4
        receiver = max(self.receiver.noise_figure + backed_off - _input_gain(settings), 0)
        second_stage = (from_db(receiver) - 1) / from_db(self.preselector.gain)
        return to_db(from_db(self.preselector.noise_figure) + second_stage)


def _gain_setting(settings: Settings) -> float:
    if isinstance(settings.gain, dict):
        return sum(settings.gain.values())
    if settings.gain is None:
        return 10 - (settings.reference_level or 0)
    return settings.gain


def _input_gain(settings: Settings) -> float:
    return PREAMP_GAIN_DB * bool(settings.preamp_enable) - (settings.attenuation or 0)
