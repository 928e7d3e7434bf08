"""Known samples, and a radio that delivers them."""

import contextlib

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from hardware.radios.interface import Radio, RadioInfo, Range, Settings
from hardware.sensor import Profile, Sensor
from tests.support.measuring import bare_sensor

quick = settings(derandomize=True, max_examples=20, deadline=None, database=None)
block_sizes = st.lists(st.integers(1, 3000), min_size=1, max_size=6).filter(lambda s: sum(s) > 200)


def noise(count, dbfs=-30, seed=0):
    parts = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return parts.view(np.complex64) * np.float32(10 ** (dbfs / 20) / np.sqrt(2))


def tone(count, cycles_per_sample, dbfs):
    turns = cycles_per_sample * np.arange(count)
    return (10 ** (dbfs / 20) * np.exp(2j * np.pi * turns)).astype(np.complex64)


def busy(count, seed=0):
    """Noise, a carrier and bursts, so that no two detectors agree."""
    bursts = noise(count, -15, seed + 1) * (np.arange(count) % 7001 < 900)
    return noise(count, -40, seed) + tone(count, 0.1234, -25) + bursts


def cut(values, sizes):
    """Copies of `values` in blocks of each of `sizes` in turn."""
    edges = np.cumsum(np.resize(sizes, len(sizes) * (len(values) // sum(sizes) + 1)))
    return [block.copy() for block in np.split(values, edges[edges < len(values)])]


class ArrayRadio(Radio):
    """Plays an array in a loop, from its start for each capture, as fast as it is read."""

    paced = False

    def __init__(self, samples, rate, frequency=100e6):
        self.samples = samples
        self.position = 0
        self.info = RadioInfo(
            driver="array",
            model="Array",
            frequency_ranges=(Range(frequency, frequency),),
            sample_rate_ranges=(Range(rate, rate),),
            gain_range=Range(0, 60),
            defaults=Settings(frequency=frequency, sample_rate=rate, gain=0),
        )

    def tune(self, settings):
        return settings

    def start(self, count):
        self.position = 0
        return 1_700_000_000.0

    def read(self, into):
        run = self.samples[self.position % len(self.samples) :][: len(into)]
        into[: len(run)] = run
        self.position += len(run)
        return len(run)


def array_sensor(samples, rate=1e6, **profile):
    radio = ArrayRadio(samples, rate)
    return Sensor(Profile(radio.info, **profile), radio)


@contextlib.contextmanager
def replaying(path, rate, frequency=100e6):
    """A sensor that replays a cu8 file, and the file's samples."""
    spec = f"driver=replay,path={path},format=cu8,rate={rate},frequency={frequency},paced=false"
    sensor = bare_sensor(spec)
    with contextlib.closing(sensor.radio):
        yield sensor, ((np.fromfile(path, np.uint8) - 127.5) / 128).view(complex)
