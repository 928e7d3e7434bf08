import subprocess
import sys

import bandwatch
import sensor.client

SCRIPT = """
import sys
from bandwatch import Client
print(Client.__name__, *sorted({name.partition(".")[0] for name in sys.modules}))
"""


def test_the_client_works_beside_a_users_own_modules_and_loads_nothing_heavy(tmp_path):
    (tmp_path / "scheduler").mkdir()
    for name in ("sensor", "actions", "hardware", "capabilities", "scheduler/__init__"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    (tmp_path / "survey.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "survey.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    name, *loaded = done.stdout.split()
    assert name == "Client"
    assert "httpx" in loaded
    assert not {"django", "scipy", "numba", "pandas", "xarray"} & set(loaded)


def test_the_first_import_path_gives_the_same_objects():
    assert set(sensor.client.__all__) == set(bandwatch.__all__)
    for name in sensor.client.__all__:
        assert getattr(sensor.client, name) is getattr(bandwatch, name)
