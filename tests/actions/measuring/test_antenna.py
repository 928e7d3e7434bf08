"""Levels in the air: tables against frequency, and field strength."""

import math

import numpy as np
import pytest

from actions.recording.dialects import DIALECTS, render
from bandwatch.documents.errors import InvalidInputError
from hardware.calibration.applying import Calibrations
from hardware.calibration.formats import parse_tables
from hardware.calibration.planes import ISOTROPIC
from tests.support.measuring import measure, simulated_sensor
from tests.support.sigmf_checks import leaves

SPECTRUM = "frequency_domain_detection"
TUNING = {"frequency": 50e6, "sample_rate": 14e6, "gain": 30}
SPAN = {"frequency_start": 40e6, "frequency_stop": 60e6, "sample_rate": 8e6, "gain": 30}
CARRIERS = (45.25e6, 54.75e6)
# Steep, so that one figure for a whole capture would be out by decibels.
SLOPED = {"gain": {"40 MHz": -4, "60 MHz": 6}, "cable_loss": 0}


def field_strength(dbm, hertz, gain_dbi):
    """E² / 377 Ω over an aperture of G λ² / 4π."""
    aperture = 10 ** (gain_dbi / 10) * (299_792_458 / hertz) ** 2 / (4 * math.pi)
    return 10 * math.log10(10 ** (dbm / 10) / 1000 / aperture * 376.73) + 120


def sensor_with(antenna, carriers=CARRIERS, calibrations=None):
    emitters = [{"frequency": each, "power_dbm": -60} for each in carriers]
    return simulated_sensor({"antenna": antenna}, calibrations, emitters=emitters)


def peak_near(made, hertz, index=0):
    content = made.recordings[0].content
    graph = content.graphs[index]
    axis = graph.first_point(content.captures[0]) + graph.x.step * np.arange(graph.length)
    row = made.graph(index)[graph.series.index("mean")]
    return row[np.abs(axis - hertz) < 3e5].max()


@pytest.mark.parametrize(
    ("action", "values", "index"),
    [
        (SPECTRUM, TUNING | {"nffts": 10}, 0),
        ("swept_tuned", SPAN | {"frequency_step": 50e3}, 0),
        ("occupancy", SPAN | {"channel_width": 500e3, "duration_ms": 10}, 1),
    ],
)
def test_field_strength_holds_bin_by_bin(tmp_path, action, values, index):
    made = measure(sensor_with(SLOPED), tmp_path, action, **values, units="dBµV/m")
    assert made.recordings[0].content.graphs[index].y_units == "dBuV/m"
    for hertz in CARRIERS:
        expected = field_strength(-60, hertz, -4 + (hertz - 40e6) / 2e6)
        assert peak_near(made, hertz, index) == pytest.approx(expected, abs=0.1)


def test_the_field_strength_is_the_scenes(tmp_path):
    emitters = [{"frequency": 45e6, "field_strength": 54}]
    sensor = simulated_sensor(antenna={"gain": 7}, emitters=emitters)
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=10, units="dBuV/m")
    assert peak_near(made, 45e6) == pytest.approx(54, abs=0.1)
    for dialect in DIALECTS:
        assert "dBuV/m" in dict(leaves(render(made.recordings[0], dialect))).values()
    narrow = {"frequency": 45.01e6, "sample_rate": 1e5, "units": "dBuV/m"}
    made = measure(sensor, tmp_path, "time_domain_detection", **narrow, number_of_samples=1000)
    assert made.graph()[0, 0] == pytest.approx(54, abs=0.1)
    content = (
        measure(sensor, tmp_path, "channel_statistics", **narrow, duration_ms=50)
        .recordings[0]
        .content
    )
    assert [graph.y_units for graph in content.graphs] == ["dBuV/m/Hz", *["dBuV/m"] * 3]
    assert content.channel_powers[0].mean == pytest.approx(54, abs=0.1)


def test_an_antenna_factor_and_a_cables_loss_are_added_to_the_voltage(tmp_path):
    truth = simulated_sensor().radio.scene.gain_db(
        simulated_sensor().radio.info.defaults.model_copy(update=TUNING)
    )
    written = {"calibration_parameters": [], "calibration_data": {"gain": truth}}
    tables = parse_tables(written | {"calibration_reference": "preselector input"}, "a", "gain", [])
    antenna = {"antenna_factor": [[40e6, 20], [60e6, 10]], "cable_loss": [[40e6, 1], [60e6, 5]]}
    sensor = sensor_with(antenna, calibrations=Calibrations(tables))
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=10, units="dBuV/m")
    # -60 dBm is 47 dBµV.
    assert peak_near(made, 45.25e6) == pytest.approx(47 + 17.375 + 2.05, abs=0.1)
    (capture,) = render(made.recordings[0], "ntia-2")["captures"]
    assert capture["bandwatch:cable_loss"] == 3
    made = measure(sensor, tmp_path, SPECTRUM, **TUNING, nffts=10, reference="antenna output")
    assert peak_near(made, 54.75e6) == pytest.approx(-60 + 3.95, abs=0.1)


def test_a_bin_beyond_a_table_has_no_level(tmp_path):
    values = TUNING | {"frequency": 58e6, "fft_size": 14, "nffts": 2, "reference": ISOTROPIC}
    made = measure(sensor_with(SLOPED), tmp_path, SPECTRUM, **values)
    assert np.isnan(made.graph()[0]).tolist() == [False] * 10 + [True] * 4
    assert made.warnings[0].startswith(
        "beyond_table: there is no level at 4 frequencies from 61 MHz"
    )


@pytest.mark.parametrize(
    ("antenna", "action", "values", "cause"),
    [
        (SLOPED, SPECTRUM, {"frequency": 61e6}, "units: .* covers 40 MHz to 60 MHz, not 61 MHz"),
        (SLOPED, "swept_tuned", SPAN | {"frequency_stop": 60.1e6}, "covers 40 MHz to 60 MHz"),
        ({"cable_loss": 0}, SPECTRUM, {}, "units: .* has no antenna.gain"),
        (SLOPED, SPECTRUM, {"reference": "receiver input"}, "reference: dBuV/m is found from"),
        (SLOPED, SPECTRUM, {"detector": "fft_sample_iq"}, "complex spectrum is in volts"),
        (SLOPED, "iq", {}, "IQ samples are amplitudes"),
    ],
)
def test_a_field_strength_that_cannot_be_had_is_refused(tmp_path, antenna, action, values, cause):
    with pytest.raises(InvalidInputError, match=cause):
        measure(sensor_with(antenna), tmp_path, action, **values, units="dBuV/m")


def test_a_level_in_the_air_beyond_the_antennas_range_is_warned_of(tmp_path):
    sensor = sensor_with({"gain": 2, "cable_loss": 0, "frequency_low": 45e6})

    def kinds(**values):
        made = measure(sensor, tmp_path, SPECTRUM, **TUNING | values, nffts=2)
        return [each.partition(":")[0] for each in made.warnings]

    assert kinds(reference=ISOTROPIC) == kinds(units="dBuV/m") == ["antenna_range"]
    assert kinds() == kinds(frequency=53e6, reference=ISOTROPIC) == []


@pytest.mark.parametrize("dialect", DIALECTS)
def test_no_plane_has_a_negative_noise_figure_and_its_noise_is_still_known(tmp_path, dialect):
    def stated(reference):
        made = measure(sensor, tmp_path, SPECTRUM, nffts=2, reference=reference)
        return dict(leaves(render(made.recordings[0], dialect)))

    sensor = sensor_with({"gain": 15, "cable_loss": 0})
    inside, outside = stated("antenna output"), stated(ISOTROPIC)
    assert all(value >= 0 for key, value in outside.items() if "noise_figure" in key)
    (key,) = (key for key, value in inside.items() if "noise_power" in key and type(value) is float)
    # The scos namespace always refers it to an isotropic antenna.
    assert outside[key] == pytest.approx(inside[key] - (0 if dialect == "scos" else 15))


def test_a_calibration_takes_the_enr_of_each_frequency(tmp_path):
    source = {"enr": {"1 GHz": 15, "2 GHz": 13}}
    sensor = simulated_sensor({"preselector": {"cal_sources": [source]}})
    values = {"sample_rate": 2e6, "duration_ms": 50}
    made = measure(sensor, tmp_path, "y_factor_cal", frequency=[1e9, 1.25e9], **values)
    (note,) = render(made.recordings[0], "scos")["annotations"]
    measured = note["scos:measurement_type"]
    assert measured["excess_noise_ratios"] == [15, 14.5]
    # The diode really has 15 dB throughout, so a table 0.5 dB lower finds that much more gain.
    assert measured["calibrations"][0]["gains"] == pytest.approx([30.9, 30.7 + 0.5], abs=0.08)
    with pytest.raises(InvalidInputError, match="enr covers 1 GHz to 2 GHz, not 900 MHz"):
        measure(sensor, tmp_path, "y_factor_cal", frequency=9e8)


def test_a_threshold_may_be_as_strong_as_the_field_near_a_broadcaster(tmp_path):
    span = {"frequency_start": 98e6, "frequency_stop": 99e6, "duration_ms": 10}
    made = measure(simulated_sensor(), tmp_path, "occupancy", **span, units="dBuV/m", threshold=110)
    assert "above 110.0 dBuV/m" in made.detail
