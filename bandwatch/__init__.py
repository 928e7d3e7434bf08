"""Bandwatch's Python client, and beneath it all that is not particular to one sensor."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bandwatch.client import *  # noqa: F403

__all__ = [  # noqa: F405
    "Action",
    "Alert",
    "Client",
    "ClientError",
    "CorruptDownloadError",
    "Emission",
    "Entry",
    "Fleet",
    "Graph",
    "Recording",
    "RefusedError",
    "Result",
    "ResultData",
    "Results",
    "RunningTask",
    "Sighting",
    "Station",
    "UnreachableError",
    "WaitTimeoutError",
    "Watch",
    "open_results",
]


def __getattr__(name: str) -> object:
    """On demand, so that a sensor's own processes load neither the client nor what it needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("bandwatch.client"), name)


def __dir__() -> list[str]:
    return __all__
