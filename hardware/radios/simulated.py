"""A radio with no hardware behind it, and the noise diode in front of it."""

import math
import random
import time
from pathlib import Path

import numpy as np

from hardware import physics
from hardware.documents.model import Document
from hardware.documents.quantities import Flag
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON, Preselector, Readings
from hardware.radios.interface import Radio, RadioInfo, Range, Samples, Settings
from hardware.radios.pacing import SampleClock
from hardware.radios.scene import Scene
from hardware.radios.simulation import synthesis

INFO = RadioInfo(
    driver="simulated",
    model="Simulated radio",
    simulated=True,
    frequency_ranges=(Range(1e6, 6e9),),
    sample_rate_ranges=(Range(1e4, 61.44e6),),
    gain_range=Range(0, 60),
    gain_stages={"LNA": Range(0, 30), "VGA": Range(0, 30)},
    attenuation_range=Range(0, 50),
    reference_level_range=Range(-50, 10),
    has_preamp=True,
    defaults=Settings(
        frequency=98e6, sample_rate=14e6, gain=40, attenuation=0, preamp_enable=False
    ),
)


class SimulatedOptions(Document):
    paced: Flag = True
    scene: Path | None = None


class SimulatedRadio(Radio):
    info = INFO

    def __init__(self, scene: Scene, *, paced: bool = True) -> None:
        self.paced = paced
        self.input = ANTENNA
        self._settings = INFO.defaults
        self._clock: SampleClock | None = None
        self._position = 0
        self._started = 0.0
        self._noise_power = 0.0
        self.set_scene(scene)

    def set_scene(self, scene: Scene) -> None:
        self.scene = scene
        self._chance = random.Random(scene.seed)
        self._build_signals()

    def tune(self, settings: Settings) -> Settings:
        if settings.gain is not None:
            settings = settings.model_copy(update={"reference_level": None})
        if settings != self._settings:
            self._settings = settings
            self._build_signals()
        return settings

    def _build_signals(self) -> None:
        gain = physics.from_db(self.scene.gain_db(self._settings))
        self._power_per_watt = gain / physics.WATTS_PER_VOLT_SQUARED
        self._signals = [
            synthesis.Signal(
                emitter,
                self._settings,
                physics.from_db(emitter.power_dbm - 30) * self._power_per_watt,
            )
            for emitter in self.scene.emitters
            if synthesis.is_audible(emitter, self._settings)
        ]

    def start(self, count: int) -> float:
        self._position = 0
        self._clock = SampleClock(self._settings.sample_rate) if self.paced else None
        self._started = time.time()
        self._noise_power = self._noise_watts() * self._power_per_watt
        return self._started

    def _noise_watts(self) -> float:
        source_kelvin = {
            DIODE_ON: physics.hot_kelvin(self.scene.preselector.enr),
            DIODE_OFF: self.scene.preselector.temperature + physics.ZERO_CELSIUS,
        }.get(self.input, physics.REFERENCE_KELVIN)
        noise_factor = physics.from_db(self.scene.noise_figure_db(self._settings))
        kelvin = source_kelvin + (noise_factor - 1) * physics.REFERENCE_KELVIN
        return physics.BOLTZMANN * kelvin * self._settings.sample_rate

    def read(self, into: Samples) -> int:
        out = into[: synthesis.MAX_RUN]
        synthesis.fill_with_noise(out, self._noise_power, self._chance)
        if self.input not in (DIODE_ON, DIODE_OFF):
            for signal in self._signals:
                signal.add_to(out, self._position, self._started)
        if (dc_dbfs := self.scene.receiver.dc_offset_dbfs) is not None:
            out += math.sqrt(physics.from_db(dc_dbfs))
        parts = out.view(np.float32)
        np.clip(parts, -1, 1, out=parts)
        self._position += len(out)
        if self._clock:
            self._clock.wait_for(self._position)
        return len(out)


class SimulatedPreselector(Preselector):
    """Switches the simulated radio's input. A real relay, if there is one, is switched with it."""

    def __init__(self, radio: SimulatedRadio, relay: Preselector | None = None) -> None:
        self._radio = radio
        self._relay = relay
        self.name = relay.name if relay else "Simulated preselector"

    def select(self, state: str) -> None:
        if self._relay:
            self._relay.select(state)
        self._radio.input = state

    def temperature(self, sensor: int | None) -> float | None:
        if self._relay:
            return self._relay.temperature(sensor)
        return self._radio.scene.preselector.temperature

    def readings(self) -> Readings:
        if self._relay:
            return self._relay.readings()
        on_diode = self._radio.input in (DIODE_ON, DIODE_OFF)
        return {
            "noise_diode_powered": self._radio.input == DIODE_ON,
            "antenna_path_enabled": not on_diode,
            "noise_diode_path_enabled": on_diode,
            "noise_diode_temp": self._radio.scene.preselector.temperature,
        }


def describe_hardware(scene: Scene) -> dict[str, object]:
    """The parts of a sensor definition that only the simulated radio has."""
    return {
        "antenna": {
            "antenna_spec": {"id": "simulated-antenna", "model": "Simulated antenna"},
            "gain": 2.15,
            "cable_loss": 0,
        },
        "preselector": {
            "preselector_spec": {"id": "simulated-preselector", "model": "Simulated preselector"},
            "cal_sources": [
                {
                    "cal_source_spec": {"id": "simulated-diode", "model": "Simulated noise diode"},
                    "type": "noise diode",
                    "enr": scene.preselector.enr,
                }
            ],
            "amplifiers": [
                {
                    "amplifier_spec": {"id": "simulated-lna", "model": "Simulated amplifier"},
                    "gain": scene.preselector.gain,
                    "noise_figure": scene.preselector.noise_figure,
                }
            ],
            "rf_paths": [
                {
                    "id": ANTENNA,
                    "cal_source_id": "simulated-diode",
                    "amplifier_id": "simulated-lna",
                }
            ],
        },
    }
