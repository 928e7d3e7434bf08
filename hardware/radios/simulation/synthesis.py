"""Put together the samples of a scene: noise, emitters, and then the receiver's own faults."""

import math
import random
from fractions import Fraction

import numpy as np

from hardware import physics
from hardware.geometry import Direction
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON
from hardware.radios.interface import Samples, Settings
from hardware.radios.scene import Scene
from hardware.radios.simulation.bursts import Keying
from hardware.radios.simulation.noise import noise_of
from hardware.radios.simulation.sources import Arrival, Source, source_of
from hardware.radios.simulation.waveforms import Carrier, Waveform


class Tuning:
    """What a scene sounds like at one set of settings, with the antenna facing one way."""

    def __init__(self, scene: Scene, settings: Settings, facing: Direction | None = None) -> None:
        self.scene = scene
        self.facing = facing
        self.settings = settings
        gain = physics.from_db(scene.gain_db(settings))
        self._power_per_watt = gain / physics.WATTS_PER_VOLT_SQUARED
        self.emitters = []
        for emitter in scene.emitters:
            offset = emitter.frequency - settings.frequency
            dbm = scene.antenna.output_dbm(emitter, facing)
            power = physics.from_db(dbm - 30) * self._power_per_watt
            if source := self._source(emitter.waveform(), emitter.seed, offset, power):
                self.emitters.append((emitter, source))
        self.spurs = []
        for spur in scene.receiver.spurs:
            offset = spur.offset_from(settings.frequency)
            if source := self._source(Carrier(), 0, offset, physics.from_db(spur.level_dbfs)):
                self.spurs.append(source)

    def _source(self, waveform: Waveform, seed: int, offset: float, power: float) -> Source | None:
        arrival = Arrival(offset, power, self.settings.sample_rate, self.scene.receiver)
        return source_of(waveform, seed, arrival)

    def noise_power(self, state: str) -> float:
        source_kelvin = {
            DIODE_ON: physics.hot_kelvin(self.scene.preselector.enr),
            DIODE_OFF: self.scene.preselector.temperature + physics.ZERO_CELSIUS,
        }.get(state, physics.REFERENCE_KELVIN)
        noise_factor = physics.from_db(self.scene.noise_figure_db(self.settings))
        kelvin = source_kelvin + (noise_factor - 1) * physics.REFERENCE_KELVIN
        return physics.BOLTZMANN * kelvin * self.settings.sample_rate * self._power_per_watt


class Reception:
    """One stream, from Unix time `started`, which is `moment` seconds into every waveform."""

    def __init__(
        self, tuning: Tuning, state: str, started: Fraction, moment: Fraction, chance: random.Random
    ) -> None:
        on_antenna = state not in (DIODE_ON, DIODE_OFF)
        self.position = 0
        self._receiver = tuning.scene.receiver
        self._noise = noise_of(
            self._receiver,
            tuning.settings,
            chance,
            power=tuning.noise_power(state),
            floor=tuning.noise_power(ANTENNA),
            on_antenna=on_antenna,
        )
        self._spurs = tuning.spurs
        self._emitters = [
            (Keying(emitter, tuning.settings.sample_rate, started), source)
            for emitter, source in (tuning.emitters if on_antenna else [])
        ]
        for source in self._spurs + [source for _, source in self._emitters]:
            source.start(moment)

    def fill(self, out: Samples) -> None:
        """With the next samples, of which there may be up to MAX_RUN."""
        self._noise.fill(out)
        self._add_emitters(out)
        for spur in self._spurs:
            out += spur.samples(self.position, len(out))
        if image := math.sqrt(self._receiver.image_ratio):
            out += image * out.conj()
        if (dc_dbfs := self._receiver.dc_offset_dbfs) is not None:
            out += math.sqrt(physics.from_db(dc_dbfs))
        parts = out.view(np.float32)
        np.clip(parts, -1, 1, out=parts)
        self.position += len(out)

    def _add_emitters(self, out: Samples) -> None:
        for keying, source in self._emitters:
            for first, end, envelope in keying.spans(self.position, self.position + len(out)):
                samples = source.samples(first, end - first)
                part = out[first - self.position : end - self.position]
                part += samples if envelope is None else samples * envelope
