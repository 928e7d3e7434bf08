"""What a process does before its own work: prepare the home, start Django, upgrade the data."""

import contextlib
import logging
import os
import sqlite3
import time
from collections.abc import Iterator
from typing import TypeVar

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from bandwatch.documents.errors import SensorError
from bandwatch.documents.files import write_atomically
from bandwatch.service.disk import BALLAST_BYTES, free_bytes, make_room_to_start, spare_room
from bandwatch.service.options import ServiceOptions
from bandwatch.service.supervision.processes import set_up_logging

log = logging.getLogger(__name__)

AnyOptions = TypeVar("AnyOptions", bound=ServiceOptions)

# For a database server that starts together with us.
DATABASE_PATIENCE_S = 60.0
UPGRADE_PATIENCE_S = 3600.0
# Apps whose migrations an earlier release applied.
_RETIRED = {"knox"}
_SIZE = ("page_count", "page_size")
_UPGRADE_KEY = int.from_bytes(b"bandwupg")


def start_process(
    process: str, kind: type[AnyOptions], settings_module: str, *, upgrade: bool = True
) -> AnyOptions:
    """With its options from the environment, and its name in its logs."""
    warnings: list[str] = []
    options = kind.read(os.environ, warnings)
    set_up_logging(process, options.log_level)
    for warning in warnings:
        log.warning("Settings: %s", warning)
    start(options, settings_module, upgrade=upgrade)
    return options


def start(options: ServiceOptions, settings_module: str, *, upgrade: bool = True) -> None:
    options.folders.prepare()
    make_room_to_start(options.folders)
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
    # While it exists, the copy is of the database before any of this upgrade's migrations.
    under_way = options.folders.state / "upgrading"
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if connection.vendor == "sqlite" and applied and not under_way.exists():
            _keep_a_copy(options)
            with contextlib.suppress(OSError):
                write_atomically(under_way, b"")
        with spare_room(options.folders):
            call_command("migrate", verbosity=0, skip_checks=True)
    under_way.unlink(missing_ok=True)


def _keep_a_copy(options: ServiceOptions) -> None:
    """Only if there is room. Each migration is a transaction, so the copy is a second line."""
    path = options.folders.state / "before-upgrade.sqlite3"
    draft = path.with_suffix(".part")
    draft.unlink(missing_ok=True)
    database = connection.connection
    pages, page_size = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in _SIZE)
    if pages * page_size > free_bytes(path.parent) - options.reserve_bytes - BALLAST_BYTES:
        log.warning("Upgrading the database without a copy, for which the disk has no room")
        return
    log.info("Upgrading the database; the old one is kept as %s", path)
    try:
        with contextlib.closing(sqlite3.connect(draft)) as copy:
            copy.execute("PRAGMA journal_mode=OFF")
            database.backup(copy)
        draft.replace(path)
    except (OSError, sqlite3.Error) as error:
        log.warning("Upgrading the database without a copy, which failed: %s", error)
        draft.unlink(missing_ok=True)
