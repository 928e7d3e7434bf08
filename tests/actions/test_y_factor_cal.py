import json
from dataclasses import replace

import numpy as np
import pytest

from bandwatch.documents.errors import InvalidInputError
from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from hardware.calibration.onboard import OnboardStore
from hardware.calibration.table import Point, Table
from hardware.errors import CalibrationError, RadioError
from hardware.preselector import DIODE_OFF, DIODE_ON
from hardware.radios.interface import Range
from hardware.radios.simulated import SimulatedPreselector
from hardware.relay import RelayConfig, WebRelay
from tests.support import plain
from tests.support.measuring import measure, simulated_sensor
from tests.support.relay import CONTROL_STATES, relay_server

GAINS = (0, 20, 40, 60)
CARRIER = {"frequency": 1501e6, "power_dbm": -60}


def true_gain(hertz, setting):
    return 20 - 28.3 - 0.8 * hertz / 1e9 + setting


def true_noise_figure(setting):
    """Friis's formula, for 3 dB and 20 dB of gain ahead of the receiver."""
    return plain.db(10**0.3 + (10 ** ((8 + (60 - setting) / 4) / 10) - 1) / 100)


def sensor_in(folder, **scene):
    """Its only calibration is the one on the disk, read afresh as after a restart."""
    path = folder / "onboard.json"
    tables = (
        parse_tables(json.loads(path.read_text()), path.name, "gain", []) if path.exists() else []
    )
    sensor = simulated_sensor(calibrations=Calibrations(tables), **scene)
    return replace(sensor, onboard=OnboardStore(path, folder / "history", tables))


def with_enr(sensor, enr):
    stated = simulated_sensor(preselector={"enr": enr}).profile.definition
    return replace(sensor, profile=replace(sensor.profile, definition=stated))


def calibrate(sensor, folder, **values):
    return measure(sensor, folder / "out", "y_factor_cal", **{"duration_ms": 20} | values)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    settings = [{"gain": gain} for gain in GAINS]
    return folder, calibrate(
        sensor_in(folder), folder, frequency=[1e9, 2e9], receiver_settings=settings
    )


def test_it_records_the_true_gain_and_noise_figure(calibrated):
    _, done = calibrated
    expected = [(true_gain(f, gain), true_noise_figure(gain)) for gain in GAINS for f in (1e9, 2e9)]
    np.testing.assert_allclose(done.data().reshape(-1, 2), expected, atol=0.1)


@pytest.mark.parametrize("gain", range(0, 61, 10))
def test_afterwards_a_carrier_and_the_noise_read_true_at_every_gain(calibrated, tmp_path, gain):
    values = {"frequency": 1.5e9, "gain": gain, "reference": "antenna output"}
    sensor = sensor_in(calibrated[0], emitters=[CARRIER])
    done = measure(sensor, tmp_path, "frequency_domain_detection", **values)
    mean = done.graph()[2]
    floor = -173.975 + plain.db(plain.enbw("flattop", 1024, 14e6)) + true_noise_figure(gain)
    assert mean.max() == pytest.approx(-60, abs=0.2)
    assert plain.db(np.mean(10 ** (mean[:500] / 10))) == pytest.approx(floor, abs=0.2)
    assert done.recordings[0].content.captures[0].calibration.source == "onboard.json"


@pytest.mark.parametrize("other", [{"sample_rate": 2e6}, {"attenuation": 10}, {"frequency": 3e9}])
def test_the_table_is_not_applied_to_other_settings(calibrated, tmp_path, other):
    values = {"frequency": 1e9, "calibration_adjust": True} | other
    with pytest.raises(InvalidInputError, match=f"covers {next(iter(other))}"):
        measure(sensor_in(calibrated[0]), tmp_path, "time_domain_detection", **values)


@pytest.mark.parametrize(
    ("scene", "values"),
    [
        ({"temperature": -40, "enr": 6}, {}),
        ({"temperature": 70}, {"iir_apply": True}),
        ({}, {"filter": {"type": "kaiser", "passband_edge": 3e6, "stopband_edge": 6e6}}),
    ],
    ids=["a cold, weak diode", "the channel filter", "a gentle filter"],
)
def test_temperature_and_filters_are_accounted_for(tmp_path, scene, values):
    done = calibrate(sensor_in(tmp_path, preselector=scene), tmp_path, duration_ms=60, **values)
    assert done.data() == pytest.approx([true_gain(98e6, 40), true_noise_figure(40)], abs=0.05)


def test_a_table_by_gain_stage_is_found_again(tmp_path):
    stages = {"lna": 10, "vga": 25}
    calibrate(sensor_in(tmp_path), tmp_path, gain=stages)
    done = measure(sensor_in(tmp_path), tmp_path, "time_domain_detection", gain=stages)
    found = done.recordings[0].content.captures[0].calibration.sensor
    assert found.gain == pytest.approx(true_gain(98e6, 35), abs=0.1)


def dead_diode(sensor, monkeypatch):
    select = sensor.preselector.select
    monkeypatch.setattr(
        sensor.preselector,
        "select",
        lambda state: select(DIODE_OFF if state == DIODE_ON else state),
    )
    return sensor


@pytest.mark.parametrize(
    ("spoil", "scene", "reason"),
    [
        (dead_diode, {}, "not clearly above 1"),
        (lambda sensor, _: sensor, {"receiver": {"gain_offset": 35}}, "overload at 98 MHz"),
        (lambda sensor, _: with_enr(sensor, 5), {}, "more than an ENR of 5 dB can give"),
        (lambda sensor, _: with_enr(sensor, -50), {}, "ENR of -50 dB is impossible"),
    ],
)
def test_a_failure_says_why_keeps_the_table_and_restores_the_antenna(
    tmp_path, monkeypatch, spoil, scene, reason
):
    calibrate(sensor_in(tmp_path), tmp_path)
    good = (tmp_path / "onboard.json").read_bytes()
    sensor = spoil(sensor_in(tmp_path, **scene), monkeypatch)
    with pytest.raises(CalibrationError, match=reason):
        calibrate(sensor, tmp_path)
    assert (tmp_path / "onboard.json").read_bytes() == good
    assert sensor.radio.input == "antenna"


def test_the_antenna_is_restored_when_the_radio_fails(tmp_path, monkeypatch):
    def unplugged(into):
        raise RadioError("unplugged")

    sensor = sensor_in(tmp_path)
    monkeypatch.setattr(sensor.radio, "read", unplugged)
    with pytest.raises(RadioError):
        calibrate(sensor, tmp_path)
    assert sensor.radio.input == "antenna"


def test_a_preselector_with_no_state_called_antenna_returns_to_the_path_in_use(tmp_path):
    sensor = sensor_in(tmp_path)
    profile = replace(sensor.profile, preselector_states=("uhf", DIODE_ON, DIODE_OFF))
    calibrate(replace(sensor, profile=profile), tmp_path, rf_path="uhf")
    assert sensor.radio.input == "uhf"


def test_a_temperature_in_doubt_is_left_out_with_a_warning(tmp_path):
    sensor = sensor_in(tmp_path)
    with relay_server() as server:
        server.values["sensor"][1] = "77.0"
        config = RelayConfig(base_url=server.url, control_states=CONTROL_STATES, settle_ms=0)
        sensor = replace(sensor, preselector=SimulatedPreselector(sensor.radio, WebRelay(config)))
        done = calibrate(sensor, tmp_path, frequency=1e9, gain=40, temp_sensor_idx=1)
    assert done.data()[0] == pytest.approx(true_gain(1e9, 40), abs=0.1)
    assert done.recordings[0].content.captures[0].calibration.sensor.temperature is None
    (warning,) = done.warnings
    assert warning.startswith("assumed_temperature: the noise diode is taken to be at 290 K")


def test_the_new_table_keeps_the_receivers_band_divisions(tmp_path):
    sensor = sensor_in(tmp_path)
    known = Table("factory.json", (), Point(gain=30), divisions=(Range(1.4e9, 1.6e9),))
    profile = replace(sensor.profile, calibrations=Calibrations([known]))
    calibrate(replace(sensor, profile=profile), tmp_path, frequency=[1e9, 2e9])
    values = {"frequency": 1.2e9, "calibration_adjust": True}
    with pytest.raises(InvalidInputError, match="band division"):
        measure(sensor_in(tmp_path), tmp_path, "time_domain_detection", **values)


def test_a_table_for_one_of_two_paths_is_not_applied_to_the_other(tmp_path):
    def with_two_paths():
        sensor = sensor_in(tmp_path)
        definition = sensor.profile.definition
        (path,) = definition.preselector.rf_paths
        paths = (path, path.model_copy(update={"id": "uhf"}))
        preselector = definition.preselector.model_copy(update={"rf_paths": paths})
        profile = replace(
            sensor.profile,
            definition=definition.model_copy(update={"preselector": preselector}),
            preselector_states=(*sensor.profile.preselector_states, "uhf"),
        )
        return replace(sensor, profile=profile)

    calibrate(with_two_paths(), tmp_path, rf_path="antenna")
    values = {"rf_path": "uhf", "calibration_adjust": True}
    with pytest.raises(InvalidInputError, match="covers rf_path antenna, not uhf"):
        measure(with_two_paths(), tmp_path, "time_domain_detection", **values)
