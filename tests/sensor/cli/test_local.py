"""The commands that need no server, each in a real process."""

import contextlib
import os
import re
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
import sigmf

from tests.support.driver import driver_environment
from tests.support.live import bandwatch
from tests.support.sigmf_checks import read_sea
from tests.support.standins.building import standin_environment


@pytest.fixture
def run(tmp_path):
    return lambda *words, **options: bandwatch(
        *words, cwd=tmp_path, home=tmp_path / "home", **options
    )


def test_measure_writes_an_archive_in_the_dialect_asked_for(run, tmp_path):
    words = ["frequency=1 GHz", "-o", "m.sigmf", "detector=max_power", "--dialect", "scos"]
    done = run("measure", "single_frequency_fft", *words)
    assert (done.returncode, done.stdout, done.stderr) == (0, "Wrote m.sigmf (simulated)\n", "")
    recording = sigmf.fromfile(tmp_path / "m.sigmf")
    assert recording.get_global_field("scos:version")
    assert np.argmax(recording[:]) == 512
    assert recording[512] == pytest.approx(-60, abs=0.1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["home", "m.sigmf"]


def test_measure_writes_nists_sea_format(run, tmp_path):
    (tmp_path / "home/configs").mkdir(parents=True)
    (tmp_path / "home/configs/sensor_definition.json").write_text('{"location": {"x": 1, "y": 2}}')
    done = run("measure", "channel_statistics", "duration_ms=20", "--dialect", "SEA", "-o", "m")
    assert (done.returncode, done.stderr) == (0, "")
    _, graphs = read_sea((tmp_path / "m.sigmf").read_bytes())
    assert graphs["Amplitude Probability Distribution"][0, 0] == 1


def test_measure_prints_each_warning_on_standard_error(run):
    done = run("measure", "iq", "frequency=3552M", "gain=60", "preamp_enable=true", "duration_ms=5")
    assert done.returncode == 0
    assert re.fullmatch("bandwatch: warning: overload: .*3.552 GHz.*\n", done.stderr)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["iq", "frequency=9GHz"], "frequency: 9 GHz is outside the radio's 1 MHz to 6 GHz"),
        (["iq", "--dialect", "sea"], "dialect: sea is only for channel_statistics, not iq"),
        (["iq", "frequency"], "frequency: expected KEY=VALUE"),
        (["iq", "gain=[1"], "gain: not valid YAML"),
        (["iq", "-o", "absent/x.sigmf"], "absent/x.sigmf: No such file"),
        (["iq", "--radio", "serial=1"], "names no driver"),
        (["iq", "--radio", "driver=replay,path=absent.cu8"], "absent.cu8: No such file"),
    ],
)
def test_measure_says_what_is_wrong_and_leaves_no_file(run, tmp_path, words, message):
    done = run("measure", *words)
    assert done.returncode == 1
    assert re.fullmatch(f"bandwatch: .*{re.escape(message)}.*\n", done.stderr)
    assert {path.name for path in tmp_path.iterdir()} <= {"home"}


def test_check_passes_a_new_home_and_names_each_fault(run, tmp_path):
    assert run("check").returncode == 0
    (tmp_path / "home/configs/actions/bad.yml").write_text("iq: [")
    (tmp_path / "fault").write_text("gone")
    radio = f"driver=misbehaving,fault_file={tmp_path}/fault"
    done = run("check", "--radio", radio, env=driver_environment())
    assert done.returncode == 1
    assert re.search(r"Fault: configs/actions/bad.yml: line 1.*\nFault: .*no device", done.stdout)


def test_radios_lists_specs_that_can_be_used(run):
    done = run("radios", "misbehaving", env=driver_environment())
    assert done.stdout.startswith("driver=misbehaving")


def test_token_prints_only_a_token_and_a_newer_database_is_refused(run, tmp_path):
    done = run("token")
    assert re.fullmatch(r"[0-9a-f]{40}\n", done.stdout)
    assert done.stderr.startswith(f"bandwatch: there was no sensor in {tmp_path / 'home'};")
    assert "no active user" in run("token", "nobody").stderr
    assert "Password" in run("setup").stdout
    with contextlib.closing(sqlite3.connect(tmp_path / "home/db.sqlite3")) as database, database:
        database.execute(
            "INSERT INTO django_migrations VALUES (NULL, 'scheduler', '9999_x', '2099-01-01')"
        )
    refused = run("serve", bind="127.0.0.1:0")
    assert (refused.returncode, "newer release" in refused.stderr) == (1, True)


def test_an_older_database_is_upgraded_by_itself_and_a_copy_is_kept(run, tmp_path):
    assert run("manage", "migrate", "scheduler").returncode == 0
    assert run("token").returncode == 0
    assert (tmp_path / "home/state/before-upgrade.sqlite3").stat().st_size > 0


def test_the_deployment_checks_are_clean_behind_tls(run):
    done = run("manage", "check", "--deploy", "--fail-level", "WARNING", tls="true")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import sensor.client", "django"),
        ("import sensor.cli.serving.health", "django numpy"),
        ("import sensor.wsgi, sensor.urls", "scipy numba celery"),
    ],
)
def test_each_process_imports_only_what_it_needs(code, unwanted):
    listing = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"],
        text=True,
        env=os.environ | {"DJANGO_SETTINGS_MODULE": "sensor.settings"},
    )
    assert not set(unwanted.split()) & set(listing.split())


def test_radios_lists_each_drivers_settings(run):
    done = run("radios", "rtlsdr", env=standin_environment())
    assert "\n    bias_tee=true|false  " in done.stdout
    assert "\n    direct_samp=0|1|2  " in done.stdout


def test_a_thorough_check_prints_a_table_and_warns_of_a_stray_key(run):
    variables = standin_environment(tones="100.3e6:-55")
    done = run("check", "--thorough", "--radio", "driver=rtlsdr,biasT=1", env=variables)
    assert done.returncode == 0, done.stdout
    rows = [line.split("|") for line in done.stdout.splitlines() if line.startswith("| ")]
    verdicts = {trial.strip(): verdict.strip() for _, trial, verdict, _ in rows}
    for trial in ("Tune to 24 MHz", "Gain 49.6", "Retune", "Old samples, by level"):
        assert verdicts[trial] == "ok"
    assert {"Rate 2.4 MHz", "Highest rate sustained"} <= verdicts.keys()
    assert "Warning: radio: biasT is no key that this driver lists; did you mean" in done.stdout
