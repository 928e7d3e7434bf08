"""The folder that holds all of a sensor's configuration and data."""

import fcntl
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_json, write_atomically

# Of everything in a home but the database, which Django's migrations version.
FORMAT = 2
DEFAULTS = Path(__file__).with_name("defaults")


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def configs(self) -> Path:
        return self.path / "configs"

    @property
    def database(self) -> Path:
        return self.path / "db.sqlite3"

    @property
    def recordings(self) -> Path:
        return self.path / "recordings"

    @property
    def calibrations(self) -> Path:
        """Every table that the sensor has measured."""
        return self.path / "calibrations"

    @property
    def state(self) -> Path:
        """What the sensor remembers for itself."""
        return self.path / "state"

    @property
    def run(self) -> Path:
        """Locks, signals and caches, none of which is worth a backup."""
        return self.path / "run"

    @property
    def _marker(self) -> Path:
        return self.path / "format.json"

    def prepare(self) -> None:
        """Fill in a new home, and refuse one that a newer release has written."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self._marker.exists():
                self._fill_in()
            if self._read_format() < FORMAT:
                self._upgrade()
            for folder in (self.recordings, self.state, self.run):
                folder.mkdir(exist_ok=True)
        except OSError as error:
            raise FileError(Path(error.filename or self.path), error.strerror) from error

    def _fill_in(self) -> None:
        for default in sorted(DEFAULTS.rglob("*.*")):
            target = self.configs / default.relative_to(DEFAULTS)
            if not find_file(target).exists():
                write_atomically(target, default.read_bytes(), replace=False)
        marker = {"format": FORMAT, "id": secrets.token_hex(8)}
        write_atomically(self._marker, json.dumps(marker).encode(), replace=False)

    def _upgrade(self) -> None:
        """From format 1. Every step can be repeated, and the marker changes last."""
        actions, new = find_file(self.configs / "actions"), DEFAULTS / "actions/receiver_cal.yml"
        # An operator who has removed the default actions does not want another.
        has_defaults = any((actions / each.name).exists() for each in new.parent.iterdir())
        if has_defaults and not find_file(actions / new.name).exists():
            with suppress(OSError):
                write_atomically(actions / new.name, new.read_bytes(), replace=False)
        # A full disk must not stop the sensor, and the next start will try again.
        with suppress(OSError):
            marker = read_json(self._marker) | {"format": FORMAT}
            write_atomically(self._marker, json.dumps(marker).encode())

    def _read_format(self) -> int:
        marker = read_json(self._marker)
        if not isinstance(marker, dict) or not isinstance(marker.get("format"), int):
            raise FileError(self._marker, "does not say which format this home has")
        if marker["format"] > FORMAT:
            raise FileError(
                self._marker,
                f"this home has format {marker['format']}, from a newer release of Bandwatch; "
                f"this release reads format {FORMAT}. Upgrade Bandwatch",
            )
        return int(marker["format"])

    def identity(self) -> str:
        """Tells this home from those of workers on other hosts."""
        return str(read_json(self._marker).get("id"))

    def secret_key(self) -> str:
        path = self.path / "secret_key"
        if not path.exists():
            write_atomically(path, secrets.token_urlsafe(48).encode(), mode=0o600, replace=False)
        return path.read_text().strip()

    @contextmanager
    def lock(self, name: str, patience_s: float = 0) -> Iterator[bool]:
        """Says whether it was got in time. The system lets go of it if its holder is killed."""
        deadline = time.monotonic() + patience_s
        with (self.run / f"{name}.lock").open("a") as file:
            while not (ours := _try_to_lock(file)) and time.monotonic() < deadline:
                time.sleep(0.05)
            yield ours


def _try_to_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def find_file(path: Path) -> Path:
    """`path`, or the file beside it whose name differs only in letter case."""
    if path.exists() or not path.parent.is_dir():
        return path
    twins = (each for each in path.parent.iterdir() if each.name.lower() == path.name.lower())
    return min(twins, default=path)
