"""The folder that holds all of a service's configuration and data."""

import fcntl
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, ClassVar

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_json, write_atomically


@dataclass(frozen=True)
class ServiceHome:
    path: Path
    # Of everything in it but the database, which Django's migrations version.
    format: ClassVar[int] = 1
    # Whose home it is. One that does not say is a sensor's.
    owner: ClassVar[str] = "sensor"

    @property
    def database(self) -> Path:
        return self.path / "db.sqlite3"

    @property
    def state(self) -> Path:
        """What the service remembers for itself."""
        return self.path / "state"

    @property
    def run(self) -> Path:
        """Locks, signals and caches, none of which is worth a backup."""
        return self.path / "run"

    @property
    def marker(self) -> Path:
        return self.path / "format.json"

    def prepare(self) -> None:
        """Fill in a new home, upgrade an old one, and refuse one from a newer release."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self.marker.exists():
                self._fill_in()
                marker = {"format": self.format, "id": secrets.token_hex(8), "owner": self.owner}
                write_atomically(self.marker, json.dumps(marker).encode(), replace=False)
            if self._read_format() < self.format:
                self._upgrade()
                # A full disk must not stop the service, and the next start will try again.
                with suppress(OSError):
                    marker = read_json(self.marker) | {"format": self.format}
                    write_atomically(self.marker, json.dumps(marker).encode())
            for folder in self._folders():
                folder.mkdir(exist_ok=True)
        except OSError as error:
            raise FileError(Path(error.filename or self.path), error.strerror) from error

    def _folders(self) -> list[Path]:
        return [self.state, self.run]

    def _fill_in(self) -> None:
        """Write what a project's new home begins with."""

    def _upgrade(self) -> None:
        """Bring a project's files up to its format, in steps that can all be repeated."""

    def _read_format(self) -> int:
        marker = read_json(self.marker)
        if not isinstance(marker, dict) or not isinstance(marker.get("format"), int):
            raise FileError(self.marker, "does not say which format this home has")
        if (owner := marker.get("owner", "sensor")) != self.owner:
            raise FileError(
                self.path, f"this is a {owner}'s home; give the {self.owner} another with --home"
            )
        if marker["format"] > self.format:
            raise FileError(
                self.marker,
                f"this home has format {marker['format']}, from a newer release of Bandwatch; "
                f"this release reads format {self.format}. Upgrade Bandwatch",
            )
        return int(marker["format"])

    def identity(self) -> str:
        """Tells this home from those of workers on other hosts."""
        return str(read_json(self.marker).get("id"))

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
