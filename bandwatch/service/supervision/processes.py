"""What each of a service's processes does first."""

import ctypes
import logging
import signal
import time

_PR_SET_PDEATHSIG = 1
_OUR_PACKAGES = (
    "manager",
    "sensor",
    "scheduler",
    "capabilities",
    "actions",
    "hardware",
    "bandwatch",
)


def die_with_parent(by: signal.Signals) -> None:
    """Have Linux signal this process when its parent ends, even if that is by SIGKILL."""
    if prctl := getattr(ctypes.CDLL(None), "prctl", None):
        prctl(_PR_SET_PDEATHSIG, int(by), 0, 0, 0)


def set_up_logging(process: str, level: str) -> None:
    """To standard error, in UTC. Libraries are heard from only when they warn."""
    formatter = logging.Formatter(
        f"%(asctime)s.%(msecs)03dZ {process} %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S"
    )
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    libraries = max(level, "WARNING", key=logging.getLevelName)
    logging.basicConfig(level=libraries, handlers=[handler], force=True)
    for package in _OUR_PACKAGES:
        logging.getLogger(package).setLevel(level)
    # Django warns of every 4xx, which a stranger could fill the disk with.
    logging.getLogger("django.request").setLevel(logging.ERROR)
