"""Call a function in a fresh interpreter: for its own memory, imports or libraries."""

import json
import os
import subprocess
import sys

from tests.support.system import ROOT

_CALL = """
import importlib, json, sys
module, name, arguments = json.loads(sys.argv[1])
print(json.dumps(getattr(importlib.import_module(module), name)(*arguments)))
"""


def call(function, *arguments, wrapper=(), **environment):
    """Arguments and result pass as JSON. `wrapper` is a command that runs the interpreter."""
    request = json.dumps([function.__module__, function.__name__, arguments])
    done = subprocess.run(
        [*wrapper, sys.executable, "-c", _CALL, request],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])
