"""Give the scheduler the first turn at SQLite's one write lock.

SQLite's own waiting backs off to 100 ms, by when other writers have gone ahead several times.
"""

import time
from collections.abc import Callable
from typing import Any

from django.db import OperationalError

RETRY_S, PATIENCE_S = 0.0005, 15.0


def begin_eagerly(
    execute: Callable[..., Any], sql: str, parameters: Any, many: bool, context: dict[str, Any]
) -> Any:
    """A wrapper for `connection.execute_wrapper`."""
    if sql != "BEGIN IMMEDIATE":
        return execute(sql, parameters, many, context)
    database, deadline = context["connection"].connection, time.monotonic() + PATIENCE_S
    database.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                return execute(sql, parameters, many, context)
            except OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(RETRY_S)
    finally:
        database.execute(f"PRAGMA busy_timeout = {PATIENCE_S * 1000:.0f}")
