"""The examples and tables in the manual's pages on metadata, antennas, radios and simulation."""

import json
import re

import pytest

from bandwatch.documents.files import parse_yaml
from bandwatch.documents.model import validate
from hardware.definition import model
from hardware.definition.loading import parse_definition
from hardware.radios import scene
from hardware.radios.replay.options import ReplayOptions
from hardware.radios.simulation.receiver import FloorSlope, Spur
from hardware.radios.soapy.habits import HABITS
from hardware.radios.soapy.options import SoapyOptions
from hardware.relay import RelayConfig
from tests.support import described
from tests.support.system import ROOT

METADATA, ANTENNAS, RADIOS, SIMULATION = (
    (ROOT / f"docs/reference/{name}.md").read_text()
    for name in ("metadata", "antennas", "radios", "simulation")
)


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_the_definition_loads_without_warnings():
    warnings = []
    definition = parse_definition(json.loads(example(METADATA, "json")), warnings)
    assert (definition.name, definition.location.z, warnings) == ("mast-7", 1655, [])


def test_the_transmitter_reaches_the_recording_and_the_reader_finds_the_carrier(
    tmp_path, monkeypatch
):
    (values,) = parse_yaml(example(ANTENNAS, "yaml"))
    described.record(tmp_path, "frequency_domain_detection", window="flattop", **values)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("result"))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example(METADATA, "python"), names)
    assert names["metadata"]["global"]["ntia-emitter:emitters"][0]["center_frequency"] == 751e6
    assert len(names["traces"]) == 10
    peak = names["traces"][740e6, "M4S Detector Result", "mean"].argmax()
    assert 739e6 + peak * 2e6 / 64 == pytest.approx(740.3e6, abs=2e6 / 64)


def test_the_scene_and_the_relay_load():
    assert len(validate(scene.Scene, *parse_yaml(example(SIMULATION, "yaml"))).emitters) == 3
    assert validate(RelayConfig, json.loads(example(RADIOS, "json"))).sensors


@pytest.mark.parametrize(
    ("page", "models"),
    [
        (METADATA + ANTENNAS, [each for each in vars(model).values() if hasattr(each, "synonyms")]),
        (RADIOS, [SoapyOptions, ReplayOptions, RelayConfig]),
        (
            SIMULATION,
            [scene.Scene, scene.Emitter, scene.FrontEnd, scene.SimulatedReceiver, Spur, FloorSlope],
        ),
    ],
    ids=["definition", "options", "scene"],
)
def test_every_key_is_named(page, models):
    keys = {key for each in models for key in each.model_fields}
    # A table is written under its figure's own key, and only held in these.
    keys -= {"points", *(key for key in keys if key.endswith("_table"))}
    assert keys - set(re.findall(r'[`"](\w+)[`"]', page)) == set()


@pytest.mark.parametrize("driver", HABITS)
def test_the_table_of_habits_is_current(driver):
    habits = HABITS[driver]
    assert re.search(rf"\| `{driver}` \| [^|]+ \| {habits.sample_rate / 1e6:g} MS/s \|", RADIOS)
