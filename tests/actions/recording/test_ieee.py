import re
from datetime import UTC, datetime

import pytest

from actions.recording import ieee
from hardware.definition.loading import parse_definition
from tests.support import described
from tests.support.fields.scos import SWEEP, Y_FACTOR
from tests.support.fields.shared import ENBW, FLAT_ANTENNA, FLAT_PATH, RECEIVER, without
from tests.support.measuring import measure, simulated_sensor
from tests.support.sigmf_checks import differences, keys_in
from tests.support.system import reference


def item(number, name, value):
    return {"id": number, "name": name, "value": value}


def task(kind, number, name, value):
    return [
        item("012", "MeasurementTask.Type", {"Type": kind}),
        item(number, f"MeasurementTask.{name}", value),
    ]


CLASS_A = [
    item(
        "001",
        "SensorDefinition.Antenna",
        FLAT_ANTENNA | described.STEERING | {"polarization": 2, "mobile": True},
    ),
    item(
        "002",
        "SensorDefinition.SignalConditioningUnit",
        {key: [None, v] for key, v in without(FLAT_PATH, "cal_source_type").items()}
        | {
            "rf_path_number": 2,
            "calibration_source": [False, True],
            "calibration_source_frequency": [0, 750e6],
            "calibration_source_amplitude": [-1000, 15],
            "self_calibration": True,
        },
    ),
    item(
        "003",
        "SensorDefinition.DataExtractionUnit",
        RECEIVER | {"number_of_bits": 12, "max_sampling_rate": 56e6, "firmware": "8.0"},
    ),
    item(
        "004",
        "SensorDefinition.Host",
        {"Model": "computer model, computer description", "OS": "Debian 12"},
    ),
    item("005", "Sensor_ID", {"Identifier": 7007}),
]
CLASS_B = [
    item(
        "006",
        "CurrentStatus.Antenna",
        {"horizontal_beam_direction": 135, "vertical_beam_direction": 4},
    ),
    item(
        "007",
        "CurrentStatus.SignalConditioningUnit",
        {"rf_path_selected_number": 1, "Last_calibration_date": 86_400},
    ),
    item(
        "008",
        "CurrentStatus.DataExtractionUnit",
        {"low_frequency": 739e6, "high_frequency": 741e6, "sampling_rate": 2e6},
    ),
    item(
        "009",
        "CurrentStatus.EnvironmentalSensors",
        {"Environment_type": 1, "Temperature": 17.5, "Humidity": 40, "Atmospheric Pressure": 0.83},
    )
    | {"nominal": ["Temperature", "Humidity", "Atmospheric Pressure"]},
    item(
        "010",
        "CurrentStatus.ReferenceGeolocation",
        {"Latitude": 40.5, "Longitude": -105.25, "Altitude": 1655},
    ),
    item(
        "011",
        "CurrentStatus.Certificate",
        {"Path": "/certificates", "Name": "mast-7.pdf", "Cert.Auth": "A lab"},
    ),
]
CLASS_C = {
    "time_domain_detection": task(
        0,
        "013",
        "TimeDomainDetection",
        {"Detector": 2, "Number_of_samples": 500, "Measurement_units": 2, "Reference": 1},
    ),
    "frequency_domain_detection": task(
        1,
        "014",
        "FrequencyDomainDetection",
        {"Detector": 6, "Number_of_ffts": 125, "Measurement Units": 0, "Reference": 1}
        | {"Number_of_samples_in_fft": 64, "Windowing_function": 5}
        | {"Equivalent_noise_bandwidth": ENBW},
    ),
    "swept_tuned": task(
        2,
        "015",
        "SweptTunedMeasurement",
        {key.capitalize(): value for key, value in SWEEP.items()}
        | {"Measurement Units": 0, "Reference": 1},
    ),
    "y_factor_cal": task(
        3,
        "016",
        "YFactorCalibration",
        Y_FACTOR
        | {"Frequencies": [740e6, 750e6], "receiver_setting_name": 0}
        | {"receiver_setting_meas_units": 1},
    ),
}


def values(document):
    return [each["value"] for each in document]


def test_class_a():
    definition = described.described_sensor().profile.definition
    assert ieee.system_metadata(definition, self_calibrating=True) == CLASS_A


def test_class_b(measured):
    sensor = described.described_sensor()
    (latest,) = measured("time_domain_detection").recordings
    calibrated = datetime(1970, 1, 2, tzinfo=UTC)
    found = ieee.status_metadata(
        sensor.profile.definition, latest, sensor.position(), calibrated, {}, calibrated
    )
    assert found == CLASS_B


@pytest.mark.parametrize("action", CLASS_C)
def test_class_c(measured, action):
    assert differences(CLASS_C[action], ieee.task_metadata(measured(action).recordings[0])) == []


def test_a_calibration_names_its_plane_where_the_annex_has_it(tmp_path):
    made = described.record(tmp_path, "y_factor_cal", reference_point="antenna terminal")
    assert values(ieee.task_metadata(made.recordings[0]))[1]["reference"] == 1


def test_the_tables_have_every_field_of_the_annex():
    text = reference("specs/ieee-802.22.3-annex-b.txt").read_text()
    listed = {name.strip() for name in re.findall(r"^\|\.\d+ *\|([^|]+)", text, re.MULTILINE)}
    assert len(listed) > 70
    absent = listed - keys_in([CLASS_A, CLASS_B, CLASS_C]) - {"reference"}
    assert {name for name in absent if not name.startswith("Reserved")} == set()


@pytest.mark.parametrize(
    ("action", "parameter", "field", "choices"),
    [
        (
            "time_domain_detection",
            "detector",
            "Detector",
            "sample_power,mean_power,max_power,min_power,median_power,m4s_power",
        ),
        (
            "frequency_domain_detection",
            "detector",
            "Detector",
            "fft_sample_iq,fft_sample_power,fft_mean_power,fft_max_power,fft_min_power,"
            "fft_median_power,fft_m4s_power",
        ),
        (
            "frequency_domain_detection",
            "window",
            "Windowing_function",
            "blackman-harris,flattop,gaussian_a3.5,gauss top,hamming,hanning,rectangular",
        ),
        ("time_domain_detection", "units", "Measurement_units", "dBm,volts,watts"),
        (
            "time_domain_detection",
            "reference",
            "Reference",
            "receiver input,antenna output,output of isotropic antenna",
        ),
    ],
)
def test_enumerations_count_from_zero_in_the_annexs_order(
    tmp_path, action, parameter, field, choices
):
    for index, choice in enumerate(choices.split(",")):
        made = described.record(tmp_path, action, frequency=740e6, **{parameter: choice})
        assert values(ieee.task_metadata(made.recordings[0]))[1][field] == index


@pytest.mark.parametrize(
    ("polarization", "index"),
    [("Vertical", 0), ("HL", 1), ("LHCP", 2), ("right-hand circular", 3), ("slant-45", 4)],
)
def test_polarizations_and_the_limits_of_a_fixed_antenna(polarization, index):
    written = {"antenna": {"polarization": polarization, "steerable": False}}
    antenna, *_ = values(
        ieee.system_metadata(parse_definition(written, []), self_calibrating=False)
    )
    expected = {"polarization": index, "steerable": False} | dict.fromkeys(described.STEERING, 0)
    assert antenna == expected


def test_what_is_unknown_or_has_no_enumerator_is_left_out(measured, tmp_path):
    definition = parse_definition({"id": "mast", "antenna": {"polarization": "dual"}}, [])
    conditioning = {"rf_path_number": 0, "self_calibration": False}
    class_a = values(ieee.system_metadata(definition, self_calibrating=False))
    assert class_a == [{}, conditioning, {}, {}, {}]
    assert values(ieee.status_metadata(definition, None, None, None, {}, None)) == [{}] * 6

    raw = measure(simulated_sensor(), tmp_path, "time_domain_detection", units="dBFS")
    assert set(values(ieee.task_metadata(raw.recordings[0]))[1]) == {
        "Detector",
        "Number_of_samples",
    }
    for action in ("iq", "channel_statistics"):
        assert "Detector" not in values(ieee.task_metadata(measured(action).recordings[0]))[1]
