import numpy as np
import pytest

from hardware.radios.interface import Settings
from hardware.radios.scene import Scene
from hardware.radios.simulated import SimulatedRadio
from hardware.radios.simulation.clock import VirtualClock
from tests.support.listening import CENTRE, START, emitter, listen, radio_with, welch
from tests.support.measuring import simulated_sensor
from tests.support.plain import db, power

FAULTS = {"droop": 1, "aliasing": True, "image_rejection": 30, "flicker_corner": 1e4}


def test_the_virtual_clock_counts_samples_and_changes_of_frequency():
    radio = simulated_sensor(start_time=START, receiver={"retune_ms": 5}).radio
    assert radio.start(1) == START
    listen(radio, 100_000, 1e6)
    listen(radio, 100_000, 2e6)
    listen(radio, 100_000, 2e6, CENTRE + 1e6)
    assert radio.start(1) - START == pytest.approx(0.005 + 0.1 + 0.05 + 0.005 + 0.05, abs=1e-6)


@pytest.mark.parametrize(("paced", "slept"), [(True, [0.005]), (False, [])])
def test_only_a_paced_radio_sleeps_to_retune(monkeypatch, paced, slept):
    sleeps = []
    monkeypatch.setattr("time.sleep", sleeps.append)
    radio = SimulatedRadio(Scene.model_validate({"receiver": {"retune_ms": 5}}), paced=paced)
    for gain in (10, 20):
        radio.tune(Settings(frequency=1e9, sample_rate=1e6, gain=gain))
    assert sleeps == slept


def test_a_paced_radio_refuses_a_virtual_clock():
    with pytest.raises(ValueError, match="real time"):
        SimulatedRadio(Scene(), clock=VirtualClock(START))


def test_a_run_of_hops_repeats_exactly():
    def hops():
        bursts = emitter(modulation="fsk", bandwidth=2e4, on_ms=1, period_ms=3, jitter=True)
        radio = radio_with(bursts, retune_ms=1.7, **FAULTS)
        return [listen(radio, 5000, frequency=CENTRE + 1e5 * hop) for hop in range(5)]

    np.testing.assert_array_equal(hops(), hops())


@pytest.mark.parametrize("rise_ms", [0, 0.3])
@pytest.mark.parametrize(
    "keys", [{}, {"bandwidth": 2e5}, {"modulation": "qpsk", "bandwidth": 2e4}], ids=str
)
def test_signals_and_bursts_carry_on_from_one_stream_to_the_next(keys, rise_ms):
    bursts = emitter(12_345.6, on_ms=2, period_ms=3.3, jitter=True, rise_ms=rise_ms, **keys)
    whole = listen(radio_with(bursts), 100_000)
    radio = radio_with(bursts)
    parts = np.concatenate([listen(radio, 12_500, block=777) for _ in range(8)])
    assert abs(parts - whole).max() < 2e-4


def test_jitter_puts_each_burst_anywhere_within_its_period():
    samples = listen(radio_with(emitter(on_ms=0.05, period_ms=0.5, jitter=True)), 10**6)
    on = (power(samples) > 0.05).reshape(-1, 500)
    assert set(on.sum(axis=1)) == {50}
    counts, _ = np.histogram(on.argmax(axis=1), 5, (0, 450))
    assert counts == pytest.approx([400] * 5, abs=60)


def test_edges_are_raised_cosines_that_keep_the_bursts_energy():
    radio = radio_with(emitter(on_ms=2, period_ms=10, rise_ms=0.8), start_time=START - 0.001)
    envelope = abs(listen(radio, 10_000)) / 0.1**0.5
    edge = (1 - np.cos(np.pi * np.arange(801) / 800)) / 2
    assert envelope[500:1301] == pytest.approx(edge, abs=1e-4)
    assert envelope[2700:3501] == pytest.approx(edge[::-1], abs=1e-4)
    assert np.sum(envelope**2) == pytest.approx(2000, abs=0.1)


def test_soft_edges_keep_a_burst_in_its_channel():
    def leak_db(rise_ms):
        at, density = welch(listen(radio_with(emitter(on_ms=5, period_ms=14, rise_ms=rise_ms))))
        return db(density[abs(at) > 12.5e3].sum() / density.sum())

    assert leak_db(0) > -30
    assert leak_db(1) < -80


def test_bursts_that_touch_run_into_one():
    samples = listen(radio_with(emitter(on_ms=2, period_ms=2, rise_ms=0.5)), 20_000)
    assert np.ptp(db(power(samples))) < 0.01
