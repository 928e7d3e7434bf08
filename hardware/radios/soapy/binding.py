"""Find SoapySDR's Python binding, which is not on PyPI, from inside a virtual environment."""

import functools
import importlib
import importlib.machinery
import importlib.util
import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from hardware.errors import RadioError

log = logging.getLogger(__name__)

# Some drivers report a refused setting, or a lost datagram, only in the log, from their threads.
logged_errors: deque[str] = deque(maxlen=10)
logged_warnings: deque[str] = deque(maxlen=10)
logged_gap = threading.Event()
# What the binding makes of C++ exceptions.
DRIVER_ERRORS = (RuntimeError, ValueError, IndexError)

# What SoapyRemote logs when a datagram is out of sequence.
_SEQUENCE_ERROR = "S"
_NOT_LOCAL_RADIOS = {"remote", "netsdr", "rfspace", "audio"}
_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
_LIBRARY_PATTERNS = ("lib/python3/dist-packages", "lib*/python3.*/*-packages")


@functools.cache
def soapy() -> ModuleType:
    try:
        binding = importlib.import_module("SoapySDR")
    except ImportError:
        binding = load_binding(_system_directories())

    def record(level: int, message: str) -> None:
        if level <= binding.SOAPY_SDR_ERROR:
            logged_errors.append(message.strip())
        elif level == binding.SOAPY_SDR_WARNING:
            logged_warnings.append(message.strip())
        elif level == binding.SOAPY_SDR_SSI and message == _SEQUENCE_ERROR:
            logged_gap.set()
        level = logging.WARNING if level <= binding.SOAPY_SDR_WARNING else logging.DEBUG
        log.log(level, "SoapySDR: %s", message.strip())

    binding.registerLogHandler(record)
    return binding


@contextmanager
def driver_errors(doing: str) -> Iterator[None]:
    try:
        yield
    except DRIVER_ERRORS as error:
        raise RadioError(f"could not {doing}: {error}") from error


def _system_directories() -> list[Path]:
    prefixes = [os.environ.get("CONDA_PREFIX"), sys.base_prefix, "/usr/local", "/usr"]
    return [
        directory
        for prefix in filter(None, [*prefixes, "/opt/homebrew"])
        for pattern in _LIBRARY_PATTERNS
        for directory in sorted(Path(prefix).glob(pattern))
    ]


def load_binding(directories: list[Path]) -> ModuleType:
    """Load the binding's two files by name, so that no other system package becomes visible."""
    found = [directory for directory in directories if (directory / "SoapySDR.py").exists()]
    for directory in filter(_suits_this_python, found):
        try:
            _load("_SoapySDR", directory)
            return _load("SoapySDR", directory)
        except ImportError as error:
            # Or the next import would be handed half a module.
            for name in ("_SoapySDR", "SoapySDR"):
                sys.modules.pop(name, None)
            raise RadioError(f"SoapySDR in {directory} does not load: {error}") from error
    if found:
        raise RadioError(
            f"the SoapySDR binding in {found[0]} was built for another Python than {_VERSION}: "
            "install Bandwatch with the system's python3, or `conda install soapysdr`"
        )
    raise RadioError(
        "SoapySDR's Python binding is not installed: `apt install --no-install-recommends "
        "python3-soapysdr soapysdr-module-rtlsdr` (or your radio's module), "
        "or `conda install soapysdr`"
    )


def _suits_this_python(directory: Path) -> bool:
    """Debian puts the version in the library's name; a build from source, only in its folder's."""
    folder = directory.parent.name
    if folder.startswith("python3.") and folder != f"python{_VERSION}":
        return False
    return importlib.machinery.PathFinder.find_spec("_SoapySDR", [str(directory)]) is not None


def _load(name: str, directory: Path) -> ModuleType:
    spec = importlib.machinery.PathFinder.find_spec(name, [str(directory)])
    if spec is None or spec.loader is None:
        raise ImportError(f"{name} is missing")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def attached_devices(drivers: list[str]) -> list[dict[str, str]]:
    """Ask each driver by name. With no names, every installed one but network and sound."""
    binding = soapy()
    return [
        dict(device)
        for driver in drivers or _local_drivers(binding)
        for device in binding.Device.enumerate(f"driver={driver}")
    ]


def _local_drivers(binding: ModuleType) -> list[str]:
    names: set[str] = set()
    for module in binding.listModules():
        binding.loadModule(module)
        names.update(binding.getLoaderResult(module).keys())
    return sorted(names - _NOT_LOCAL_RADIOS)
