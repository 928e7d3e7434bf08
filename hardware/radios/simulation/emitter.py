"""One transmitter of a scene, and the waveform that its keys describe."""

import zlib
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from bandwatch.documents.model import Document, any_case
from bandwatch.documents.quantities import Dbm, Degrees, Flag, Hertz, Milliseconds, Number, Text
from hardware.radios.simulation import waveforms

Duration = Annotated[Milliseconds, Field(ge=0.0001, le=1e9)]
Rate = Annotated[Hertz, Field(ge=1)]
Modulation = Literal["carrier", "noise", "am", "fm", "fsk", "ook", "qpsk", "pi4_dqpsk", "ofdm"]

_SPELLINGS = {"cw": "carrier", "pi/4-dqpsk": "pi4_dqpsk", "π/4-dqpsk": "pi4_dqpsk"}
_USED_BY = {
    "bandwidth": tuple(each for each in get_args(Modulation) if each != "carrier"),
    "symbol_rate": ("fsk", "ook", "qpsk", "pi4_dqpsk"),
    "deviation": ("fm", "fsk"),
    "roll_off": ("qpsk", "pi4_dqpsk"),
    "tone": ("am", "fm"),
    "depth": ("am",),
}
_HIGHEST_AUDIO = 15e3
# A wider swing would leave room for only a few symbols in the message.
_MAX_DEVIATION_RATIO = 100


class Emitter(Document):
    """Always on, or on for `on_ms` of every `period_ms`."""

    name: Text = ""
    frequency: Hertz
    # The mean while it is on: at the output of an antenna that faces it, or else in dBµV/m.
    power_dbm: Annotated[Dbm, Field(le=60)] | None = None
    field_strength: Annotated[Number, Field(ge=-200, le=200)] | None = None
    # Without one, it is heard alike wherever the antenna points.
    bearing: Annotated[Degrees, Field(ge=-360, le=360)] | None = None
    elevation: Annotated[Degrees, Field(ge=-90, le=90)] = 0
    # Sets whichever of the modulation's own keys are not given.
    bandwidth: Hertz = 0
    modulation: Annotated[Modulation, any_case(get_args(Modulation), _SPELLINGS)] | None = None
    symbol_rate: Rate | None = None
    deviation: Rate | None = None
    roll_off: Annotated[Number, Field(ge=0.01, le=1)] | None = None
    tone: Rate | None = None
    depth: Annotated[Number, Field(gt=0, le=1)] | None = None
    on_ms: Duration | None = None
    period_ms: Annotated[Duration, Field(ge=0.05)] | None = None
    # The chance that a period has a burst at all.
    probability: Annotated[Number, Field(ge=0, le=1)] = 1
    rise_ms: Annotated[Milliseconds, Field(ge=0)] = 0
    jitter: Flag = False

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        if (self.power_dbm is None) == (self.field_strength is None):
            raise ValueError("give power_dbm or field_strength, and not both")
        if self.field_strength is not None and self.frequency == 0:
            raise ValueError("field_strength needs a frequency above zero")
        return self

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if (self.on_ms is None) != (self.period_ms is None):
            raise ValueError("on_ms and period_ms go together")
        if self.on_ms and self.period_ms and self.on_ms > self.period_ms:
            raise ValueError("on_ms is longer than period_ms")
        if self.on_ms is None and (self.rise_ms or self.jitter):
            raise ValueError("rise_ms and jitter need on_ms and period_ms")
        if self.on_ms and self.rise_ms > self.on_ms:
            raise ValueError("rise_ms is longer than on_ms")
        return self

    @model_validator(mode="after")
    def _check_modulation(self) -> Self:
        modulation = self.modulation or "noise"
        for key, modulations in _USED_BY.items():
            if getattr(self, key) and modulation not in modulations:
                raise ValueError(f"{key} needs a modulation of {' or '.join(modulations)}")
        self.waveform()
        return self

    def waveform(self) -> waveforms.Waveform:
        match self.modulation or ("noise" if self.bandwidth >= 1 else "carrier"):
            case "carrier":
                return waveforms.Carrier()
            case "noise":
                return waveforms.Noise(self._width())
            case "ofdm":
                return waveforms.Ofdm(self._width())
            case "am":
                highest = self.tone or self._width("tone") / 2
                return waveforms.Am(waveforms.Audio(highest, bool(self.tone)), self.depth or 0.8)
            case "fm":
                return self._fm()
            case "fsk":
                return self._fsk()
            case "ook":
                return waveforms.Ook(self.symbol_rate or self._width("symbol_rate") / 2)
            case _:
                roll_off = self.roll_off or 0.35
                rate = self.symbol_rate or self._width("symbol_rate") / (1 + roll_off)
                return waveforms.Qpsk(rate, roll_off, turning=self.modulation == "pi4_dqpsk")

    @property
    def seed(self) -> int:
        """Of its message. The scene's seed has no part, so that all sensors hear the same one."""
        return zlib.crc32(ascii((self.name, self.frequency, self.bandwidth)).encode())

    @property
    def occupied_bandwidth(self) -> float:
        """The width that holds 99 % of its power, leaving out what its bursts' edges spread."""
        return waveforms.series_of(self.waveform(), self.seed).occupied_bandwidth

    def _width(self, instead: str = "") -> float:
        if self.bandwidth < 1:
            other = f", or {instead}" if instead else ""
            raise ValueError(f"{self.modulation} needs a bandwidth{other}")
        return self.bandwidth

    def _fm(self) -> waveforms.Fm:
        """By Carson's rule, bandwidth = 2 (deviation + highest audio frequency)."""
        highest, deviation = self.tone, self.deviation
        if highest is None or deviation is None:
            half = self._width("tone and deviation") / 2
            highest = highest or (half - deviation if deviation else min(half / 2, _HIGHEST_AUDIO))
            deviation = deviation or half - highest
        _check_swing(deviation, highest, "the highest audio frequency")
        return waveforms.Fm(waveforms.Audio(highest, bool(self.tone)), deviation)

    def _fsk(self) -> waveforms.Fsk:
        """By Carson's rule, bandwidth = 2 deviation + symbol rate."""
        rate, deviation = self.symbol_rate, self.deviation
        if rate is None or deviation is None:
            width = self._width("symbol_rate and deviation")
            rate = rate or (width - 2 * deviation if deviation else width / 2)
            deviation = deviation or (width - rate) / 2
        _check_swing(deviation, rate, "the symbol rate")
        return waveforms.Fsk(rate, deviation)


def _check_swing(deviation: float, rate: float, rate_name: str) -> None:
    if min(deviation, rate) <= 0:
        raise ValueError(f"bandwidth is too narrow for both the deviation and {rate_name}")
    if deviation > _MAX_DEVIATION_RATIO * rate:
        raise ValueError(f"the deviation is over {_MAX_DEVIATION_RATIO} times {rate_name}")
