"""A token or a code from a home that nothing serves is of no use to anyone.

A script may ask for one before the first `serve`, though. So a new home is refused only if nobody
named it, and there is another that was probably meant.
"""

import contextlib
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from bandwatch.documents.errors import FileError, SensorError
from bandwatch.documents.files import read_json
from bandwatch.service.home import ServiceHome
from bandwatch.service.options import PREFIX, ServiceOptions

_SERVICES = Path("/var/lib")


def check_home(options: ServiceOptions) -> None:
    home, is_named = options.folders, bool(os.environ.get(f"{PREFIX}HOME"))
    is_new = not os.path.exists(home.database)
    if options.database_url or (is_named and not is_new):
        return
    running = _homes_of(home.owner, _in_use())
    if home.path.resolve() in running:
        return
    if is_new and not is_named and (others := running or _homes_of(home.owner, _nearby(options))):
        raise SensorError(
            f"there is no {home.owner} in {home.path}, but there is one in {others[0]}. Add "
            f"--home {shlex.quote(str(others[0]))}, or name a new home to set one up"
        )
    doubts = [f"there was no {home.owner} in {home.path}; setting one up"] * is_new
    if running:
        doubts.append(f"this is for {home.path}, but the running {home.owner} has {running[0]}")
    for doubt in doubts:
        print(f"bandwatch: {doubt}", file=sys.stderr)


def _homes_of(owner: str, folders: Iterator[Path]) -> list[Path]:
    found = set()
    for folder in folders:
        with contextlib.suppress(FileError, AttributeError):
            if read_json(ServiceHome(folder).marker).get("owner", "sensor") == owner:
                found.add(folder.resolve())
    return sorted(found)


def _in_use() -> Iterator[Path]:
    """A service keeps a lock or a heartbeat open in its home's `run/`."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if "bandwatch" in " ".join(process.cmdline()[:2]):
                for path in (Path(each.path) for each in process.open_files()):
                    if path.parent.name == "run" and path.suffix in (".lock", ".beat"):
                        yield path.parent.parent


def _nearby(options: ServiceOptions) -> Iterator[Path]:
    """Where people put a home, and where the systemd unit has its own."""
    folders = [_SERVICES / options.default_home, Path()]
    for parent in (Path(), Path("~").expanduser()):
        with contextlib.suppress(OSError):
            folders += parent.iterdir()
    return (each for each in folders if os.path.exists(ServiceHome(each).database))
