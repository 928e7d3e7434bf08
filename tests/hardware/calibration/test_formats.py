import json
import re
from datetime import UTC, datetime

import pytest

from bandwatch.documents.errors import InvalidInputError
from hardware.calibration.formats import parse_tables, to_json
from tests.support.system import reference

FIGURES = {
    "gain": ("gain", "gain_sensor"),
    "noise_figure": ("noise_figure", "noise_figure_sensor"),
    "enbw": ("enbw", "enbw_sensor"),
    "compression_point": ("1db_compression_point", "1db_compression_sensor"),
    "gain_preselector": ("gain_preselector",),
    "temperature": ("temperature",),
    "loss": ("loss",),
}


def leaves(written):
    """Each point of a file, with the settings that lead to it."""
    if "calibration_parameters" not in written:
        return [
            (
                {"sample_rate": r["sample_rate"], "frequency": f["frequency"], "gain": g["gain"]},
                g["calibration_data"],
            )
            for r in written["calibration_data"]["sample_rates"]
            for f in r["calibration_data"]["frequencies"]
            for g in f["calibration_data"]["gains"]
        ]
    found = [({}, written["calibration_data"])]
    for name in written["calibration_parameters"]:
        found = [
            (settings | {name: float(json.loads(key))}, branch)
            for settings, level in found
            for key, branch in level.items()
        ]
    return found


@pytest.mark.parametrize(
    ("name", "points", "year", "plane"),
    [
        ("2019-10-24_sensor_sensor_calibration", 126, 2019, None),
        ("2022-08-17_sensor_sensor_calibration", 15, 2020, None),
        ("2023-06-22_tekrsa_sensor_calibration_example", 17, 1970, None),
        ("2023-06-22_tekrsa_sigan_calibration_example", 4, 1970, None),
        ("2024-01-03_sensor_default_calibration", 1, 1970, "noise source output"),
        ("2024-01-25_sensor_default_differential_calibration", 1, None, "DEFAULT CALIBRATION"),
    ],
)
def test_operators_files_load_with_every_value(name, points, year, plane):
    written = json.loads(reference(f"operator-files/calibration/{name}.json").read_text())
    warnings, figure = [], "loss" if "differential" in name else "gain"
    (table,) = parse_tables(written, name, figure, warnings)
    assert (table.made_at and table.made_at.year, table.reference, warnings) == (year, plane, [])
    assert len(list(table.points())) == len(leaves(written)) == points
    for settings, leaf in leaves(written):
        point = table.lookup(settings)
        for field, keys in FIGURES.items():
            assert getattr(point, field) == next((leaf[key] for key in keys if key in leaf), None)
    assert parse_tables(json.loads(json.dumps(to_json(table))), name, figure, []) == [table]


def test_keys_match_however_they_are_spelled_and_are_written_as_scos_sensor_reads_them():
    written = {
        "calibration_parameters": ["Frequency", "preamp_enable", "rf_path", "gain.lna"],
        "calibration_data": {"3.555 GHz": {"1": {"Low Band": {"8": {"gain": "30 dB"}}}}},
        "calibration_frequency_divisions": [2e9, [4e9, 3.9e9]],
        "last_calibration_datetime": "2024-05-06T07:08:09Z",
    }
    (table,) = parse_tables(written, "t", "gain", [])
    settings = {"frequency": 3555e6, "preamp_enable": 1.0, "rf_path": "lowband", "gain.LNA": 8}
    assert table.lookup(settings).gain == 30
    assert table.divisions == ((2e9, 2e9), (3.9e9, 4e9))
    assert table.made_at == datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)
    assert to_json(table)["calibration_data"] == {
        "3555000000.0": {"true": {"lowband": {"8.0": {"gain": 30}}}}
    }


@pytest.mark.parametrize(
    ("parameters", "data", "message"),
    [
        (["frequncy"], {"1": {"gain": 1}}, "did you mean 'frequency'"),
        (["gain"], {"40": {"noise_figure": 5}}, "calibration_data.40: has no gain"),
        (["gain"], {"40": {"gain": "high"}}, "calibration_data.40.gain: cannot read 'high'"),
        (["gain"], {"40": {"gain": float("nan")}}, "calibration_data.40.gain: should be"),
        (["gain"], {"40": {"gain": 1}, "40.0": {"gain": 2}}, "has one value twice"),
        (["gain", "frequency"], {"40": {"gain": 1}}, "calibration_data.40.gain: expected keys"),
        (None, {"40": {"gain": 1}}, "calibration_parameters: this is required"),
    ],
)
def test_a_fault_is_named_with_its_place(parameters, data, message):
    written = {"calibration_parameters": parameters, "calibration_data": data}
    with pytest.raises(InvalidInputError, match=re.escape(message)):
        parse_tables(written, "t", "gain", [])
