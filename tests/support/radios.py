"""The nine radios that are proven: four real modules over stand-ins, and five profiles."""

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from tests.support import driver
from tests.support.measuring import bare_sensor
from tests.support.standins import readings
from tests.support.standins.building import load_standins, standin_environment


@dataclass(frozen=True)
class Model:
    name: str
    # A low one, so that the tests keep up on a busy machine.
    rate: float
    # Far apart, and in different bands where the radio has bands.
    frequencies: tuple[float, ...]
    gains: tuple[float, ...]
    is_real_module: bool = False
    has_bias_tee: bool = False


MODELS = (
    Model("rtlsdr", 2.4e6, (100e6, 433e6, 1500e6), (7.5, 30, 40), True, True),
    Model("hackrf", 4e6, (100e6, 2400e6, 5800e6), (13, 30, 52), True, True),
    Model("airspy", 2.5e6, (100e6, 433e6, 1500e6), (9, 20.5, 33), True, True),
    Model("bladerf", 4e6, (900e6, 2400e6, 5800e6), (10, 20.4, 30), True),
    Model("uhd", 2.5e6, (100e6, 2400e6, 5800e6), (10, 20.4, 45)),
    Model("plutosdr", 3e6, (433e6, 1200e6, 2400e6), (20.6, 55, 73)),
    Model("lime", 3e6, (100e6, 1200e6, 2400e6), (5, 20, 33)),
    Model("sdrplay", 2e6, (30e6, 433e6, 1500e6), (10, 30, 41), has_bias_tee=True),
    Model("airspyhf", 768e3, (7e6, 21e6, 145e6), (20, 33, 54)),
)
BY_NAME = {model.name: model for model in MODELS}


def plug_in(name, log, keys="", tones=None, **air):
    """The spec of a radio, and the variables that its process needs."""
    listed = [f"{hertz}:{level}" for hertz, level in (tones or {}).items()]
    if BY_NAME[name].is_real_module:
        variables = standin_environment(log=log, tones=",".join(listed), **air)
        return f"driver={name},{keys}", variables
    arguments = {"profile": name, "habits": name, "journal": log, "tones": ";".join(listed), **air}
    spec = ",".join(f"{key}={value}" for key, value in arguments.items())
    return f"driver=misbehaving,{spec},{keys}", driver.driver_environment()


@dataclass
class Attached:
    """A radio that is open in this process, and the truth about it."""

    model: Model
    sensor: object
    log: Path

    def lines(self, name):
        """The values of each line of the log that begins with `name`."""
        words = map(str.split, self.log.read_text().splitlines())
        return [each[1:] for each in words if each[0] == name]

    def true_gain(self):
        return float(self.lines("gain" if self.model.is_real_module else "true_gain")[-1][0])

    def gaps(self, samples):
        """How many samples of `ramp=1` do not follow the one before."""
        if self.model.is_real_module:
            return len(readings.ramp_gaps(samples, self.model.name))
        counts = driver.ramp_counts(samples)
        return int((counts[1:] != counts[:-1] + 1).sum())


@contextlib.contextmanager
def attached(name, log, keys="", **air):
    load_standins()
    driver.load_driver()
    spec, variables = plug_in(name, log, keys, **air)
    with mock.patch.dict(os.environ, variables):
        sensor = bare_sensor(spec)
    with contextlib.closing(sensor.radio):
        yield Attached(BY_NAME[name], sensor, log)


def recorded_gain(model, capture):
    """The true gain that a reader of the metadata, who has the radio's data sheet, arrives at."""
    stages = capture["bandwatch:gain_stages"]
    if model.name == "airspy":
        lna = [0, 0.9, 2.2, 6.2, 10, 11.3, 14.4, 16.6, 19.2, 22.3, 24.9, 26.3, 28.2, 28.7, 32.2]
        mixer = [
            0,
            0.5,
            1.5,
            2.5,
            4.4,
            5.3,
            6.3,
            8.8,
            10.5,
            11.5,
            12.3,
            13.9,
            15.2,
            15.8,
            16.1,
            15.3,
        ]
        vga = [0, 2.6, 5.2, 8.2, 12.4, 15.9, 18.3, 19.6]
        return (
            lna[min(int(stages["LNA"]), 14)] + mixer[int(stages["MIX"])] + vga[int(stages["VGA"])]
        )
    if model.name == "sdrplay":
        band = np.searchsorted([60e6, 1e9], capture["core:frequency"])
        return 20 - stages["IFGR"] - [[0, 6, 12], [0, 7, 13], [0, 6, 12]][band][int(stages["RFGR"])]
    by_stage = {"bladerf": "FULL", "airspyhf": "RF"}
    return (
        stages[by_stage[model.name]] if model.name in by_stage else capture["bandwatch:true_gain"]
    )
