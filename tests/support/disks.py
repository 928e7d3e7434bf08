"""A small disk of a test's own, and something else that fills it."""

import contextlib
import subprocess
import tempfile

import pytest

from tests.support.system import program


@contextlib.contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    mount = [program("mount", "mount"), "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    """Every block that is free."""
    with (
        contextlib.suppress(OSError),
        tempfile.NamedTemporaryFile(buffering=0, prefix="filler", dir=disk, delete=False) as filler,
    ):
        while True:
            filler.write(bytes(2**16))
