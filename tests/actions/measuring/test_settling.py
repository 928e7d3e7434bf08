import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from capabilities.action_files import read_actions
from tests.support import plain
from tests.support.measuring import measure
from tests.support.signals import array_sensor, busy, tone
from tests.support.system import reference

NARROW = {"passband_edge": 50e3, "stopband_edge": 60e3, "stopband_attenuation": 60}


@pytest.mark.parametrize(("rate", "cycles", "dbfs"), [(14e6, 6 / 14, -20), (2.4e6, -0.37, -6)])
def test_a_carrier_outside_the_channel_reads_only_what_the_stopband_passes(
    tmp_path, rate, cycles, dbfs
):
    def highest(**values):
        sensor = array_sensor(tone(400_000, cycles, dbfs), rate)
        done = measure(sensor, tmp_path, "channel_statistics", duration_ms=20, **values)
        return done.recordings[0].content.channel_powers[0].max_of_max

    _, (gain,) = scipy.signal.sosfreqz(plain.channel_filter(rate), [cycles], fs=1)
    assert highest() == pytest.approx(dbfs + plain.db(plain.power(gain)), abs=0.05)
    assert highest(start_from_rest=True) > dbfs - 10


def test_the_run_in_follows_nskip_and_the_capture_keeps_its_length_and_its_time(tmp_path):
    samples = busy(100_000)
    done = measure(array_sensor(samples), tmp_path, "channel_statistics", duration_ms=50, nskip=777)
    content = done.recordings[0].content
    first = round((content.captures[0].time.timestamp() - 1_700_000_000) * 1e6)
    filtered = scipy.signal.sosfilt(plain.channel_filter(1e6), samples[777:])[first - 777 :]
    bins = plain.rows(plain.power(filtered[:50_000]), 10_000)
    assert_allclose(done.graph(1), plain.db([bins.max(1), bins.mean(1)]), atol=0.001)
    assert content.captures[0].duration_s == 0.05
    assert 175e-6 < content.shortest_burst < 350e-6


@pytest.mark.parametrize("kind", ["elliptic", "kaiser"])
@pytest.mark.parametrize(
    ("action", "values"),
    [
        ("time_domain_detection", {"detector": "max_power", "number_of_samples": 5000}),
        ("frequency_domain_detection", {"detector": "max_power", "fft_size": 64}),
    ],
)
def test_the_other_detectors_run_their_filters_in(tmp_path, action, values, kind):
    sensor = array_sensor(tone(100_000, 0.07, -10))
    values = values | {"filter": NARROW | {"type": kind}}
    assert measure(sensor, tmp_path, action, **values).data().max() < -69.9
    assert measure(sensor, tmp_path, action, **values, start_from_rest=True).data().max() > -65


def test_a_filter_that_cannot_settle_in_a_second_is_a_caveat(tmp_path):
    values = {"filter": {"feedforward": [1e-4], "feedback": [1, -0.9999]}, "number_of_samples": 10}
    sensor = array_sensor(np.ones(1000, np.complex64) / 2, 1e4)
    (recording,) = measure(sensor, tmp_path, "time_domain_detection", **values).recordings
    assert [each.kind for each in recording.content.caveats] == ["unsettled_filter"]


@pytest.mark.parametrize(
    ("heading", "extra", "from_rest"),
    [
        ("channel_statistics", "", False),
        ("NASCTN_SEA_data_product", "", True),
        ("nasctn_sea_data_product", ", start_from_rest: false", False),
    ],
)
def test_only_ntias_name_starts_from_rest_by_default(tmp_path, heading, extra, from_rest):
    path = tmp_path / "action.yml"
    path.write_text(f"{heading}: {{name: a, frequency: 1e9{extra}}}")
    (action,) = read_actions(path, [])
    assert action.parameters().start_from_rest is from_rest


def test_ntias_own_files_start_from_rest():
    paths = reference("operator-files/actions").rglob("*.yml")
    sea = [path for path in paths if "nasctn_sea_data_product" in path.read_text()]
    assert {read_actions(path, [])[0].parameters().start_from_rest for path in sea} == {True}
