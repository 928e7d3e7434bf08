"""What a process does before its own work: prepare the home, start Django, upgrade the data."""

import contextlib
import logging
import os
import sqlite3
import time
from collections.abc import Iterator

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from bandwatch.documents.errors import SensorError
from bandwatch.service.options import ServiceOptions

log = logging.getLogger(__name__)

# For a database server that starts together with us.
DATABASE_PATIENCE_S = 60.0
UPGRADE_PATIENCE_S = 3600.0
# Apps whose migrations an earlier release applied.
_RETIRED = {"knox"}
_UPGRADE_KEY = int.from_bytes(b"bandwupg")


def start(options: ServiceOptions, settings_module: str, *, upgrade: bool = True) -> None:
    options.folders.prepare()
    os.environ["DJANGO_SETTINGS_MODULE"] = settings_module
    try:
        django.setup()
        if upgrade:
            _await_database()
            with exclusively(options):
                _upgrade(options)
    except ImproperlyConfigured as error:
        hint = "; install bandwatch[postgres]" if "psycopg" in str(error) else ""
        raise SensorError(f"{error}{hint}") from error
    except django.db.Error as error:
        where = "BANDWATCH_DATABASE_URL" if options.database_url else options.folders.database
        raise SensorError(f"{where}: {' '.join(str(error).split())}") from error


def _await_database() -> None:
    deadline = time.monotonic() + DATABASE_PATIENCE_S
    while True:
        try:
            return connection.ensure_connection()
        except OperationalError as error:
            if connection.vendor == "sqlite" or time.monotonic() > deadline:
                raise
            log.warning("Waiting for the database: %s", str(error).splitlines()[0])
            time.sleep(2)


@contextlib.contextmanager
def exclusively(options: ServiceOptions) -> Iterator[None]:
    """Processes start side by side, and on several hosts, but only one may set things up."""
    with options.folders.lock("upgrade", UPGRADE_PATIENCE_S), contextlib.ExitStack() as held:
        if connection.vendor == "postgresql":
            cursor = held.enter_context(connection.cursor())
            cursor.execute("SELECT pg_advisory_lock(%s)", [_UPGRADE_KEY])
            held.callback(cursor.execute, "SELECT pg_advisory_unlock(%s)", [_UPGRADE_KEY])
        yield


def _upgrade(options: ServiceOptions) -> None:
    executor = MigrationExecutor(connection)
    applied, known = executor.loader.applied_migrations, executor.loader.graph.nodes
    if newer := sorted(key for key in applied if key not in known and key[0] not in _RETIRED):
        raise SensorError(
            "the database was written by a newer release of Bandwatch (it has the migration "
            f"{'.'.join(newer[0])}). Upgrade Bandwatch"
        )
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if connection.vendor == "sqlite" and applied:
            _keep_a_copy(options)
        call_command("migrate", verbosity=0, skip_checks=True)


def _keep_a_copy(options: ServiceOptions) -> None:
    path = options.folders.state / "before-upgrade.sqlite3"
    log.info("Upgrading the database; the old one is kept as %s", path)
    with contextlib.closing(sqlite3.connect(path)) as copy:
        connection.connection.backup(copy)
