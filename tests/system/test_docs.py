"""Run every example in the README and the docs, and check what they promise of the code."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from capabilities.options import Options
from tests.support.live import environment
from tests.support.system import ROOT, program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# A block that begins with a file's name is that file.
FILE_NAME = re.compile(r"# (\S+\.\w+)\n")
# `pip` installs into a folder of the test's own, and `sleep` waits for the sensor to be done.
PRELUDE = """
set -euo pipefail
pip() { python -m pip "$@" --quiet --no-build-isolation --no-index --target "$PYTHONPATH"; }
sleep() {
    until curl -sf -o /dev/null -H "$AUTH" "$API/tasks/completed/$PAGE_ENTRY/1/archive"
    do command sleep 0.1; done
}
"""
ENTRIES = {"README.md": "fm", "api.md": "band", "reports.md": "ism"}


def has_examples(page):
    return {"sh", "python"} & {language for language, _ in BLOCK.findall(page.read_text())}


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, live, tmp_path):
    text = page.read_text().replace("http://127.0.0.1:8000", live.url).replace(".venv/bin/", "")
    text = re.sub(r"token: [0-9a-f]{40}", f"token: {live.token}", text)
    for tool in filter(lambda tool: f"{tool} " in text, ("curl", "openssl", "sqlite3")):
        program(tool, tool)
    script = PRELUDE
    for language, code in BLOCK.findall(text):
        if named := FILE_NAME.match(code):
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / named[1]).write_text(code)
        elif language in ("sh", "python"):
            script += code if language == "sh" else f"python - <<'END'\n{code}END\n"
    if "result.sigmf-meta" in text:
        recording = live.run("for-docs", "channel_statistics", duration_ms=20)["data"][0]
        for part in ("meta", "data"):
            (tmp_path / f"result.sigmf-{part}").write_bytes(
                live.http.get(recording[f"sigmf_{part}"]).content
            )

    # A page that calibrates must not change what the running sensor measures.
    env = environment(home=tmp_path / "own" if "y_factor_cal" in script else live.home)
    env |= {"PYTHONPATH": str(tmp_path / "site"), "PAGE_ENTRY": ENTRIES.get(page.name, "")}
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    for name in re.findall(r"-o (\S+\.(?:sigmf|csv))", script):
        assert (tmp_path / name).exists() or name == "health.sigmf"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ]


def test_every_setting_is_documented():
    documented = set(
        re.findall(r"BANDWATCH_(\w+)", (ROOT / "docs/reference/configuration.md").read_text())
    )
    assert documented == {name.upper() for name in Options.model_fields}
