import numpy as np
import pytest

from hardware.calibration.simulated import simulated_table
from hardware.radios.interface import Settings
from hardware.radios.scene import Scene
from hardware.radios.simulated import SimulatedPreselector, SimulatedRadio
from hardware.radios.stream import Stream
from tests.support import plain

# The default scene at 1 GHz and a setting of 40 dB.
GAIN_DB = 20 - 28.3 - 0.8 + 40
NOISE_FACTOR = 10**0.3 + (10**1.3 - 1) / 100


def hear(count=2**18, state="antenna", settings=None, **scene):
    radio = SimulatedRadio(Scene.model_validate({"seed": 1, **scene}), paced=False)
    SimulatedPreselector(radio).select(state)
    radio.tune(radio.info.complete(Settings(frequency=1e9, sample_rate=1e6, **settings or {})))
    with Stream(radio, 1e6, count) as stream:
        return np.concatenate(list(stream)).astype(complex)


def dbm(samples, gain_db=GAIN_DB):
    return plain.db(plain.power(samples).mean()) + 10 - gain_db


def emitter(offset, **more):
    return {"frequency": 1e9 + offset, "power_dbm": -50, **more}


@pytest.mark.parametrize(
    ("state", "kelvin"),
    [("antenna", 290), ("noise_diode_off", 298.15), ("noise_diode_on", 290 * (1 + 10**1.5))],
)
def test_noise_is_that_of_the_source_and_the_receiver(state, kelvin):
    emitters = [] if state == "antenna" else [emitter(0)]
    milliwatts = 1.380649e-20 * (kelvin + 290 * (NOISE_FACTOR - 1)) * 1e6
    assert dbm(hear(state=state, emitters=emitters)) == pytest.approx(
        plain.db(milliwatts), abs=0.03
    )


def test_noise_is_white_and_gaussian():
    samples = hear(2**20)
    power = plain.power(samples)
    for times in (0.1, 1, 5):
        assert np.mean(power > times * power.mean()) == pytest.approx(np.exp(-times), rel=0.03)
    assert np.ptp(plain.db(plain.power(plain.spectra(samples, 64)).mean(axis=0))) < 0.25


def test_a_seed_repeats_the_samples():
    np.testing.assert_array_equal(hear(1000), hear(1000))
    assert not np.array_equal(hear(1000), hear(1000, seed=2))


@pytest.mark.parametrize(
    ("settings", "more_db"),
    [
        ({}, 0),
        ({"gain": {"LNA": 10, "VGA": 12}}, -18),
        ({"attenuation": 7}, -7),
        ({"preamp_enable": True}, 10),
        ({"reference_level": -25}, -5),
    ],
)
def test_a_carrier_has_the_level_that_the_radios_own_calibration_says(settings, more_db):
    samples = hear(emitters=[emitter(123_456.7)], settings=settings)
    # One coherent sum over all blocks, which a jump in phase or a wrong frequency would spoil.
    carrier = np.mean(samples * np.exp(-2j * np.pi * 0.1234567 * np.arange(len(samples))))
    assert dbm(carrier, GAIN_DB + more_db) == pytest.approx(-50, abs=0.001)
    tuned = SimulatedRadio.info.complete(Settings(frequency=1e9, sample_rate=1e6, **settings))
    assert simulated_table(Scene()).lookup(tuned.flattened()).gain == pytest.approx(
        GAIN_DB + more_db
    )


def test_what_lies_outside_the_sample_rate_does_not_alias():
    assert dbm(hear(emitters=[emitter(501e3)])) < -110
    assert dbm(hear(emitters=[emitter(500e3, bandwidth=2e5)])) == pytest.approx(-53.01, abs=0.01)


def test_a_wide_emitter_keeps_its_power_within_its_band():
    samples = hear(emitters=[emitter(-200e3, bandwidth=100e3)])
    spectrum = plain.power(np.fft.fft(samples))
    inside = np.abs(np.fft.fftfreq(len(samples), 1e-6) + 200e3) <= 50e3
    assert dbm(samples) == pytest.approx(-50, abs=0.01)
    assert spectrum[inside].sum() / spectrum.sum() > 0.9999


@pytest.mark.parametrize("probability", [1, 0.3])
def test_bursts_have_their_length_period_and_probability(monkeypatch, probability):
    monkeypatch.setattr("time.time", lambda: 1_700_000_000.00025)
    pulses = emitter(1e5, on_ms=0.1, period_ms=0.5, probability=probability)
    on = plain.power(hear(500_000, emitters=[pulses])) > 1e-4
    rises, falls = np.flatnonzero(np.diff(on)).reshape(-1, 2).T + 1
    assert (set(falls - rises), set(rises % 500)) == ({100}, {250})
    assert len(rises) == pytest.approx(1000 * probability, abs=45)


def test_the_converter_clips():
    samples = hear(1000, emitters=[emitter(1e5, power_dbm=0)])
    assert np.abs(samples.view(float)).max() == 1
