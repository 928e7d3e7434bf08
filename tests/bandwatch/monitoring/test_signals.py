import numpy as np
import pytest

from bandwatch.monitoring.emissions.signals import find_signals
from bandwatch.monitoring.spectrum import Scale, Segment, Spectrum
from tests.support.sweeps import FIRST, FLOOR, STEP, scale, sweep

POINTS = 1000
SPAN = np.linspace(0, 1, POINTS)
FLOORS = {
    "flat": FLOOR,
    "sloping": FLOOR - 15 * SPAN,
    "scalloped by hops": FLOOR - 2.3 * (2 * (SPAN * 6 % 1) - 1) ** 2,
}


def found(levels, **traces):
    spectrum = Spectrum(scale(len(levels), has_maximum="maximum" in traces), levels, **traces)
    signals = [each for each in find_signals(spectrum).signals if not each.is_doubtful]
    return sorted(signals, key=lambda each: each.frequency)


@pytest.mark.parametrize("averages", [1, 4, 18, 300])
@pytest.mark.parametrize("floor", FLOORS)
def test_noise_alone_has_no_signal(floor, averages):
    chance = np.random.default_rng(1)
    sweeps = (sweep(chance, (), POINTS, FLOORS[floor], averages) for _ in range(60))
    assert [signal for levels in sweeps for signal in found(levels)] == []


def test_nor_has_the_maximum_of_many_looks_at_it():
    chance = np.random.default_rng(1)
    highest = (10 * np.log10(chance.exponential(size=(20, POINTS)).max(axis=0)) for _ in range(60))
    assert [signal for levels in highest for signal in found(levels)] == []


@pytest.mark.parametrize("width", [0, 60e3, 500e3, 3e6])
@pytest.mark.parametrize("height", [10, 50])
def test_one_signal_is_found_once_with_its_frequency_width_and_level(width, height):
    chance = np.random.default_rng(2)
    for _ in range(20):
        frequency = FIRST + chance.uniform(2e6, 8e6)
        (signal,) = found(sweep(chance, [(frequency, width, height)], POINTS))
        assert signal.frequency == pytest.approx(frequency, abs=STEP / 2 + width / 30)
        assert signal.bandwidth == pytest.approx(width + STEP, abs=2 * STEP, rel=0.05)
        assert FLOOR + height - 1.5 < signal.level < FLOOR + height + 4.5


def test_a_signal_that_fills_nine_tenths_of_the_span_is_no_floor():
    (signal,) = found(sweep(np.random.default_rng(3), [(FIRST + 5e6, 9e6, 40)], POINTS))
    assert signal.bandwidth == pytest.approx(9e6, rel=0.02)


def test_a_crowded_raster_with_weak_channels_among_strong():
    chance = np.random.default_rng(4)
    channels = [
        (FIRST + 50e3 * n, 0, chance.uniform(12, 45))
        for n in range(2, 198)
        if chance.random() < 0.6
    ]
    signals = find_signals(Spectrum(scale(POINTS), sweep(chance, channels, POINTS))).signals
    assert sorted(round(each.frequency, -4) for each in signals) == [each[0] for each in channels]


def test_sidelobes_are_no_signals_of_their_own_but_a_weak_neighbour_is():
    offsets = (np.arange(POINTS) - 500) / 12
    power = 1e4 * np.sinc(offsets) ** 2 * (np.abs(offsets) < 6)
    floor = FLOOR + 10 * np.log10(1 + power)
    levels = sweep(np.random.default_rng(5), [(FIRST + 6.2e6, 0, 15)], POINTS, floor, 100)
    assert [round(each.frequency, -5) for each in found(levels)] == [FIRST + 5e6, FIRST + 6.2e6]


def test_weak_stations_to_either_side_of_a_strong_one_are_not_its_sidelobes():
    stations = [(FIRST + 5e6 + 1e6 * side, 200e3, 20 if side else 50) for side in (-1, 0, 1)]
    assert len(found(sweep(np.random.default_rng(5), stations, POINTS))) == 3


@pytest.mark.parametrize("spacing", [200e3, 400e3])
def test_nor_are_its_neighbours_in_a_full_band(spacing):
    heights = [45, 44, 30, 60, 31, 45, 46]
    stations = [(FIRST + 3e6 + spacing * n, 0.75 * spacing, each) for n, each in enumerate(heights)]
    signals = found(sweep(np.random.default_rng(5), stations, POINTS))
    assert [round(each.frequency, -5) for each in signals] == [each[0] for each in stations]


def test_a_burst_that_only_the_maximum_shows():
    chance = np.random.default_rng(6)
    peaks = sweep(chance, [(FIRST + 2e6, 0, 30)], POINTS, FLOOR + 8)
    (signal,) = found(sweep(chance, (), POINTS, averages=300), maximum=peaks)
    assert (signal.frequency, signal.level) == (
        pytest.approx(FIRST + 2e6, abs=STEP),
        pytest.approx(FLOOR + 30, abs=0.5),
    )


def test_one_tuning_has_edges_a_spike_at_dc_and_mirrors():
    centre = FIRST + 500 * STEP
    tuned = Segment(
        first=FIRST,
        step=STEP,
        count=POINTS,
        resolution_bandwidth=STEP,
        tuned_to=centre,
        sample_rate=POINTS * STEP,
    )
    floor = FLOOR - 300 * np.maximum(np.abs(SPAN - 0.5) - 0.42, 0)
    emitters = [
        (centre, 0, 40),
        (centre + 2e6, 0, 60),
        (centre - 2e6, 0, 25),
        (centre - 1e6, 0, 15),
    ]
    levels = sweep(np.random.default_rng(7), emitters, POINTS, floor)
    signals = find_signals(
        Spectrum(Scale(segments=(tuned,), units="dBm", detector="mean"), levels)
    ).signals
    assert [round(each.frequency - centre, -5) for each in signals if not each.is_doubtful] == [
        2e6,
        -1e6,
    ]


@pytest.mark.parametrize("levels", [[np.nan] * 5, [-90.0], [-300.0] * 50, [np.nan, -90, np.nan]])
def test_spectra_with_next_to_nothing_in_them(levels):
    assert found(np.array(levels)) == []


CENTRE = FIRST + 500 * STEP


def in_one_tuning(levels, **segment):
    tuning = {"tuned_to": CENTRE, "sample_rate": POINTS * STEP} | segment
    tuned = Segment(first=FIRST, step=STEP, count=POINTS, resolution_bandwidth=STEP, **tuning)
    spectrum = Spectrum(Scale(segments=(tuned,), units="dBm", detector="mean"), levels)
    return [each for each in find_signals(spectrum).signals if not each.is_doubtful]


def test_a_wide_signal_across_a_stronger_spike_at_dc_keeps_its_own_figures():
    emitters = [(CENTRE + 1e5, 1e6, 25), (CENTRE, 0, 60)]
    (signal,) = in_one_tuning(sweep(np.random.default_rng(8), emitters, POINTS, averages=300))
    assert signal.frequency == pytest.approx(CENTRE + 1e5, abs=STEP)
    assert signal.level == pytest.approx(FLOOR + 25, abs=1)


def test_flicker_noise_around_the_spike_is_no_such_signal():
    floor = FLOOR + 10 * np.log10(1 + 100 / np.maximum(np.abs(np.arange(POINTS) - 500), 0.5))
    assert in_one_tuning(sweep(np.random.default_rng(8), [(CENTRE, 0, 60)], POINTS, floor)) == []


def test_a_wide_signal_is_not_the_mirror_of_a_narrow_one():
    emitters = [(CENTRE + 2e6, 0, 60), (CENTRE - 2e6, 1e6, 20)]
    assert len(in_one_tuning(sweep(np.random.default_rng(9), emitters, POINTS))) == 2


def test_the_noise_that_a_filter_passes_is_no_signal():
    floor = np.where(np.abs(SPAN - 0.5) < 0.1, FLOOR, FLOOR - 40)
    levels = sweep(np.random.default_rng(10), [(CENTRE + 5e5, 0, 20)], POINTS, floor)
    (signal,) = in_one_tuning(levels, passband_edge=0.95e6)
    assert signal.prominence == pytest.approx(20, abs=1.5)


def test_stations_that_leave_no_floor_between_them_stay_apart():
    offsets = (np.arange(POINTS) % 50 - 25) / 25
    tops = np.array([35, 60, 40, 62, 66, 58, 38, 45, 55, 30] * 2)
    floor = FLOOR + 10 * np.log10(1 + 10 ** ((np.repeat(tops, 50) - 45 * offsets**4) / 10))
    signals = found(sweep(np.random.default_rng(11), (), POINTS, floor, 300))
    strong = [each.frequency - FIRST for each in signals if each.level > FLOOR + 50]
    assert strong == pytest.approx(5e5 * np.flatnonzero(tops > 50) + 2.5e5, abs=STEP)
