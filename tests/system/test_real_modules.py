"""Over HTTP: each of the four real SoapySDR modules, at its default gain and at three others."""

import numpy as np
import pytest

from tests.support import plain
from tests.support.live import LiveSensor
from tests.support.radios import MODELS, plug_in, recorded_gain
from tests.support.sigmf_checks import fetch

# At a true gain of 0 dB: above the noise at each radio's lowest gain here, and short of its rails.
LEVELS = {"rtlsdr": -54, "hackrf": -66, "airspy": -68, "bladerf": -68}
GAINS = {
    "rtlsdr": (20, 30.5, 40),
    "hackrf": (31, 44, 52),
    "airspy": (14, 20.5, 28),
    "bladerf": (16, 22.4, 33),
}


@pytest.mark.parametrize("model", [m for m in MODELS if m.is_real_module], ids=lambda m: m.name)
def test_sweeps_and_steps_read_what_the_recorded_gain_predicts(tmp_path, model):
    level, rate = LEVELS[model.name], model.rate
    swept = 1000e6 + rate * np.arange(0.1, 3, 0.3)
    tones = dict.fromkeys(
        [*swept.tolist(), *(each + rate / 10 for each in model.frequencies)], level
    )
    spec, variables = plug_in(model.name, tmp_path / "log", tones=tones)
    sweep = {"frequency_start": 1000e6, "frequency_stop": 1000e6 + 3 * rate, "dwell_time": 0.01}
    with LiveSensor(tmp_path / "home", radio=spec, env=variables) as sensor:
        for number, gain in enumerate((None, *GAINS[model.name])):
            common = {"sample_rate": rate, "gain": gain}
            result = sensor.run(
                f"sweep{number}", "swept_tuned", **sweep, **common, resolution_bandwidth=rate / 200
            )
            ((metadata, trace),) = fetch(sensor, result, "<f4")
            expected = level + recorded_gain(model, metadata["captures"][0])
            np.testing.assert_allclose(trace[20::60], expected, atol=0.3)
            assert result["warnings"] == []

            result = sensor.run(
                f"steps{number}", "iq", frequency=model.frequencies, duration_ms=10, **common
            )
            for metadata, samples in fetch(sensor, result, "<c8"):
                read = np.mean(samples * np.exp(-0.2j * np.pi * np.arange(len(samples))))
                expected = level + recorded_gain(model, metadata["captures"][0])
                assert plain.db(abs(read) ** 2) == pytest.approx(expected, abs=0.3)
