"""A client for Bandwatch and scos-sensor. It does not import Django."""

from bandwatch.client.client import Client
from bandwatch.client.errors import (
    ClientError,
    CorruptDownloadError,
    RefusedError,
    UnreachableError,
    WaitTimeoutError,
)
from bandwatch.client.graphs import Graph
from bandwatch.client.records import Action, Entry, Recording, Result, RunningTask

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
    "RunningTask",
    "UnreachableError",
    "WaitTimeoutError",
]
