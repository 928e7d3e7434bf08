"""Requests that schemathesis makes up from a live sensor's schema."""

import re
import subprocess
import sys
from pathlib import Path

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)


def assert_survives_fuzzing(live, folder, phases):
    """Gives the number of requests."""
    live.run("known", "frequency_domain_detection", nffts=2, fft_size=16)
    station = {"name": "known", "frequency": 1e8, "bandwidth": 1e5}
    live.http.post("stations/", json=station).raise_for_status()
    live.http.post("watches/", json={"name": "known", "condition": "health"}).raise_for_status()
    # Half the requests name things that exist. None may set a callback, which would be made.
    (folder / "hooks.py").write_text((Path(__file__).parent / "fuzz_hooks.py").read_text())
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{live.url}/api/v1/schema/"]
    command += [
        "--header",
        f"Authorization: Token {live.token}",
        "--checks",
        ",".join(CHECKS),
    ]
    command += ["--seed", "1", "--max-examples", "15", "--phases", phases]
    command += ["--generation-database", "none", "--suppress-health-check", "all", "--no-color"]
    env = {"SCHEMATHESIS_HOOKS": "hooks", "PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-6000:]
    assert "Authentication failed" not in done.stdout
    assert live.get("status")["healthy"]
    assert "Traceback" not in live.log.read_text()
    return int(re.search(r"(\d+) generated", done.stdout)[1])
