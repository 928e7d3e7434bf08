"""Samples straight from a simulated radio on a virtual clock, and their spectrum."""

import numpy as np
import scipy.signal

from hardware.radios.interface import Settings
from hardware.radios.scene import Scene
from hardware.radios.simulated import SimulatedRadio
from hardware.radios.simulation.clock import VirtualClock

CENTRE = 1e9
START = 1_700_000_000
# A gain of 10 dB in all, so that dBm and dBFS are equal, and a noise figure of 3 dB.
UNITY = {"gain_offset": -70, "gain_slope_per_ghz": 0, "noise_figure": 0}
FLOOR_PER_HZ = 1.380649e-20 * 290 * 10**0.3


def radio_with(*emitters, start_time=START, **receiver):
    scene = Scene.model_validate({"seed": 1, "emitters": emitters, "receiver": UNITY | receiver})
    return SimulatedRadio(scene, paced=False, clock=VirtualClock(start_time))


def emitter(offset=0, **more):
    return {"frequency": CENTRE + offset, "power_dbm": -10, **more}


def listen(radio, count=2**18, rate=1e6, frequency=CENTRE, block=50_001):
    radio.tune(Settings(frequency=frequency, sample_rate=rate, gain=60))
    radio.start(count)
    samples, filled = np.empty(count, np.complex64), 0
    while filled < count:
        filled += radio.read(samples[filled : filled + block])
    return samples.astype(complex)


def welch(samples, rate=1e6, length=4096):
    """Offsets in rising order, and the power per hertz at each."""
    offsets, density = scipy.signal.welch(
        samples, rate, ("kaiser", 14), length, length * 3 // 4, detrend=False, return_onesided=False
    )
    return np.fft.fftshift(offsets), np.fft.fftshift(density)


def tone_db(samples, offset, rate=1e6):
    window = scipy.signal.get_window("blackmanharris", len(samples))
    turned = samples * np.exp(-2j * np.pi * offset / rate * np.arange(len(samples)))
    return 20 * np.log10(abs(np.average(turned, weights=window)))
