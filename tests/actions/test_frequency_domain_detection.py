import numpy as np
import pytest
from numpy.testing import assert_allclose

from actions.dsp.windows import WINDOWS
from bandwatch.documents.errors import InvalidInputError
from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.signals import array_sensor, busy, noise, tone

SAMPLES = busy(100_000)


def detect(folder, sensor=None, **values):
    return measure(sensor or array_sensor(SAMPLES), folder, "frequency_domain_detection", **values)


def plain_m4s(samples, length, nffts, window="flattop"):
    spectra = plain.spectra(samples[: length * nffts].astype(complex), length, window)
    return plain.db(plain.m4s(plain.power(spectra)))


@pytest.mark.parametrize("window", WINDOWS)
def test_m4s_is_the_plain_one_with_each_window(tmp_path, window):
    done = detect(tmp_path, window=window, fft_size=500, nffts=200)
    assert_allclose(done.graph(), plain_m4s(SAMPLES, 500, 200, window), atol=0.01)
    (graph,) = done.recordings[0].content.graphs
    assert graph.series == plain.M4S
    assert graph.dft.equivalent_noise_bandwidth == pytest.approx(plain.enbw(window, 500, 1e6))


@pytest.mark.parametrize(
    ("row", "name"), list(enumerate(["min", "max", "mean", "median", "sample"]))
)
def test_each_detector_alone(tmp_path, row, name):
    done = detect(tmp_path, detector=f"fft_{name}_power", fft_size=175, nffts=301)
    assert_allclose(done.graph(), plain_m4s(SAMPLES, 175, 301)[[row]], atol=0.01)


def test_a_median_from_the_histogram(tmp_path):
    samples = busy(256 * 17_000)
    done = detect(tmp_path, array_sensor(samples), fft_size=256, nffts=17_000)
    assert_allclose(done.graph()[1:], plain_m4s(samples, 256, 17_000)[1:], atol=0.034)


@pytest.mark.parametrize("length", [175, 256])
def test_the_complex_spectrum_keeps_its_phase(tmp_path, length):
    done = detect(tmp_path, detector="fft_sample_iq", fft_size=length)
    real, imaginary = done.graph()
    assert_allclose(real + 1j * imaginary, plain.spectra(SAMPLES, length)[0], atol=1e-7)
    assert done.recordings[0].content.graphs[0].y_units == "FS"


@pytest.mark.parametrize("length", [175, 1024])
def test_each_step_shows_its_carrier_at_its_frequency_and_level(tmp_path, length):
    carriers = {98.7654e6: -60, 697.1e6: -45}
    emitters = [{"frequency": hertz, "power_dbm": dbm} for hertz, dbm in carriers.items()]
    sensor = simulated_sensor(emitters=emitters)
    done = detect(tmp_path, sensor, frequency=[100e6, 700e6], fft_size=length, nffts=20)
    content = done.recordings[0].content
    axis = content.graphs[0].x
    for index, (hertz, dbm) in enumerate(carriers.items()):
        mean = done.graph(capture=index)[2]
        # The flat top is too flat for its highest bin to be the nearest one.
        around = np.flatnonzero(mean > dbm - 20)
        place = np.average(around, weights=10 ** (mean[around] / 10))
        found = axis.first(content.captures[index]) + axis.step * place
        assert found == pytest.approx(hertz, abs=axis.step / 50)
        assert mean.max() == pytest.approx(dbm, abs=0.02)


def test_steps_at_different_rates_get_a_recording_each(tmp_path):
    values = {"frequency": [1e8, 2e8, 3e8], "sample_rate": [1e6, 2e6, 1e6], "nffts": 2}
    done = detect(tmp_path, simulated_sensor(), **values)
    tuned = [[c.settings.frequency for c in each.content.captures] for each in done.recordings]
    assert tuned == [[1e8, 3e8], [2e8]]


@pytest.mark.parametrize(
    ("overlap", "length", "stride"), [(0.75, 256, 64), ("75 %", 175, 43), ("0.9", 500, 50)]
)
def test_overlapped_m4s_is_the_plain_one(tmp_path, overlap, length, stride):
    done = detect(tmp_path, overlap=overlap, fft_size=length, nffts=700)
    repeated = np.concatenate([SAMPLES[n * stride :][:length] for n in range(700)])
    assert_allclose(done.graph(), plain_m4s(repeated, length, 700), atol=0.01)
    content = done.recordings[0].content
    dft = content.graphs[0].dft
    assert (dft.dfts, dft.overlap) == (700, pytest.approx(1 - stride / length))
    assert content.captures[0].duration_s == (699 * stride + length) / 1e6


@pytest.mark.parametrize("overlap", [-0.1, 1, 75, "100 %", "most", True, float("nan")])
def test_an_overlap_is_a_share_below_one(tmp_path, overlap):
    with pytest.raises(InvalidInputError, match="overlap"):
        detect(tmp_path, overlap=overlap)


def burst_readings(folder, burst, length, overlap):
    """The maximum of a -20 dBFS burst at each of many times."""
    readings = []
    for start in 2 * length + np.random.default_rng(burst).integers(length, size=15):
        samples = noise(12 * length, -80)
        samples[start : start + burst] += tone(burst, 0.21, -20)
        values = {"fft_size": length, "overlap": overlap, "nffts": round(8 / (1 - overlap))}
        readings.append(detect(folder, array_sensor(samples), **values).graph()[1].max())
    return np.array(readings)


@pytest.mark.parametrize(("burst", "length"), [(5, 1024), (120, 900), (50, 175)])
def test_equal_bursts_read_alike_only_with_overlap(tmp_path, burst, length):
    assert np.ptp(burst_readings(tmp_path, burst, length, 0.9)) < 1.1
    assert np.ptp(burst_readings(tmp_path, burst, length, 0)) > 10


@pytest.mark.parametrize("overlap", [0, 0.5, 0.9])
def test_the_shortest_burst_stated_reads_its_level(tmp_path, overlap):
    content = detect(tmp_path, fft_size=400, overlap=overlap, nffts=1).recordings[0].content
    burst = round(content.shortest_burst * 1e6)
    assert burst_readings(tmp_path, burst, 400, overlap).min() > -21.05
    assert burst_readings(tmp_path, burst * 2 // 3, 400, overlap).min() < -21.05
