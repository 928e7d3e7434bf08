"""What the computer can say about itself."""

import ctypes
import functools
import platform
import time
from datetime import UTC, datetime
from pathlib import Path

import psutil

from bandwatch.documents.model import Frozen
from bandwatch.documents.quantities import Time

_SECONDS_PER_DAY = 86_400
_TIME_ERROR = 5


class ComputerState(Frozen):
    """Named as in ntia-diagnostics: days, °C, percentages, and seconds for the runtime."""

    cpu_uptime: float
    action_cpu_usage: float | None = None
    system_load_5m: float
    memory_usage: float
    disk_usage: float
    cpu_temp: float | None = None
    ntp_sync: bool | None = None
    software_start: Time
    software_uptime: float
    action_runtime: float


@functools.cache
def model() -> str:
    """The board's or the maker's name where Linux gives one, else the processor family."""
    for source in ("/sys/firmware/devicetree/base/model", "/sys/class/dmi/id/product_name"):
        if name := _read(source):
            return name
    return platform.machine()


@functools.cache
def operating_system() -> str:
    return platform.platform()


def clock_is_synchronized() -> bool | None:
    """Whether NTP or GPS disciplines the kernel's clock. None where the system does not say."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    # A zeroed struct timex asks for the state and changes nothing.
    state = adjtimex(ctypes.create_string_buffer(512)) if adjtimex else -1
    return None if state < 0 else state != _TIME_ERROR


def computer_state(
    disk: Path, action_runtime_s: float, action_cpu_s: float | None = None
) -> ComputerState:
    now, started = time.time(), psutil.Process().create_time()
    cores = psutil.cpu_count() or 1
    busy = action_cpu_s and action_runtime_s and action_cpu_s / action_runtime_s / cores
    millidegrees = _read("/sys/class/thermal/thermal_zone0/temp")
    return ComputerState(
        cpu_uptime=round((now - psutil.boot_time()) / _SECONDS_PER_DAY, 4),
        action_cpu_usage=None if busy is None else round(100 * min(busy, 1), 1),
        system_load_5m=round(100 * psutil.getloadavg()[1] / cores, 1),
        memory_usage=psutil.virtual_memory().percent,
        disk_usage=psutil.disk_usage(str(disk)).percent,
        cpu_temp=int(millidegrees) / 1000 if millidegrees.lstrip("-").isdecimal() else None,
        ntp_sync=clock_is_synchronized(),
        software_start=datetime.fromtimestamp(started, UTC),
        software_uptime=round((now - started) / _SECONDS_PER_DAY, 4),
        action_runtime=round(action_runtime_s, 3),
    )


def _read(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace").strip("\0\n ")
    except OSError:
        return ""
