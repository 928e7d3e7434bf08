"""Exactly one scheduler to a home, and to a database."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

from bandwatch.documents.errors import SensorError
from capabilities.home import Home

# Long enough for a scheduler that is stopping to let go.
PATIENCE_S = 6.0
_ADVISORY_KEY = int.from_bytes(b"bandwtch")


class AnotherSchedulerError(SensorError):
    """Two would take the same radio, and fail each other's tasks."""


@contextmanager
def lock_home(home: Home) -> Iterator[None]:
    with home.lock("scheduler", PATIENCE_S) as ours:
        if not ours:
            raise AnotherSchedulerError(f"another scheduler is already running in {home.path}")
        yield


def lock_database() -> None:
    """Held by this connection, so it has to be taken again on a new one."""
    deadline = time.monotonic() + PATIENCE_S
    while connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_lock(%s)", [_ADVISORY_KEY])
            if cursor.fetchone()[0]:
                return
        if time.monotonic() > deadline:
            raise AnotherSchedulerError("another scheduler is already running on this database")
        time.sleep(0.1)
