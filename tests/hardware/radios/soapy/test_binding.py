import os
import signal
import subprocess
import sys

import pytest

from hardware.errors import RadioError
from hardware.radios.soapy.binding import attached_devices, load_binding
from tests.support.driver import driver_environment, load_driver
from tests.support.system import ROOT

VERSION = "{}.{}".format(*sys.version_info)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a folder with a stand-in for the binding, and keeps the real one out of the way."""
    modules = {name: each for name, each in sys.modules.items() if "SoapySDR" not in name}
    monkeypatch.setattr(sys, "modules", modules)

    def install(python, library="_SoapySDR.py", source=""):
        directory = tmp_path / python / "site-packages"
        directory.mkdir(parents=True)
        (directory / "SoapySDR.py").write_text(source)
        (directory / library).write_text("")
        return directory

    return install


def test_a_missing_binding_says_what_to_install(tmp_path):
    with pytest.raises(RadioError, match=r"not installed: `apt install .*python3-soapysdr.*conda"):
        load_binding([tmp_path])


@pytest.mark.parametrize(
    ("python", "library"),
    [("python3", "_SoapySDR.cpython-37m-x86_64-linux-gnu.so"), ("python3.7", "_SoapySDR.so")],
)
def test_a_binding_for_another_python_says_so(install, python, library):
    with pytest.raises(RadioError, match=f"built for another Python than {VERSION}"):
        load_binding([install(python, library)])


def test_the_binding_for_this_python_is_chosen_and_nothing_else_becomes_visible(install):
    ours = install(f"python{VERSION}", source="NAME = 'ours'")
    assert load_binding([install("python3.7"), ours]).NAME == "ours"
    assert str(ours) not in sys.path


def test_a_broken_binding_gives_the_cause_and_is_not_left_half_loaded(install):
    broken = install("python3", source="raise ImportError('libSoapySDR.so.0.8 is missing')")
    with pytest.raises(RadioError, match=r"does not load: libSoapySDR.so.0.8 is missing"):
        load_binding([broken])
    assert "SoapySDR" not in sys.modules


def test_attached_devices_are_listed():
    load_driver()
    (found,) = attached_devices(["misbehaving", "absent"])
    assert (found["driver"], found["serial"]) == ("misbehaving", "0001")


@pytest.mark.parametrize(("word", "status"), [("", 0), ("crash", -signal.SIGABRT)])
def test_a_new_process_finds_the_driver_through_its_environment(fault, tmp_path, word, status):
    fault.write_text(word)
    script = (
        "from hardware.radios.soapy.binding import soapy;"
        f"soapy().Device('driver=misbehaving,fault_file={fault}')"
    )
    environment = os.environ | driver_environment() | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path)
    assert done.returncode == status
