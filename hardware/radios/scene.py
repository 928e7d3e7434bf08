"""What the simulated radio hears, and the true gain and noise of its receiver."""

from typing import Annotated

from pydantic import Field

from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Celsius, Count, Decibels
from hardware.physics import from_db, to_db
from hardware.radios.interface import Settings
from hardware.radios.simulation.antenna import SimulatedAntenna
from hardware.radios.simulation.emitter import Emitter
from hardware.radios.simulation.receiver import NoiseFigure, SimulatedReceiver

PREAMP_GAIN_DB = 10.0


class FrontEnd(Document):
    gain: Annotated[Decibels, Field(ge=-60, le=60)] = 20
    noise_figure: NoiseFigure = 3
    enr: Annotated[Decibels, Field(ge=-60, le=60)] = 15
    temperature: Annotated[Celsius, Field(gt=-273.15, le=200)] = 25


class Scene(Document):
    seed: Annotated[Count, Field(ge=0)] | None = None
    antenna: SimulatedAntenna = SimulatedAntenna()
    preselector: FrontEnd = FrontEnd()
    receiver: SimulatedReceiver = SimulatedReceiver()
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
