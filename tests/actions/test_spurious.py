"""Sweeps through an imperfect front end find what is on the air, and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.scenes import FRONT_END, NOISE_DBM_PER_HZ, RECEIVER, random_scene
from tests.support.signals import array_sensor, noise, quick, tone

SPAN = {"frequency_start": 430e6, "frequency_stop": 440e6, "sample_rate": 2.4e6}
VALUES = SPAN | {"resolution_bandwidth": 10e3}
FREQUENCIES = np.linspace(430e6, 440e6, 1001)
FLOOR = NOISE_DBM_PER_HZ + 40
STRONG = {"frequency": 433.92e6, "power_dbm": FLOOR + 60}


def sweep(folder, emitters=(), began=1.7e9, values=None, **faults):
    receiver = RECEIVER | {"retune_ms": 5} | faults
    sensor = simulated_sensor(emitters=emitters, receiver=receiver, start_time=began, **FRONT_END)
    return measure(sensor, folder, "swept_tuned", **VALUES | (values or {}))


def signals(done):
    """The frequency of each peak that is well above the floor."""
    (trace,) = done.graph()
    is_peak = (trace >= np.roll(trace, 1)) & (trace > np.roll(trace, -1))
    return FREQUENCIES[is_peak & (trace > np.median(trace) + 7)].tolist()


def level_at(done, frequency):
    return done.graph()[0, np.abs(FREQUENCIES - frequency).argmin()]


def hops_of(folder):
    return np.array(sweep(folder).recordings[0].content.sweep.hops.frequencies)


@pytest.mark.parametrize("detector", ["mean_power", "max_power"])
@pytest.mark.parametrize(
    "faults",
    [
        {"image_rejection": 30},
        {"aliasing": True},
        {"spurs": [{"offset": 300e3, "level_dbfs": -40}, {"offset": -777e3, "level_dbfs": -60}]},
        {"dc_offset_dbfs": -25, "flicker_corner": 80e3},
    ],
    ids=lambda faults: next(iter(faults)),
)
def test_no_fault_appears_as_a_signal_unless_rejection_is_off(tmp_path, faults, detector):
    beyond = [STRONG | {"frequency": hertz} for hertz in (429.1e6, 440.75e6)]
    inside = [STRONG, STRONG | {"frequency": 435.3e6}]
    done = sweep(tmp_path, beyond + inside, values={"detector": detector}, **faults)
    assert (signals(done), done.warnings) == ([433.92e6, 435.3e6], [])
    off = {"detector": detector, "reject_spurious": False, "dwell_time": 0.02}
    (trace,) = sweep(tmp_path, beyond + inside, values=off, **faults).graph()
    assert np.delete(trace, np.r_[388:397, 526:535]).max() > np.median(trace) + 5


@pytest.mark.parametrize("weaker_db", [10, 30, 45])
def test_a_carrier_exactly_on_a_mirror_is_kept_at_its_level(tmp_path, weaker_db):
    hops = hops_of(tmp_path)
    mirror = 2 * hops[np.abs(hops - 433.92e6).argmin()] - 433.92e6
    weak = {"frequency": mirror, "power_dbm": STRONG["power_dbm"] - weaker_db}
    done = sweep(tmp_path, [STRONG, weak], image_rejection=30)
    assert level_at(done, mirror) == pytest.approx(weak["power_dbm"], abs=0.5)


def test_a_point_that_is_a_mirror_in_both_its_tunings_is_still_empty(tmp_path):
    below, above = hops_of(tmp_path)[4:6]
    point = (below + above) / 2 + 100e3
    sources = [STRONG | {"frequency": 2 * hop - point, "bandwidth": 50e3} for hop in (below, above)]
    assert level_at(sweep(tmp_path, sources, image_rejection=30), point) < FLOOR + 3


@pytest.mark.parametrize("detector", ["mean_power", "max_power"])
def test_a_brief_signal_that_one_hop_hears_is_kept_even_beneath_a_mirror(tmp_path, detector):
    hops = hops_of(tmp_path)
    mirror = 2 * hops[np.abs(hops - 433.92e6).argmin()] - 433.92e6 + 3e3
    # Hops come 6.8 ms apart, so no two that hear it can both catch it.
    brief = {"frequency": mirror, "power_dbm": FLOOR + 25, "on_ms": 3, "period_ms": 40}
    values = {"detector": detector}

    def levels(emitters, **faults):
        starts = 1.7e9 + 0.002 * np.arange(20)
        return np.array(
            [level_at(sweep(tmp_path, emitters, s, values, **faults), mirror) for s in starts]
        )

    alone, beneath = levels([brief]), levels([brief, STRONG], image_rejection=30)
    caught = alone > FLOOR + 20
    assert 2 <= caught.sum() <= 8
    assert (beneath[caught] > alone[caught] - 3).all()
    assert (beneath[alone < FLOOR + 10] < FLOOR + 12).all()


def test_what_one_tuning_cannot_tell_from_a_mirror_is_kept_and_flagged(tmp_path):
    samples = noise(20_000, -70) + tone(20_000, 0.2, -10) + tone(20_000, -0.2, -45)
    done = measure(array_sensor(samples), tmp_path, "swept_tuned", resolution_bandwidth=10e3)
    assert done.graph()[0, 20] == pytest.approx(-45, abs=0.1)
    ((low, high),) = done.recordings[0].content.sweep.flagged
    assert 99.78e6 <= low <= 99.8e6 <= high <= 99.82e6
    assert done.warnings[0].startswith("flagged_points: at 99.8")


def test_the_alias_of_a_burst_that_no_other_hop_heard_is_flagged(tmp_path):
    source = hops_of(tmp_path)[5] + 1.47e6
    burst = STRONG | {"frequency": source, "on_ms": 3, "period_ms": 60, "rise_ms": 0.5}
    aliased = []
    for began in 1.7e9 + 0.002 * np.arange(30):
        done = sweep(tmp_path, [burst], began, aliasing=True)
        if level_at(done, source - 2.4e6) > FLOOR + 12:
            aliased.append(done.recordings[0].content.sweep.flagged)
    assert aliased
    assert all(any(abs(low - (source - 2.4e6)) < 20e3 for low, _ in flagged) for flagged in aliased)


def test_a_point_with_equal_aliases_in_both_its_tunings_is_flagged(tmp_path):
    # A tuning's centre is left to the edges of its two neighbours.
    point = hops_of(tmp_path)[5]
    sources = [STRONG | {"frequency": point + side * 2.4e6} for side in (-1, 1)]
    done = sweep(tmp_path, sources, aliasing=True)
    assert level_at(done, point) > FLOOR + 7
    assert any(abs(low - point) < 30e3 for low, _ in done.recordings[0].content.sweep.flagged)


def test_another_tunings_spike_at_dc_casts_no_doubt_on_a_weak_carrier(tmp_path):
    weak = {"frequency": hops_of(tmp_path)[4] - 2.4e6, "power_dbm": FLOOR + 10}
    done = sweep(tmp_path, [weak], dc_offset_dbfs=-10, aliasing=True)
    assert (signals(done), done.warnings) == ([pytest.approx(weak["frequency"], abs=1e4)], [])


def test_a_sagging_passband_is_a_warning(tmp_path):
    assert sweep(tmp_path, droop=1.5).warnings[0].startswith("uneven_passband")


@settings(quick, max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([1e6, 2.4e6, 8e6]), st.sampled_from(["mean", "max"]))
def test_a_sweep_finds_each_emitter_of_a_random_scene_and_nothing_else(
    tmp_path_factory, seed, rate, detector
):
    scene = random_scene(seed, rate, resolution=rate / 240)
    values = {
        "resolution_bandwidth": rate / 240,
        "detector": f"{detector}_power",
        "dwell_time": 12e3 / rate,
    }
    done = measure(
        scene.sensor, tmp_path_factory.mktemp("s"), "swept_tuned", **scene.span, **values
    )
    (trace,) = done.graph()
    frequencies = scene.span["frequency_start"] + rate / 240 * np.arange(len(trace))
    # The highest of some fifty powers of noise is about 7 dB above their mean.
    over = trace - scene.floor(frequencies) - plain.db(rate / 240) - 7 * (detector == "max")
    assert scene.unexplained(frequencies[over > 6], 3 * rate / 240) == []
    for emitter in scene.emitters:
        near = np.abs(frequencies - emitter.frequency) <= emitter.bandwidth / 2 + rate / 240
        assert over[near].max() > (7 if detector == "mean" else 3)


@settings(quick, max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from([1e6, 2.4e6]))
def test_occupancy_lists_each_emitter_of_a_random_scene_and_nothing_else(
    tmp_path_factory, seed, rate
):
    scene = random_scene(seed, rate, resolution=rate / 1600)
    values = {"channel_width": rate / 100, "duration_ms": 1e9 / rate}
    done = measure(scene.sensor, tmp_path_factory.mktemp("o"), "occupancy", **scene.span, **values)
    centres = np.array([each.centre for each in done.recordings[0].content.emissions])
    assert len(centres) == len(scene.emitters)
    for emitter in scene.emitters:
        assert np.abs(centres - emitter.frequency).min() <= emitter.bandwidth / 4 + rate / 1600
    channels = scene.span["frequency_start"] + rate / 100 * (
        np.flatnonzero(done.graph()[0] > 1) + 0.5
    )
    flagged = done.recordings[0].content.sweep.flagged
    for frequency in scene.unexplained(channels, rate / 100):
        assert any(low - 1 <= frequency <= high + 1 for low, high in flagged)
