"""How a process uses its database connections."""

import importlib.util
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import DEFAULT_DB_ALIAS, connection, connections, transaction

log = logging.getLogger(__name__)

POOL_WAIT_S = 10


@contextmanager
def unsynced_transaction() -> Iterator[None]:
    """For work that would simply be done again. It saves a flush of the disk.

    On SQLite it survives a crash, but a power cut may undo it until a later commit is synced.
    """
    relaxed = connection.vendor == "sqlite" and not connection.in_atomic_block
    if relaxed:
        _set_synchronous("NORMAL")
    try:
        with transaction.atomic():
            yield
    finally:
        if relaxed:
            _set_synchronous("FULL")


def _set_synchronous(level: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"PRAGMA synchronous={level}")


def share_connections(most: int) -> None:
    """Have this process's threads share a pool, since PostgreSQL allows only 100 by default.

    Not for a process that holds an advisory lock, which belongs to one connection, nor for one
    that will use the database and then fork.
    """
    connections.close_all()
    if connection.vendor != "postgresql":
        return
    settings = connections.settings[DEFAULT_DB_ALIAS]
    settings["CONN_MAX_AGE"] = 0
    if importlib.util.find_spec("psycopg_pool") is None:
        log.warning("Each request opens its own connection. Install bandwatch[postgres] again")
        return
    settings["OPTIONS"]["pool"] = {
        "min_size": 0,
        "max_size": most,
        "timeout": POOL_WAIT_S,
        # Or after an outage it would wait ever longer between attempts, up to minutes.
        "reconnect_timeout": POOL_WAIT_S / 2,
    }


def release_connection() -> None:
    """Before waiting for the network, so that a slow link does not keep one from the pool."""
    if connection.settings_dict["CONN_MAX_AGE"] == 0 and not connection.in_atomic_block:
        connection.close()
