import os
import shutil
import subprocess
import sys

from tests.support.system import ROOT

PLAN_EVERYTHING = """
import sys
from actions.registry import action_types
from tests.support.measuring import simulated_sensor
profile = simulated_sensor().profile
band = {"filter": [{"type": t, "passband_edge": 1e6, "stopband_edge": 2e6} for t in ("iir", "fir")]}
for each in action_types().values():
    each.parameters.model_json_schema()
    if "filter" in each.parameters.model_fields:
        each.parameters.model_validate(band).plan(profile)
print(sorted({"scipy", "numba", "llvmlite"} & set(sys.modules)))
"""
LOAD_A_KERNEL = """
import numpy as np
from actions.dsp.statistics import kernels, power_of
print(power_of(np.array([3 + 4j], np.complex64))[0], len(kernels.fold_rows.stats.cache_hits))
"""


def python(source, folder, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    return subprocess.check_output(
        [sys.executable, "-c", source], cwd=folder, env=inherited | environment, text=True
    ).strip()


def test_describing_and_planning_actions_imports_neither_scipy_nor_numba():
    assert python(PLAN_EVERYTHING, ROOT) == "[]"


def test_kernels_work_in_a_read_only_install_and_are_cached_where_they_can_be(tmp_path):
    shutil.copytree(ROOT / "actions", tmp_path / "actions", ignore=lambda *_: ["__pycache__"])
    # A file in the folder's place stops even root, which permissions do not.
    blocked = tmp_path / "actions/dsp/__pycache__"
    blocked.touch()
    homeless = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    cached = homeless | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(LOAD_A_KERNEL, tmp_path, **homeless) == "25.0 0"
    assert python(LOAD_A_KERNEL, tmp_path, **cached) == "25.0 0"
    assert python(LOAD_A_KERNEL, tmp_path, **cached) == "25.0 1"
