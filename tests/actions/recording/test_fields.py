import re

import pytest

from actions.recording.dialects import render
from tests.support import described
from tests.support.fields.ntia_1 import NTIA_1, NTIA_1_2019
from tests.support.fields.ntia_2 import NTIA_2
from tests.support.fields.scos import SCOS
from tests.support.sigmf_checks import differences, keys_in, ntia_schema
from tests.support.system import reference

TABLES = {"ntia-2": NTIA_2, "ntia-1": NTIA_1, "ntia-1-2019": NTIA_1_2019, "scos": SCOS}


@pytest.mark.parametrize(
    ("dialect", "action"), [(dialect, action) for dialect in TABLES for action in TABLES[dialect]]
)
def test_every_field_has_its_value(measured, dialect, action):
    metadata = render(measured(action).recordings[0], dialect)
    assert differences(TABLES[dialect][action], metadata) == []


def test_a_relative_stop_takes_the_place_of_the_absolute_one(tmp_path):
    schedule = described.SCHEDULE.model_copy(update={"relative_stop": 86_400})
    recording = described.record(tmp_path, "triggered_iq", schedule).recordings[0]
    entry = render(recording, "scos")["global"]["scos:schedule_entry"]
    assert (entry["relative_stop"], entry.get("absolute_stop")) == (86_400, None)


def test_a_reference_level_takes_the_place_of_the_gain(tmp_path):
    measured = described.record(tmp_path, "iq", gain=None, reference_level=-25)
    (capture,) = render(measured.recordings[0], "ntia-2")["captures"]
    expected = {"reference_level": -25, "attenuation": 3, "preamp_enable": True}
    assert capture["ntia-sensor:sigan_settings"] == expected


# The tests above have the first two; an evenly spaced axis is always given by start and step.
ELSEWHERE = {"relative_stop", "reference_level", "x_axis", "y_axis"}


@pytest.mark.parametrize(
    ("dialect", "document"),
    [
        ("ntia-2", "ntia-algorithm-2.0.1.txt"),
        ("ntia-1", "ntia-sensor-1.0.0-2021.txt"),
        ("ntia-1-2019", "ntia-sensor-1.0.0-2019.md"),
        ("scos", "scos-namespace.txt"),
    ],
)
def test_the_table_has_every_field_of_the_specification(dialect, document):
    text = reference(f"specs/{document}").read_text()
    fields = set(re.findall(r"^[|`]*(\w+)[`|\s]+(?:true|false)\b", text, re.MULTILINE))
    assert len(fields) > 20
    assert fields - keys_in(TABLES[dialect]) - ELSEWHERE == set()


def names(listed):
    return set(listed.split())


# What only an author, a multi-file dataset or another generator would have.
SIGMF_UNUSED = names(
    "author meta_doi data_doi license offset dataset trailing_bytes metadata_only collection "
    "global_index header_bytes generator uuid"
)
NOT_EMITTED = {
    2: SIGMF_UNUSED
    | names("scos_actions_version scos_sigan_plugin preselector_api_version spu ssd_smart_data")
    | names("cpu_max_clock cpu_min_clock cpu_mean_clock cpu_overheating ntp_active")
    # These are emitted, but depend on the host, the radio, the signal or the namespaces used.
    | names("cpu_temp ntp_sync sigan_api_version comment optional"),
    1: SIGMF_UNUSED
    | names("data_file_path frequencies ldb_compression_point_sigan")
    | names("freq_lower_edge freq_upper_edge latitude longitude"),
}
UNUSED_OBJECTS = names(
    "SPU SsdSmartData DiagnosticSensor Ieee80211p Datum Spheroid ProjectedCoordnateSystem "
    "GeographicCoordinateSystem"
)


@pytest.mark.parametrize("generation", [1, 2])
def test_the_table_has_every_field_of_the_schema(generation):
    schema = ntia_schema(generation)
    fields = {
        key.rpartition(":")[2]
        for name, part in (schema.get("$defs") or schema["definitions"]).items()
        if name not in UNUSED_OBJECTS
        for key in part["properties"]
    }
    absent = fields - keys_in(TABLES[f"ntia-{generation}"]) - ELSEWHERE
    assert absent - NOT_EMITTED[generation] == set()
