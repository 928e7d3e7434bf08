import json
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, busy
from tests.support.system import reference

APD_LEVELS = np.arange(-150.0, 1)


@pytest.mark.parametrize(
    ("rate", "duration_ms", "quantile_db"),
    [(14e6, 35, 0.01), (2.8e6, 100, 0.01), (14e6, 430, 0.05)],
    ids=["exact", "another rate", "histograms"],
)
def test_every_product_is_the_plain_one(tmp_path, rate, duration_ms, quantile_db):
    samples = busy(round(rate * duration_ms / 1000))
    sensor = array_sensor(samples, rate)
    values = {"duration_ms": duration_ms, "start_from_rest": True}
    done = measure(sensor, tmp_path, "channel_statistics", **values)
    expected = plain.channel_statistics(samples.astype(complex), rate, APD_LEVELS)
    assert_allclose(done.graph(0)[:2], expected["psd"][:2], atol=0.01)
    assert_allclose(done.graph(0)[2:], expected["psd"][2:], atol=quantile_db)
    assert_allclose(done.graph(1), expected["over_time"], atol=0.01)
    assert_allclose(done.graph(2), expected["frame"], atol=0.01)
    assert_allclose(done.graph(3)[0], expected["apd"], atol=0.01)
    (powers,) = done.recordings[0].content.channel_powers
    found = [powers.max_of_max, powers.median_of_mean, powers.mean, powers.median]
    assert_allclose(found, expected["summaries"], atol=0.01)


def test_graphs_are_laid_out_as_in_a_field_result(tmp_path):
    with tarfile.open(reference("operator-files/sea/example_v6.sigmf")) as archive:
        (name,) = (each for each in archive.getnames() if each.endswith("-meta"))
        field = json.load(archive.extractfile(name))["global"]["ntia-algorithm:data_products"]
    done = measure(simulated_sensor(), tmp_path, "channel_statistics", duration_ms=20, fft_size=875)
    for ours, theirs in zip(done.recordings[0].content.graphs, field, strict=True):
        series, axis = tuple(theirs.get("series", ())), "x" if ours.x else "y"
        assert (ours.name, ours.series[: len(series)]) == (theirs["name"], series)
        assert (ours.x_units, ours.y_units) == (theirs["x_units"], theirs["y_units"])
        assert getattr(ours, axis).start == pytest.approx(theirs[f"{axis}_start"][0])
        assert getattr(ours, axis).step == pytest.approx(theirs[f"{axis}_step"][0])
        assert ours.length == (2 if ours.name == "Power vs. Time" else theirs["length"])


def test_thermal_noise_has_its_density_and_its_rayleigh_distribution(tmp_path):
    sensor = simulated_sensor(preselector={"gain": 60, "noise_figure": 5})
    done = measure(sensor, tmp_path, "channel_statistics", duration_ms=100, gain=10)
    assert done.graph(0)[1, 2:-2].mean() == pytest.approx(-173.98 + 5 - 0.05, abs=0.05)
    mean = done.recordings[0].content.channel_powers[0].mean
    assert mean == pytest.approx(-173.98 + 5 + 70 - 0.05, abs=0.05)
    exceeding = 100 * np.exp(-(10 ** ((np.arange(-180, -29) - mean) / 10)))
    assert_allclose(done.graph(3)[0], exceeding, atol=0.2)


def test_a_pulse_in_every_frame_stands_out_of_the_frame_power(tmp_path):
    radar = {"frequency": 99e6, "power_dbm": -50, "on_ms": 1, "period_ms": 10}
    done = measure(
        simulated_sensor(emitters=[radar]), tmp_path, "channel_statistics", duration_ms=50
    )
    mean_of_means = done.graph(2)[2]
    assert np.count_nonzero(np.abs(mean_of_means + 50) < 0.2) in (54, 55, 56)
    assert_allclose(done.graph(1)[1], -60.05, atol=0.07)


@pytest.mark.parametrize(
    ("values", "edges"),
    [
        ({}, [5e6]),
        ({"filter": {"passband_edge": 1e6, "stopband_edge": 2e6}}, [1e6]),
        (
            {"filter": {"passband_edge": 1e6, "stopband_edge": 2e6}, "iir_pb_edge_Hz": 4e6},
            [4e6, 1e6],
        ),
    ],
)
def test_a_filter_replaces_only_the_default_channel_filter(tmp_path, values, edges):
    done = measure(simulated_sensor(), tmp_path, "channel_statistics", duration_ms=10, **values)
    assert [each.passband_edge for each in done.recordings[0].content.filters] == edges
