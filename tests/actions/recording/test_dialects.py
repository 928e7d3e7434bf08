import hashlib
import json
import re

import numpy as np
import pytest
import sigmf
from scipy import signal

from actions.recording import sea
from actions.recording.dialects import DIALECTS, encode, render
from actions.recording.model import Recording
from actions.recording.writer import pair_paths
from actions.registry import BUILT_IN
from hardware.gps import Position
from tests.support import described
from tests.support.described import ACTIONS
from tests.support.measuring import bare_sensor, measure, simulated_sensor
from tests.support.radios import attached
from tests.support.scenes import RATE, calibrated
from tests.support.sigmf_checks import keys_in, leaves, ntia_schema, validate_ntia_2
from tests.support.system import ROOT

every_action = pytest.mark.parametrize("action", ACTIONS)
every_dialect = pytest.mark.parametrize("dialect", DIALECTS)
PROCESSED = [action for action in ACTIONS if not action.endswith("iq")]
TYPES = {"string": str, "boolean": bool, "uint": int, "double": int | float, "object": dict}
TYPES |= {"string[]": list, "object[]": list}


def sections(metadata):
    return [metadata["global"], *metadata["captures"], *metadata["annotations"]]


def assert_declares_what_it_uses(metadata):
    used = {key.partition(":")[0] for section in sections(metadata) for key in section} - {"core"}
    assert sorted(each["name"] for each in metadata["global"]["core:extensions"]) == sorted(used)


@pytest.fixture
def bare(tmp_path):
    """A recording by a sensor of which nothing is known."""
    (tmp_path / "a.cs8").write_bytes(bytes(range(100)))
    sensor = bare_sensor(f"driver=replay,path={tmp_path}/a.cs8,rate=1e6,frequency=1e8,paced=0")
    yield measure(sensor, tmp_path, "frequency_domain_detection", nffts=2).recordings[0]
    sensor.radio.close()


def test_every_type_that_records_is_covered():
    assert {each.name for each in BUILT_IN} - {"monitor_sigan", "sync_gps"} == set(ACTIONS)


@every_dialect
@every_action
def test_it_opens_and_validates_in_sigmf_with_the_same_samples(measured, tmp_path, action, dialect):
    result = measured(action)
    recording = result.recordings[0]
    stored = pair_paths(result.directory, "test", 1)[0].read_bytes()
    (tmp_path / "a.sigmf-data").write_bytes(stored)
    (tmp_path / "a.sigmf-meta").write_bytes(encode(recording, dialect))
    metadata = json.loads(encode(recording, dialect))
    sigmf.validate.validate(metadata)
    assert_declares_what_it_uses(metadata)
    assert metadata["global"]["core:sha512"] == hashlib.sha512(stored).hexdigest()

    samples, expected = sigmf.fromfile(str(tmp_path / "a.sigmf-meta")).read_samples(), result.data()
    if recording.datatype == "ci16_le":
        expected = (expected / 32768).view(np.complex128)
    np.testing.assert_array_equal(samples, expected)
    for annotation in metadata["annotations"]:
        assert annotation["core:sample_start"] + annotation["core:sample_count"] <= len(samples)
        assert dialect != "scos" or annotation["scos:measurement_type"]


@every_dialect
def test_only_a_version_that_has_core_latitude_uses_it(measured, dialect):
    metadata = render(measured("iq").recordings[0], dialect)
    uses_it = any("core:latitude" in each for each in metadata["annotations"])
    assert metadata["global"]["core:version"] == ("1.0.0" if uses_it else "1.2.0")


@every_action
def test_ntia_2_validates_against_ntias_schema(measured, action):
    metadata = render(measured(action).recordings[0], "ntia-2")
    validate_ntia_2(metadata)
    validate_ntia_2(metadata["global"]["ntia-sensor:sensor"], "Sensor")


def test_ntia_2_of_a_bare_sensor_validates_too(bare):
    metadata = render(bare, "ntia-2")
    validate_ntia_2(metadata)
    validate_ntia_2(metadata["global"]["ntia-sensor:sensor"], "Sensor")


@every_action
def test_ntia_1_has_no_key_that_its_schema_lacks(measured, action):
    parts = ntia_schema(1)["definitions"].values()
    allowed = {key.rpartition(":")[2] for part in parts for key in part["properties"]}
    metadata = render(measured(action).recordings[0], "ntia-1")
    theirs = [
        {k: v for k, v in each.items() if k.startswith("ntia")} for each in sections(metadata)
    ]
    # The schema misspells this one.
    assert keys_in(theirs) - allowed <= {"1db_compression_point_sigan"}


@pytest.mark.parametrize("action", PROCESSED)
def test_graphs_obey_ntia_algorithm_and_account_for_the_data(measured, action):
    metadata = render(measured(action).recordings[0], "ntia-2")
    graphs, captures = metadata["global"]["ntia-algorithm:data_products"], metadata["captures"]
    for graph in graphs:
        for letter in "xy":
            axis = [graph.get(f"{letter}_{key}") for key in ("start", "stop", "step")]
            if any(axis):
                assert graph[f"{letter}_units"]
                assert f"{letter}_axis" not in graph
                assert {len(values) for values in axis} in ({1}, {len(captures)})
                start, stop, step = map(np.array, axis)
                np.testing.assert_allclose(start + (graph["length"] - 1) * step, stop)
    size = sum(graph["length"] * len(graph.get("series", [None])) for graph in graphs)
    assert [each["core:sample_start"] for each in captures] == [
        size * index for index in range(len(captures))
    ]
    assert len(measured(action).data()) == size * len(captures)


@every_action
def test_each_step_of_processing_is_described_once_and_referenced(measured, action):
    header = render(measured(action).recordings[0], "ntia-2")["global"]
    steps = header.get("ntia-algorithm:processing_info", [])
    types = {step["id"]: step["type"] for step in steps}
    assert len(types) == len(steps)
    on_all = header.get("ntia-algorithm:processing", [])
    graphs = header.get("ntia-algorithm:data_products", [])
    on_some = {name for graph in graphs for name in graph.get("processing", [])}
    assert types == dict.fromkeys(on_all, "DigitalFilter") | dict.fromkeys(on_some, "DFT")
    for step in steps:
        assert ("feedback_coefficients" in step) == (step.get("filter_type") == "IIR")


def test_an_unfiltered_spectrum_names_its_transform_where_scos_sensor_does_too(bare):
    header = render(bare, "ntia-2")["global"]
    (step,) = header["ntia-algorithm:processing_info"]
    (graph,) = header["ntia-algorithm:data_products"]
    assert header["ntia-algorithm:processing"] == graph["processing"] == [step["id"]]


def test_recorded_filters_attenuate_as_much_as_they_say(measured):
    header = render(measured("iq").recordings[0], "ntia-2")["global"]
    for step in header["ntia-algorithm:processing_info"]:
        beyond = np.linspace(step["frequency_cutoff"], 1e6, 200)
        coefficients = step["feedforward_coefficients"], step.get("feedback_coefficients", 1)
        _, response = signal.freqz(*coefficients, worN=beyond, fs=2e6)
        assert 20 * np.log10(np.abs(response).max()) <= 0.05 - step["attenuation_cutoff"]


@pytest.mark.parametrize("dialect", ["ntia-1", "ntia-1-2019"])
@pytest.mark.parametrize(
    "action", ["frequency_domain_detection", "swept_tuned", "channel_statistics", "occupancy"]
)
def test_an_annotations_axis_leads_to_the_carrier(measured, action, dialect):
    result = measured(action)
    found = next(
        each
        for each in render(result.recordings[0], dialect)["annotations"]
        if each.get("ntia-algorithm:detector") == "fft_mean_power"
    )
    start, step = found["ntia-algorithm:frequency_start"], found["ntia-algorithm:frequency_step"]
    levels = result.data()[found["core:sample_start"] :][: found["core:sample_count"]]
    assert start + step * levels.argmax() == pytest.approx(740.3e6, abs=step)
    assert action != "occupancy" or found["ntia-algorithm:equivalent_noise_bandwidth"] == 200e3


def test_scos_names_the_detector_of_each_series(measured):
    annotations = render(measured("channel_statistics").recordings[0], "scos")["annotations"]
    found = [
        (each["core:sample_start"], each["scos:measurement_type"]["algorithm"]["detector"])
        for each in annotations[:3]
    ]
    assert found == [(0, "fft_max_power"), (125, "fft_mean_power"), (250, "fft_median_power")]


def test_scos_gives_a_long_list_of_frequencies_once(tmp_path):
    steps = {"frequency": [1e8 + 1e6 * n for n in range(101)], "number_of_samples": 10}
    made = measure(simulated_sensor(), tmp_path, "time_domain_detection", **steps)
    first, *others = (
        a["scos:measurement_type"] for a in render(made.recordings[0], "scos")["annotations"]
    )
    assert first["frequencies"] == steps["frequency"]
    assert others == [{"algorithm": first["algorithm"]}] * 100


@every_dialect
def test_what_is_unknown_is_left_out(bare, dialect):
    metadata = render(bare, dialect)
    sigmf.validate.validate(metadata)
    assert_declares_what_it_uses(metadata)
    assert [path for path, value in leaves(metadata) if value in (None, "")] == []
    assert metadata["global"].pop("bandwatch:warnings") == []
    text = json.dumps(sections(metadata))
    assert re.findall(r"\{\}|\[\]|dBm", text) == []
    unknown = "antenna|preselector|location|latitude|calibration_|noise_fig|schedule|gain|simulated"
    assert [key for key in keys_in(metadata) if re.search(unknown, key)] == []


@every_dialect
def test_a_simulation_says_so(measured, dialect):
    header = render(measured("iq").recordings[0], dialect)["global"]
    assert header["bandwatch:simulated"] is True
    assert header["core:description"].startswith("Simulated")


@every_action
def test_the_stored_model_renders_the_same_bytes(measured, action):
    recording = measured(action).recordings[0]
    restored = Recording.model_validate_json(recording.to_json())
    for dialect in DIALECTS:
        assert encode(restored, dialect) == encode(recording, dialect)
    _, meta_path = pair_paths(measured(action).directory, "test", 1)
    assert meta_path.read_bytes() == encode(restored, "ntia-2")


def test_our_extensions_specification_names_exactly_the_keys_that_we_write(measured, tmp_path):
    recordings = [measured(action).recordings[0] for action in ACTIONS]
    recordings += described.record(tmp_path, "frequency_domain_detection", overlap=0.5).recordings
    recordings += described.record_in_the_field(tmp_path)
    staged = described.record(tmp_path, "iq", gain={"LNA": 10}).recordings[0]
    fix = Position(latitude=1, longitude=2, fixed_at=described.SCHEDULE.start)
    origin = staged.origin.model_copy(update={"position": fix})
    moving = staged.content.captures[0].model_copy(update={"position": fix})
    content = staged.content.model_copy(update={"captures": (moving,)})
    recordings.append(staged.model_copy(update={"origin": origin, "content": content}))
    with attached("uhd", tmp_path / "log", "clock_source=external") as radio:
        sensor, _ = calibrated(radio.sensor, tmp_path, tunings=9, duration_ms=1)
        recordings += measure(
            sensor, tmp_path, "frequency_domain_detection", sample_rate=RATE, nffts=2
        ).recordings
    rendered = [render(recording, dialect) for recording in recordings for dialect in DIALECTS]
    channels = measured("channel_statistics")
    data_path, _ = pair_paths(channels.directory, "test", 1)
    rendered.append(json.loads(sea.member("a", 0, channels.recordings[0], data_path).meta.source))
    ours = [
        (scope, key.removeprefix("bandwatch:"), value)
        for metadata in rendered
        for scope, parts in (metadata | {"global": [metadata["global"]]}).items()
        for part in parts
        for key, value in part.items()
        if key.startswith("bandwatch:")
    ]
    page = (ROOT / "docs/reference/bandwatch.sigmf-ext.md").read_text()
    listed = {
        (section.split()[1].lower(), key): kind
        for section in page.split("\n## ")[1:]
        for key, kind in re.findall(r"^\| `(\w+)`[^|]*\| (\S+)", section, re.MULTILINE)
    }
    # Only a host that knows the state of its clock says it.
    assert listed.keys() == {each[:2] for each in ours} | {("global", "clock_synchronized")}
    for scope, key, value in ours:
        assert isinstance(value, TYPES[listed[scope, key]]), key
    assert json.dumps(rendered[0]["global"]["core:extensions"][-1]) in page
    objects = [
        value
        for _, key, value in ours
        if key
        in (
            "position",
            "sweep",
            "occupancy",
            "receiver_cal",
            "bearing",
            "pointing",
            "transmitters",
            "weather",
        )
    ]
    assert keys_in(objects) <= set(re.findall(r"`(\w+)`", page))
