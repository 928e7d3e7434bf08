"""Run every example in the manual, and check what it promises of the code.

Starting Python costs more than most examples do. So the pages share one sensor, and examples that
need no shell run in this process.
"""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import pytest
import yaml

from bandwatch import Client
from capabilities.options import Options
from sensor.cli.main import main
from tests.support.fleet import LiveManager
from tests.support.live import LiveSensor, environment
from tests.support.system import ROOT, need_soapy, program, reference

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
TUTORIAL, RTL_SDR, FLEET = (
    DOCS / f"{name}.md" for name in ("tutorial", "how-to/rtl-sdr", "how-to/fleet")
)
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# A block that begins with a file's name is that file.
FILE_NAME = re.compile(r"# (\S+\.\w+)\n")
NEEDS_NO_SHELL = re.compile(r"(bandwatch (measure|check|remote) [^$|\n]*\n)+")
# Our commands are this checkout's, whichever is installed. Variables outlive their block.
SHELL = """
set -aeuo pipefail
bandwatch() { $RADIO_WRAPPER python -m sensor.cli "$@"; }
bandwatch-manager() { BANDWATCH_HOME=$MANAGER_HOME python -m manager.cli "$@"; }
pip() { python -m pip "$@" --quiet --no-build-isolation --no-index --target site; }
sleep() { command sleep 0.2; }
trap 'env -0 > "$VARIABLES"' EXIT
"""


def name_of(page):
    return str(page.relative_to(ROOT))


def has_examples(page):
    return {"sh", "python"} & {language for language, _ in BLOCK.findall(page.read_text())}


class Reader:
    """Follows a page from top to bottom, in a folder of its own."""

    def __init__(self, folder, **variables):
        self.folder, self.names = folder, {}
        self.variables = environment(home=folder / "own") | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PYTHONPATH": f"{ROOT}:{folder / 'site'}",
            "VARIABLES": str(folder / "variables"),
            "RADIO_WRAPPER": "",
            "MPLBACKEND": "agg",
            **{name: str(value) for name, value in variables.items()},
        }

    def follow(self, text):
        text = text.replace(".venv/bin/", "").replace("~/", f"{self.folder}/")
        for tool in filter(lambda tool: f"{tool} " in text, ("curl", "openssl", "sqlite3")):
            program(tool, tool)
        with contextlib.ExitStack() as clients:
            for language, code in BLOCK.findall(text):
                self._do(language, code)
                for each in self.names.values():
                    if isinstance(each, Client):
                        clients.push(each)

    def _do(self, language, code):
        if named := FILE_NAME.match(code):
            (self.folder / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / named[1]).write_text(code)
        elif language == "python":
            with self._here():
                exec(code, self.names)
        elif language == "sh":
            self._run(code)
            for name in re.findall(r"(?:-o|--plot) (\w+\.\w+)", code):
                assert name == "health.sigmf" or (self.folder / name).stat().st_size

    @contextlib.contextmanager
    def _here(self):
        with mock.patch.dict(os.environ, self.variables, clear=True), contextlib.chdir(self.folder):
            yield

    def _run(self, code):
        if NEEDS_NO_SHELL.fullmatch(code) and not self.variables["RADIO_WRAPPER"]:
            for line in code.splitlines():
                with self._here():
                    assert main(shlex.split(line)[1:]) == 0, line
            return
        # The timeout only keeps a broken example from waiting for ever.
        command = ["bash", "-c", SHELL + code]
        subprocess.run(command, cwd=self.folder, env=self.variables, check=True, timeout=240)
        pairs = Path(self.variables["VARIABLES"]).read_text().split("\0")[:-1]
        self.variables = dict(pair.split("=", 1) for pair in pairs)


def pause_everything(sensor):
    for kind in ("schedule", "watches"):
        for each in sensor.get(f"{kind}/", limit=100)["results"]:
            if each["is_active"] and each["name"] != "interference":
                sensor.http.patch(each["self"], json={"is_active": False}).raise_for_status()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The sensor of `make run`, paused, and with an interferer that need not be waited for."""
    home = tmp_path_factory.mktemp("demo") / "home"
    scene = yaml.safe_load((ROOT / "capabilities/defaults/simulated/scene.yml").read_text())
    (interferer,) = (each for each in scene["emitters"] if each["name"] == "Interferer")
    on_ms, period_ms = interferer.pop("on_ms"), interferer.pop("period_ms")
    assert f"{on_ms // 1000} s in every {period_ms // 1000} s" in TUTORIAL.read_text()
    del interferer["rise_ms"]
    (home / "configs/simulated").mkdir(parents=True)
    (home / "configs/simulated/scene.yml").write_text(yaml.safe_dump(scene))
    with LiveSensor(home, "--demo", env={"PYTHONPATH": str(ROOT)}) as sensor:
        pause_everything(sensor)
        yield sensor


@pytest.fixture
def sensor(demo):
    yield demo
    pause_everything(demo)


def addressed(page, sensor):
    """The page with this sensor's address and token. Only the tutorial asks for a token afresh."""
    text = page.read_text().replace("http://127.0.0.1:8000", sensor.url)
    text = re.sub(r"token: [0-9a-f]{40}", f"token: {sensor.token}", text)
    return text.replace("$(bandwatch token)", sensor.token)


def test_the_tutorial_ends_with_evidence_and_a_report(sensor, tmp_path):
    now = datetime.now(UTC).isoformat()
    sensor.http.patch("schedule/ism-sweep/", json={"is_active": True, "start": now})
    Reader(tmp_path, BANDWATCH_HOME=sensor.home).follow(addressed(TUTORIAL, sensor))
    (alert,) = sensor.get("alerts/", watch="interference")["results"]
    assert alert["frequency"] == pytest.approx(434.65e6, abs=5e3)
    assert alert["bandwidth"] == pytest.approx(60e3, abs=15e3)
    assert "434.6" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "page",
    [page for page in filter(has_examples, PAGES) if page not in (TUTORIAL, RTL_SDR, FLEET)],
    ids=name_of,
)
def test_the_examples_run(page, sensor, tmp_path):
    text = addressed(page, sensor)
    if "result.sigmf-meta" in text:
        recording = sensor.run("for-docs", "channel_statistics", duration_ms=20)["data"][0]
        for part in ("meta", "data"):
            (tmp_path / f"result.sigmf-{part}").write_bytes(
                sensor.http.get(recording[f"sigmf_{part}"]).content
            )
    # A page that calibrates must not change what the running sensor measures.
    home = tmp_path / "own" if "measure y_factor_cal" in text else sensor.home
    Reader(tmp_path, BANDWATCH_HOME=home).follow(text)


def test_the_first_hour_on_a_software_dongle(tmp_path):
    need_soapy()
    dongle = reference("dongle/with-dongle")
    reader = Reader(tmp_path, RADIO_WRAPPER=dongle, DONGLE_TONES="100.3e6:-20", DONGLE_DROOP=1)
    reader.follow(RTL_SDR.read_text())
    assert "rtlsdr" in (tmp_path / "rooftop/configs/receiver_calibration.json").read_text()


def test_a_sensor_joins_a_fleet_and_delivers(sensor, tmp_path):
    with LiveManager(tmp_path / "manager", env={"PYTHONPATH": str(ROOT)}) as manager:
        text = FLEET.read_text().replace("https://manager.example", manager.url)
        text = text.replace("$(bandwatch-manager token)", manager.token)
        # A campaign otherwise leaves its sensors 15 s to hear of it.
        soon = f'"interval": 1, "start": "{datetime.now(UTC).isoformat()}"'
        text = text.replace('"interval": 60', soon)
        Reader(tmp_path, BANDWATCH_HOME=sensor.home, MANAGER_HOME=manager.home).follow(text)
    assert list((tmp_path / "coastal").rglob("coastal_1.sigmf-data"))


def links_in(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in links_in(page):
        assert target.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]


def test_the_contents_list_every_page_and_every_picture_is_shown():
    listed = {target for target, _ in links_in(DOCS / "README.md")}
    assert {page.resolve() for page in PAGES if page.name != "README.md"} <= listed
    shown = {target for page in PAGES for target, _ in links_in(page)}
    assert {picture.resolve() for picture in (DOCS / "images").iterdir()} <= shown


def test_every_setting_is_documented():
    page = (DOCS / "reference/configuration.md").read_text()
    assert set(re.findall(r"BANDWATCH_(\w+)", page)) == {
        name.upper() for name in Options.model_fields
    }
