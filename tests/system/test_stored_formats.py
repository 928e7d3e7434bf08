"""A home of each released format opens whole. Never change one: add the next beside it."""

import contextlib
import hashlib
import json
import shutil
import sqlite3

import pytest

from actions.recording.dialects import DIALECTS
from capabilities.home import FORMAT
from tests.support.live import LiveSensor, bandwatch
from tests.support.sigmf_checks import differences
from tests.support.system import ROOT


@pytest.mark.parametrize(
    "version", sorted(each.name for each in (ROOT / "tests/homes").glob("[0-9]*"))
)
def test_a_stored_home_opens_with_everything_in_it(version, tmp_path):
    stored, home = ROOT / "tests/homes" / str(version), tmp_path / "home"
    shutil.copytree(stored / "home", home)
    with contextlib.closing(sqlite3.connect(home / "db.sqlite3")) as database:
        database.executescript((stored / "database.sql").read_text())
    expected = json.loads((stored / "replies.json").read_text())

    with LiveSensor(home) as sensor:
        for path, reply in expected.items():
            found = json.loads(sensor.http.get(path).text.replace(sensor.url, ""))
            assert list(differences(reply, found)) == [], path
        assert sensor.results("spectrum")[0]["warnings"] == []
        for dialect in DIALECTS:
            (recording,) = sensor.results("spectrum", dialect=dialect)[0]["data"]
            digest = hashlib.sha512(sensor.http.get(recording["sigmf_data"]).content).hexdigest()
            assert digest == recording["metadata"]["global"]["core:sha512"]
        assert sensor.run("new", "own")["status"] == "success"
    assert json.loads((home / "format.json").read_text())["format"] == FORMAT
    assert bandwatch("check", home=home).returncode == 0
