import numpy as np
import pytest
from numpy.testing import assert_allclose

from hardware.radios.simulation.emitter import Emitter
from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, noise

FRONT_END = {"preselector": {"gain": 50, "noise_figure": 4}}
RECEIVER = {"gain_offset": -58, "dc_offset_dbfs": -30}
FAULTS = {
    "image_rejection": 30,
    "aliasing": True,
    "droop": 0.5,
    "flicker_corner": 50e3,
    "spurs": [{"offset": 170e3, "level_dbfs": -45}],
}
NOISE_DBM_PER_HZ = -173.975 + 4
BAND = {
    "frequency_start": 450e6,
    "frequency_stop": 451e6,
    "channel_width": 25e3,
    "sample_rate": 1e6,
}


def occupancy(folder, emitters=(), faults=None, calibrated=True, began=1.7e9, **values):
    receiver = RECEIVER | {"retune_ms": 5} | (faults or {})
    sensor = simulated_sensor(emitters=emitters, receiver=receiver, start_time=began, **FRONT_END)
    done = measure(sensor, folder, "occupancy", **values, calibration_adjust=calibrated)
    return done, done.recordings[0].content


def kinds(done):
    return [each.partition(":")[0] for each in done.warnings]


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


@pytest.mark.parametrize("reject", [True, False])
@pytest.mark.parametrize("duration_ms", [0.1, 3])
def test_a_few_looks_at_pure_noise_find_it_unoccupied(tmp_path, duration_ms, reject):
    values = BAND | {"channel_width": 80e3, "duration_ms": duration_ms, "reject_spurious": reject}
    done, content = occupancy(tmp_path, **values)
    assert (done.graph().max(), content.emissions) == (0, ())
    levels = [level for _, level in content.occupancy.noise_floor]
    assert_allclose(levels, NOISE_DBM_PER_HZ + plain.db(80e3), atol=2)


def test_known_duty_cycles_read_within_a_point_of_an_unbroken_recording(tmp_path):
    duties, time = {3: 5, 11: 25, 16: 50, 20: 100, 31: 80}, np.arange(2_000_000) / 1e6
    samples = noise(len(time), -60)
    for number, duty in duties.items():
        # 56 dB above a channel's noise, and keyed hard.
        on = (time + 0.0123 * number) % 0.1 < duty / 1000
        samples += 0.1 * on * np.exp(2j * np.pi * (25e3 * (number + 0.5) - 400e3) * time)
    done = measure(array_sensor(samples), tmp_path, "occupancy", channel_width=25e3)
    expected = np.zeros(32)
    expected[list(duties)] = list(duties.values())
    assert_allclose(done.graph()[0], expected, atol=0.7)
    axis = done.recordings[0].content.graphs[0].x
    assert (axis.start, axis.step) == (99.6125e6, 25e3)


@pytest.mark.parametrize(
    ("on_ms", "period_ms", "duration_ms", "width"),
    [(1500, 5000, 10_000, 185e3), (10, 100, 1000, 25e3), (120, 300, 1000, 12.5e3)],
)
def test_the_true_duty_cycle_lies_within_the_uncertainty(
    tmp_path, on_ms, period_ms, duration_ms, width
):
    timing = {"on_ms": on_ms, "period_ms": period_ms, "jitter": True, "rise_ms": 0.5}
    emitters = [
        {"frequency": 450e6 + width * (2 * n + 0.5), "power_dbm": -95, **timing} for n in range(10)
    ]
    span = {"frequency_start": 450e6, "frequency_stop": 450e6 + 20 * width, "sample_rate": 240e3}
    errors, within = [], []
    for run in range(4):
        done, content = occupancy(
            tmp_path,
            emitters,
            began=1.7e9 + 61.7 * run,
            **span,
            channel_width=width,
            duration_ms=duration_ms,
        )
        error = done.graph()[0, ::2] - 100 * on_ms / period_ms
        errors += error.tolist()
        within += (np.abs(error) <= content.occupancy.uncertainties[::2]).tolist()
    assert np.mean(within) >= 0.95
    assert abs(np.mean(errors)) < 3
    found, seconds = content.occupancy, content.captures[0].duration_s
    assert 5 <= found.revisits <= 100
    assert found.revisit_interval == pytest.approx(seconds / found.revisits)


@pytest.mark.parametrize(
    ("signal", "width", "rate"),
    [
        ({"modulation": "pi4_dqpsk", "symbol_rate": 18e3}, 25e3, 2.4e6),
        ({"modulation": "noise", "bandwidth": 12.4e3}, 12.5e3, 1e6),
        ({"modulation": "ofdm", "bandwidth": 195e3}, 200e3, 8e6),
    ],
)
def test_a_signal_50_db_above_the_noise_leaves_its_neighbours_free(tmp_path, signal, width, rate):
    power = NOISE_DBM_PER_HZ + plain.db(width) + 50
    emitter = {"frequency": 450e6 + 7.5 * width, "power_dbm": power, **signal}
    span = {"frequency_start": 450e6, "frequency_stop": 450e6 + 20 * width, "sample_rate": rate}
    done, content = occupancy(
        tmp_path, [emitter], FAULTS, **span, channel_width=width, duration_ms=300
    )
    assert done.graph()[0, 7] == 100
    assert np.delete(done.graph()[0], 7).max() < 1
    assert done.graph(1)[1, 7] == pytest.approx(power, abs=0.5)
    assert len(content.emissions) == 1


@pytest.mark.parametrize("place", [-0.49, 0.5], ids=["just inside", "on the border"])
def test_a_carrier_at_the_edge_of_a_channel_is_not_missed(tmp_path, place):
    done, _ = occupancy(tmp_path, [in_channel(9 + place)], **BAND, duration_ms=200)
    assert done.graph()[0, 9] == 100


@pytest.mark.parametrize("width", [6.25e3, 12.5e3, 100e3, 500e3])
def test_the_receivers_own_products_occupy_no_channel(tmp_path, width):
    outside = {"frequency": 451.26e6, "power_dbm": -55}
    values = BAND | {"channel_width": width, "duration_ms": 400}
    done, content = occupancy(tmp_path, [in_channel(16, -55), outside], FAULTS, **values)
    assert np.flatnonzero(done.graph()[0] > 0.5).tolist() in (
        [int(412.5e3 // width)],
        # It lies on the border of two.
        [int(412.5e3 // width) - 1, int(412.5e3 // width)],
    )
    assert [round(each.centre, -4) for each in content.emissions] == [450.41e6]


@pytest.mark.parametrize("width", [250e3, 500e3])
def test_the_band_occupancy_of_wide_channels_is_that_of_narrow_ones(tmp_path, width):
    signals = [{"frequency": 450.1e6 + 61e3 * n, "power_dbm": -90} for n in range(8)]

    def share(emitters, **values):
        _, content = occupancy(tmp_path, emitters, FAULTS, **BAND | values, duration_ms=200)
        return content.occupancy.band_occupancy

    assert share([], channel_width=width) < 1
    # The transforms are the same length, so the carriers are as wide.
    assert share(signals, channel_width=width) == pytest.approx(
        share(signals, channel_width=62.5e3), abs=1
    )


def test_a_sagging_passband_is_a_warning(tmp_path):
    done, _ = occupancy(tmp_path, faults={"droop": 1.5}, **BAND, duration_ms=200)
    assert kinds(done) == ["uneven_passband"]


def test_bursts_through_a_perfect_receiver_are_not_flagged(tmp_path):
    bursts = [
        in_channel(9.5, -84, bandwidth=20e3, on_ms=60, period_ms=100),
        in_channel(22.3, -66, bandwidth=40e3, on_ms=40, period_ms=160),
        in_channel(34.3, -74, bandwidth=15e3, on_ms=25, period_ms=125),
    ]
    for began in 1.7e9 + 0.37 * np.arange(3):
        values = BAND | {"sample_rate": 2.4e6, "duration_ms": 700}
        assert occupancy(tmp_path, bursts, began=began, **values)[0].warnings == []


@pytest.mark.parametrize("run", [7, 13])
def test_the_skirt_of_a_hard_keyed_burst_is_no_emission_but_a_burst_on_it_is(tmp_path, run):
    bursts = [
        {"frequency": 433.3e6, "bandwidth": 20e3, "power_dbm": -84, "on_ms": 60, "period_ms": 100},
        {"frequency": 433.92e6, "bandwidth": 40e3, "power_dbm": -66, "on_ms": 40, "period_ms": 160},
        {"frequency": 434.15e6, "power_dbm": -106, "on_ms": 3, "period_ms": 23, "rise_ms": 0.5},
    ]
    band = {"frequency_start": 433.05e6, "frequency_stop": 434.8e6, "sample_rate": 2.4e6}
    _, content = occupancy(
        tmp_path, bursts, began=1.7e9 + 1.37 * run, **BAND | band, duration_ms=1000
    )
    centres = sorted(each.centre for each in content.emissions)
    assert_allclose(centres, [each["frequency"] for each in bursts], atol=10e3, rtol=0)


def test_bursts_at_every_tuning_read_their_duty_cycle(tmp_path):
    hops = occupancy(tmp_path, **BAND, duration_ms=50)[1].sweep.hops.frequencies
    tuned = [int((each - 450e6) // 25e3) for each in hops if 450e6 < each < 451e6]
    burst = {"modulation": "fsk", "bandwidth": 8e3, "on_ms": 6, "period_ms": 60, "rise_ms": 0.3}
    done, _ = occupancy(
        tmp_path, [in_channel(n, -78, **burst) for n in tuned], **BAND, duration_ms=6000
    )
    assert len(tuned) >= 2
    assert_allclose(done.graph()[0, tuned], 10, atol=3)


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("db_per_mhz", [15, -15])
def test_the_noise_level_follows_a_sloping_floor(tmp_path, calibrated, db_per_mhz):
    slope = {
        "floor_slope": {"frequency": 450e6 if db_per_mhz > 0 else 451e6, "db_per_mhz": db_per_mhz}
    }
    wide = {"frequency": 450.5e6, "bandwidth": 295e3, "power_dbm": -85}
    done, content = occupancy(tmp_path, [wide], slope, calibrated, **BAND, duration_ms=400)
    assert np.flatnonzero(done.graph()[0] > 0.5).tolist() == list(range(14, 26))
    assert (len(content.emissions), kinds(done)) == (1, [])
    frequencies, levels = np.transpose(content.occupancy.noise_floor)
    assert np.polyfit(frequencies / 1e6, levels, 1)[0] == pytest.approx(db_per_mhz, abs=1)


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(("centre", "share"), [(450.5e6, 90), (450.75e6, 70)])
def test_a_band_that_is_nearly_full_reads_so(tmp_path, calibrated, centre, share):
    wide = {"frequency": centre, "bandwidth": 898e3, "power_dbm": NOISE_DBM_PER_HZ + 59.5 + 40}
    done, content = occupancy(tmp_path, [wide], calibrated=calibrated, **BAND, duration_ms=200)
    assert done.graph()[0].mean() == pytest.approx(share, abs=0.5)
    assert content.occupancy.band_occupancy == pytest.approx(share, abs=1)
    assert kinds(done) == []


@pytest.mark.parametrize(("calibrated", "share"), [(True, 100), (False, 0)])
def test_a_full_band_reads_full_or_else_cannot_be_trusted(tmp_path, calibrated, share):
    wide = {"frequency": 450.5e6, "bandwidth": 6e6, "power_dbm": -75}
    done, _ = occupancy(tmp_path, [wide], calibrated=calibrated, **BAND, duration_ms=200)
    assert_allclose(done.graph()[0], share, atol=0.1)
    assert kinds(done) == ["unseen_floor"]
    assert ("cannot be trusted" in done.warnings[0]) != calibrated


@pytest.mark.parametrize(
    "signal",
    [
        {"bandwidth": 20e3, "on_ms": 60, "period_ms": 100},
        {"bandwidth": 140e3},
        {"bandwidth": 40e3, "on_ms": 4, "period_ms": 160},
        {"modulation": "pi4_dqpsk", "symbol_rate": 18e3},
        {"modulation": "fsk", "bandwidth": 16e3},
        {"modulation": "fm", "bandwidth": 12e3},
        {"modulation": "am", "tone": 5e3},
        {"modulation": "ook", "bandwidth": 10e3},
    ],
    ids=str,
)
def test_an_emission_has_its_centre_its_bandwidth_and_its_power(tmp_path, signal):
    emitter = {"frequency": 450.3125e6, "power_dbm": -84, **signal}
    _, content = occupancy(tmp_path, [emitter], FAULTS | {"droop": 0}, **BAND, duration_ms=1500)
    (emission,), bin_width = content.emissions, 25e3 / 32
    width = Emitter.model_validate(emitter).occupied_bandwidth
    assert emission.occupied_bandwidth == pytest.approx(width, rel=0.1, abs=2 * bin_width)
    assert emission.centre == pytest.approx(450.3125e6, abs=2 * bin_width)
    assert emission.power == pytest.approx(-84, abs=1)
    # Brief bursts have keying sidebands of their own.
    if "modulation" not in signal and signal.get("on_ms", 60) >= 60:
        assert emission.x_db_bandwidth == pytest.approx(signal["bandwidth"], rel=0.1)


def test_the_x_db_bandwidth_of_a_raised_cosine_is_that_of_theory(tmp_path):
    emitter = in_channel(12, -80, modulation="qpsk", symbol_rate=40e3, roll_off=0.5)
    for x_db in (6, 26):
        (emission,) = occupancy(tmp_path, [emitter], **BAND, x_db=x_db)[1].emissions
        width = 40e3 * (0.5 + 2 * 0.5 / np.pi * 2 * np.arccos(10 ** (-x_db / 20)))
        assert emission.x_db_bandwidth == pytest.approx(width, rel=0.1)


def test_every_channel_is_as_wide_as_it_says_though_bins_do_not_divide_it(tmp_path):
    sensor = array_sensor(noise(4_000_000, -40))
    done = measure(sensor, tmp_path, "occupancy", channel_width=38.4e3, duration_ms=1000)
    # 840 bins of the transform give a channel 32.26 of them.
    assert done.recordings[0].content.graphs[0].dft.samples == 840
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
    assert_allclose(edges, [(450.8375e6, 450.8375e6), (450.107e6, 450.493e6)], atol=1600, rtol=0)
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


def test_the_clicks_of_keying_occupy_no_other_channel_and_are_no_emission(tmp_path):
    bursts = [in_channel(number, -65, on_ms=5, period_ms=20) for number in (10, 25)]
    done, content = occupancy(tmp_path, bursts, **BAND, duration_ms=400)
    assert np.delete(done.graph()[0], [9, 10, 11, 24, 25, 26]).max() < 1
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


def test_hundreds_of_channels_in_one_hop_are_counted(tmp_path):
    values = BAND | {"channel_width": 1e3, "duration_ms": 4000, "sample_rate": 4e6}
    done, content = occupancy(tmp_path, **values | {"frequency_stop": 453e6})
    assert done.graph().size == 3000
    assert content.occupancy.noise_level == pytest.approx(NOISE_DBM_PER_HZ + 30, abs=0.2)
