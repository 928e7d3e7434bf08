"""The client under its first name. These are the same objects as in `bandwatch`."""

from bandwatch.client import (
    Action,
    Client,
    ClientError,
    CorruptDownloadError,
    Entry,
    Graph,
    Recording,
    RefusedError,
    Result,
    RunningTask,
    UnreachableError,
    WaitTimeoutError,
)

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
