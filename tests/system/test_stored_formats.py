"""A home of each released format opens whole. Never change one: add the next beside it."""

import contextlib
import hashlib
import json
import shutil
import sqlite3
import subprocess
import sys

import pytest

from actions.recording.dialects import DIALECTS
from capabilities.home import FORMAT
from tests.support.fleet import LiveManager
from tests.support.live import LiveSensor, bandwatch, environment, eventually
from tests.support.sigmf_checks import differences
from tests.support.system import ROOT


def query(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql).fetchall()


def thaw(version, home):
    stored = ROOT / "tests/homes" / version
    shutil.copytree(stored / "home", home)
    with contextlib.closing(sqlite3.connect(home / "db.sqlite3")) as database:
        database.executescript((stored / "database.sql").read_text())
    return home


def versions(pattern):
    return sorted(each.name for each in (ROOT / "tests/homes").glob(pattern))


def assert_replies_as_before(live, version):
    expected = json.loads((ROOT / "tests/homes" / version / "replies.json").read_text())
    for path, reply in expected.items():
        text = live.http.get(live.url + path if path.startswith("/") else path).text
        assert list(differences(reply, json.loads(text.replace(live.url, "")))) == [], path


@pytest.mark.parametrize("version", versions("[0-9]*"))
def test_a_stored_home_opens_with_everything_in_it(version, tmp_path):
    home = thaw(version, tmp_path / "home")
    # As that release stored a token.
    token = "0123456789abcdef" * 2
    row = {"digest": hashlib.sha512(token.encode()).hexdigest(), "created": "2026-01-01"}
    row |= {"user_id": 1} | ({"token_key": ""} if version == "1" else {})
    query(
        home / "db.sqlite3",
        f"INSERT INTO knox_authtoken ({', '.join(row)}) VALUES {tuple(row.values())}",
    )

    with LiveSensor(home) as sensor:
        assert_replies_as_before(sensor, version)
        old_token = {"Authorization": f"Token {token}"}
        assert sensor.http.get("status", headers=old_token).status_code == 200
        assert eventually(lambda: sensor.get("history/", entry="spectrum")["counts"])
        assert sensor.results("spectrum")[0]["warnings"] == []
        for dialect in DIALECTS:
            (recording,) = sensor.results("spectrum", dialect=dialect)[0]["data"]
            digest = hashlib.sha512(sensor.http.get(recording["sigmf_data"]).content).hexdigest()
            assert digest == recording["metadata"]["global"]["core:sha512"]
        assert sensor.run("new", "own")["status"] == "success"
    assert json.loads((home / "format.json").read_text())["format"] == FORMAT
    assert bandwatch("check", home=home).returncode == 0


@pytest.mark.parametrize("version", versions("manager-*"))
def test_a_managers_stored_home_opens_with_everything_in_it(version, tmp_path):
    with LiveManager(thaw(version, tmp_path / "home")) as manager:
        assert_replies_as_before(manager, version)
        results = manager.http.get(f"{manager.url}/sensors/north/api/v1/tasks/completed/spectra/")
        (recording,) = results.json()["results"][0]["data"]
        digest = hashlib.sha512(manager.http.get(recording["sigmf_data"]).content).hexdigest()
        assert digest == recording["metadata"]["global"]["core:sha512"]


MIGRATIONS = "SELECT app, name FROM django_migrations"
DIE_IN_A_LATE_MIGRATION = """
import os
from django.db.migrations.recorder import MigrationRecorder
from sensor.cli.startup import start_django

record = MigrationRecorder.record_applied
MigrationRecorder.record_applied = lambda self, app, name: (
    os.kill(os.getpid(), 9) if name.startswith(os.environ["DIE_AT"]) else record(self, app, name)
)
start_django("test")
"""


@pytest.mark.parametrize("migration", ["0002_token", "0004_running", "0005_sparing"])
def test_an_upgrade_that_is_killed_is_finished_later_and_keeps_its_first_copy(tmp_path, migration):
    home = thaw("1", tmp_path / "home")
    database, before = home / "db.sqlite3", query(home / "db.sqlite3", MIGRATIONS)
    stored = query(database, "SELECT sum(footprint) FROM scheduler_taskresult")
    killed = subprocess.run(
        [sys.executable, "-c", DIE_IN_A_LATE_MIGRATION],
        env=environment(home=home) | {"DIE_AT": migration},
        check=False,
    )
    assert killed.returncode == -9
    assert (done := bandwatch("token", home=home)).returncode == 0, done.stderr
    assert query(database, "SELECT footprint FROM scheduler_tally") == stored
    assert query(home / "state/before-upgrade.sqlite3", MIGRATIONS) == before


def test_an_upgrade_goes_without_a_copy_that_would_eat_into_the_reserve(tmp_path):
    home = thaw("1", tmp_path / "home")
    done = bandwatch("token", home=home, reserve_mb=10**9)
    assert (done.returncode, "without a copy" in done.stderr) == (0, True)
    assert not list(home.glob("state/before-upgrade*"))
