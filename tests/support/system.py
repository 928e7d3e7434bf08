"""What a test needs from the machine. A missing package skips, except in CI."""

import os
import shutil
import socket
from pathlib import Path

import pytest

from hardware.errors import RadioError
from hardware.radios.soapy.binding import soapy

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT.parent / "shared"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name, package):
    """The path of a system program. Debian keeps some outside a user's PATH."""
    elsewhere = ["/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *elsewhere]))
    return found or missing(f"needs {name}: apt install {package}")


def need_soapy():
    try:
        soapy()
    except RadioError as error:
        missing(str(error))


def reference(relative):
    """Material that is not part of the project, such as specifications and real recordings."""
    path = REFERENCE / relative
    if not path.exists():
        pytest.skip(f"needs the reference file {relative}")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
