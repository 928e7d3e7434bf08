"""A client for Bandwatch and scos-sensor. It does not import Django."""

from bandwatch.client.analysis.folders import open_results
from bandwatch.client.analysis.results import ResultData, Results
from bandwatch.client.client import Client
from bandwatch.client.errors import (
    ClientError,
    CorruptDownloadError,
    RefusedError,
    UnreachableError,
    WaitTimeoutError,
)
from bandwatch.client.fleet import Fleet
from bandwatch.client.graphs import Graph
from bandwatch.client.monitoring.records import Alert, Emission, Sighting, Station, Watch
from bandwatch.client.records import Action, Entry, Recording, Result, RunningTask

__all__ = [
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
