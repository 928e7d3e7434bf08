"""A radio with no hardware behind it, and the noise diode in front of it."""

import random
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from bandwatch.documents.model import Document
from bandwatch.documents.quantities import Flag
from hardware.geometry import Direction
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON, Preselector, Readings
from hardware.radios.interface import Radio, RadioInfo, Range, Samples, Settings
from hardware.radios.pacing import SampleClock
from hardware.radios.scene import Scene
from hardware.radios.simulation.clock import VirtualClock, exactly
from hardware.radios.simulation.sources import MAX_RUN
from hardware.radios.simulation.synthesis import Reception, Tuning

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
    """Tells the time by the host's clock, unless it is unpaced and is given a `clock`."""

    info = INFO
    _reception: Reception

    def __init__(
        self, scene: Scene, *, paced: bool = True, clock: VirtualClock | None = None
    ) -> None:
        if paced and clock:
            raise ValueError("a paced radio runs in real time, so it cannot have a virtual clock")
        self.paced = paced
        self.clock = clock
        self.input = ANTENNA
        # Where a rotator, if there is one, says that the antenna points.
        self.facing: Callable[[], Direction | None] = lambda: None
        self._settings = INFO.defaults
        self._pace: SampleClock | None = None
        # Waveforms never follow the host's clock, so that a seed repeats them.
        self._waveform_clock = clock or VirtualClock(0)
        self.set_scene(scene)

    def set_scene(self, scene: Scene) -> None:
        self.scene = scene
        self._chance = random.Random(scene.seed)
        self._tuning = Tuning(scene, self._settings)

    def tune(self, settings: Settings) -> Settings:
        if settings.gain is not None:
            settings = settings.model_copy(update={"reference_level": None})
        if settings.frequency != self._settings.frequency:
            self._wait(exactly(self.scene.receiver.retune_ms) / 1000)
        if settings != self._settings:
            self._settings = settings
            self._tuning = Tuning(self.scene, settings, self.facing())
        return settings

    def _wait(self, seconds: Fraction) -> None:
        self._waveform_clock.advance(seconds)
        if self.paced and seconds:
            time.sleep(float(seconds))

    def start(self, count: int) -> float:
        if (facing := self.facing()) != self._tuning.facing:
            self._tuning = Tuning(self.scene, self._settings, facing)
        self._pace = SampleClock(self._settings.sample_rate) if self.paced else None
        started = self.clock.now if self.clock else exactly(time.time())
        moment = self._waveform_clock.now
        self._reception = Reception(self._tuning, self.input, started, moment, self._chance)
        return float(started)

    def read(self, into: Samples) -> int:
        out = into[:MAX_RUN]
        self._reception.fill(out)
        self._waveform_clock.count(len(out), self._settings.sample_rate)
        if self._pace:
            self._pace.wait_for(self._reception.position)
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
        "antenna": scene.antenna.described(),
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
