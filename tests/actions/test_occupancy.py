import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, noise

FRONT_END = {"preselector": {"gain": 50, "noise_figure": 4}}
RECEIVER = {"gain_offset": -58, "dc_offset_dbfs": -30}
NOISE_DBM_PER_HZ = -173.975 + 4
BAND = {
    "frequency_start": 450e6,
    "frequency_stop": 451e6,
    "channel_width": 25e3,
    "sample_rate": 1e6,
}


def occupancy(folder, emitters=(), **values):
    sensor = simulated_sensor(emitters=emitters, receiver=RECEIVER, **FRONT_END)
    done = measure(sensor, folder, "occupancy", **values)
    return done, done.recordings[0].content


def in_channel(number, dbm=-90, **timing):
    return {"frequency": 450e6 + 25e3 * (number + 0.5), "power_dbm": dbm, **timing}


@pytest.mark.parametrize(
    "values",
    [{"duration_ms": 400}, BAND, BAND | {"nffts": 10}],
    ids=["defaults", "band", "averaged"],
)
def test_pure_noise_is_unoccupied_and_reads_its_true_level(tmp_path, values):
    done, content = occupancy(tmp_path, **values)
    expected = NOISE_DBM_PER_HZ + plain.db(content.sweep.frequency_step)
    assert done.graph().max() < 0.1
    assert content.occupancy.band_occupancy < 0.1
    assert content.emissions == ()
    assert content.occupancy.noise_level == pytest.approx(expected, abs=0.1)
    assert content.occupancy.threshold == pytest.approx(expected + 10, abs=0.1)
    assert (content.graphs[0].y_units, content.occupancy.units) == ("percent", "dBm")


def test_known_duty_cycles_read_within_a_point(tmp_path):
    duties = {3: 5, 11: 25, 19: 50, 20: 100, 39: 80}
    emitters = [in_channel(n, on_ms=duty, period_ms=100) for n, duty in duties.items()]
    done, content = occupancy(tmp_path, emitters, **BAND)
    expected = np.zeros(40)
    expected[list(duties)] = list(duties.values())
    assert_allclose(done.graph()[0], expected, atol=1)
    assert len(set(content.sweep.hops.frequencies)) == 2
    assert content.occupancy.revisits == pytest.approx(1e6 / 640, abs=1)
    assert (content.graphs[0].x.start, content.graphs[0].x.step) == (450.0125e6, 25e3)


def test_every_channel_is_as_wide_as_it_says_though_bins_do_not_divide_it(tmp_path):
    sensor = array_sensor(noise(4_000_000, -40))
    done = measure(sensor, tmp_path, "occupancy", channel_width=38.4e3, duration_ms=1000)
    # 420 bins of the transform give a channel 16.13 of them.
    assert done.recordings[0].content.graphs[0].dft.samples == 420
    assert_allclose(done.graph(1)[1], -40 + plain.db(38.4e3 / 1e6), atol=0.1)


def test_a_fixed_threshold_divides_the_channels_by_level(tmp_path):
    emitters = [in_channel(5, -80.3), in_channel(30, -79.7)]
    done, content = occupancy(tmp_path, emitters, **BAND, threshold=-80, duration_ms=200)
    assert np.flatnonzero(done.graph()[0]).tolist() == [30]
    assert_allclose(done.graph(1)[1, [5, 30]], [-80.3, -79.7], atol=0.01)
    assert content.occupancy.threshold == pytest.approx(-80)


def test_a_wide_signal_is_one_emission_and_its_share_of_the_band(tmp_path):
    wide = {"frequency": 450.3e6, "bandwidth": 390e3, "power_dbm": -85}
    _, content = occupancy(tmp_path, [wide, in_channel(33, -70)], **BAND, duration_ms=400)
    edges = [(each.frequency_low, each.frequency_high) for each in content.emissions]
    assert edges == [(450.825e6, 450.85e6), (450.1e6, 450.5e6)]
    assert content.emissions[0].peak_power == pytest.approx(-70, abs=0.05)
    assert content.occupancy.band_occupancy == pytest.approx(39 + 1, abs=1)
    assert content.occupancy.noise_level == pytest.approx(NOISE_DBM_PER_HZ + 43.98, abs=0.2)


def test_only_the_strongest_hundred_emissions_are_annotated(tmp_path):
    emitters = [in_channel(2 * n, -100 + n / 10) for n in range(110)]
    values = BAND | {"frequency_stop": 456e6, "duration_ms": 50}
    _, content = occupancy(tmp_path, emitters, **values)
    channels = sorted(each.sample_start for each in content.emissions)
    assert len(channels) == 100
    assert channels[0] >= 10


def test_bursts_whose_splashes_meet_are_still_separate_emissions(tmp_path):
    bursts = [in_channel(number, -65, on_ms=5, period_ms=20) for number in (10, 25)]
    done, content = occupancy(tmp_path, bursts, **BAND, duration_ms=400)
    assert done.graph()[0, 10:26].min() > 0.1
    assert len(content.emissions) == 2
    for emission, number in zip(
        sorted(content.emissions, key=lambda e: e.sample_start), (10, 25), strict=True
    ):
        assert (
            number - 3
            <= emission.sample_start
            <= number
            < emission.sample_start + emission.sample_count
            <= number + 4
        )
