"""Over HTTP: SoapyRTLSDR on a virtual dongle, and real recordings replayed."""

import numpy as np
import pytest

from tests.support.live import BANDWATCH, LiveSensor
from tests.support.sigmf_checks import fetch
from tests.support.system import need_soapy, reference


def on_dongle(tmp_path, **variables):
    need_soapy()
    command = [reference("dongle/with-dongle"), *BANDWATCH]
    return LiveSensor(tmp_path / "home", command=command, radio="driver=rtlsdr", env=variables)


def test_a_carrier_reads_true_and_leaves_no_trace_in_the_next_step(tmp_path):
    with on_dongle(tmp_path, DONGLE_TONES="100.3e6:-20") as sensor:
        result = sensor.run("m4s", "frequency_domain_detection", frequency=100e6, sample_rate=2.4e6)
        ((metadata, values),) = fetch(sensor, result, "<f4")
        steps = fetch(
            sensor, sensor.run("steps", "iq", frequency=[100e6, 200e6], duration_ms=20), "<c8"
        )
    (graph,) = metadata["global"]["ntia-algorithm:data_products"]
    mean = values.reshape(5, -1)[graph["series"].index("mean")]
    assert graph["x_start"][0] + mean.argmax() * graph["x_step"][0] == pytest.approx(
        100.3e6, abs=graph["x_step"][0]
    )
    assert (mean.max(), graph["y_units"]) == (pytest.approx(-20, abs=0.1), "dBFS")
    tone = np.exp(-2j * np.pi * 0.3 / 2.4 * np.arange(2400))
    first, second = (20 * np.log10(abs(np.mean(samples[:2400] * tone))) for _, samples in steps)
    assert first == pytest.approx(-20, abs=0.2)
    assert second < -55


def test_five_seconds_are_twelve_million_consecutive_samples(tmp_path):
    with on_dongle(tmp_path, DONGLE_RAMP="1") as sensor:
        ((_, parts),) = fetch(
            sensor, sensor.run("ramp", "iq", duration_ms=5000, sample_rate=2.4e6), "<f4"
        )
    counter = np.rint(parts * 128 + 127.4).astype(np.uint8).view("<u2")
    assert len(counter) == 12_000_000
    assert (np.diff(counter) == 1).all()


def test_the_doorbell_replays_at_its_listed_power_and_is_flagged(tmp_path):
    path = reference("recordings/g001_868.3M_250k.cu8")
    radio = f"driver=replay,path={path},rate=250k,frequency=868.3M,paced=false"
    with LiveSensor(tmp_path / "home", radio=radio) as sensor:
        result = sensor.run("mean", "time_domain_detection", number_of_samples=393_216)
        ((metadata, (level,)),) = fetch(sensor, result, "<f4")
    assert level == pytest.approx(0.25, abs=0.01)
    assert metadata["captures"][0]["ntia-sensor:overload"] is True
