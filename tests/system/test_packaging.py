import shutil
import subprocess
import sys

import httpx

from tests.support.live import LiveSensor
from tests.support.system import ROOT

PACKAGES = ("actions", "bandwatch", "capabilities", "hardware", "manager", "scheduler", "sensor")


def test_a_wheel_serves_a_whole_sensor_from_any_directory(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for package in PACKAGES:
        shutil.copytree(
            ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    shipped = {
        path.relative_to(source) for package in PACKAGES for path in (source / package).rglob("*.*")
    }
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps"]
    subprocess.run(
        [*pip, "--no-build-isolation", "--no-compile", "--target", site, source], check=True
    )
    assert [path for path in shipped if not (site / path).exists()] == []

    with LiveSensor(
        tmp_path / "home", command=[site / "bin/bandwatch"], env={"PYTHONPATH": str(site)}
    ) as sensor:
        assert sensor.run("sweep", "swept_tuned")["status"] == "success"
        assert sensor.named("radio")[0].environ()["PYTHONPATH"] == str(site)
        assert httpx.get(f"{sensor.url}/static/pages/vendor/uPlot.min.css").status_code == 200
