"""A client for Bandwatch and scos-sensor. It does not import Django."""

from sensor.client.client import Client
from sensor.client.errors import (
    ClientError,
    CorruptDownloadError,
    RefusedError,
    UnreachableError,
    WaitTimeoutError,
)
from sensor.client.graphs import Graph
from sensor.client.records import Action, Entry, Recording, Result

__all__ = [
    "Action",
    "Client",
    "ClientError",
    "CorruptDownloadError",
    "Entry",
    "Graph",
    "Recording",
    "RefusedError",
    "Result",
    "UnreachableError",
    "WaitTimeoutError",
]
