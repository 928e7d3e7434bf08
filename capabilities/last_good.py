"""Read a configuration file, or else the last version of it that could be read."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import write_atomically
from capabilities.home import Home

Parsed = TypeVar("Parsed")
# Takes a list to which it may add warnings.
Parser = Callable[[Path, list[str]], Parsed]


class Finding(NamedTuple):
    file: str
    message: str

    def __str__(self) -> str:
        return f"{self.file}: {self.message}"


class Reader:
    """One pass over the configuration. The copies are on disk, so they outlive a restart."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._copies = home.state / "last-good"
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []

    def name_of(self, path: Path) -> str:
        inside = path.is_relative_to(self._home.path)
        return str(path.relative_to(self._home.path) if inside else path)

    def read(self, path: Path, parse: Parser[Parsed]) -> Parsed | None:
        """None if the file is absent, or is broken and never was whole."""
        if not path.exists():
            return None
        name = self.name_of(path)
        copy = self._copies / name.lstrip("/")
        warnings: list[str] = []
        try:
            before = signature(path)
            parsed = parse(path, warnings)
        # Whatever a file makes its parser raise, the sensor has to stay up to say so.
        except Exception as error:
            cause = error.cause if isinstance(error, FileError) else str(error)
            earlier = _read_copy(copy, parse)
            fallback = "" if earlier is None else " (its last good version is in use)"
            self.errors.append(Finding(name, cause + fallback))
            return earlier
        self.warnings += [Finding(name, each) for each in dict.fromkeys(warnings)]
        # A full disk must not stop a good file from being used.
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            if signature(path) == before and not (copy.exists() and copy.read_bytes() == content):
                write_atomically(copy, content, mode=0o600)
        return parsed

    def forget_removed(self) -> None:
        """So that a new file of the same name does not bring an old one back."""
        for copy in (self._copies / "configs").rglob("[!.]*.*"):
            if not (self._home.path / copy.relative_to(self._copies)).exists():
                with contextlib.suppress(OSError):
                    copy.unlink()


def _read_copy(copy: Path, parse: Parser[Parsed]) -> Parsed | None:
    try:
        return parse(copy, [])
    except Exception:
        return None


def signature(path: Path) -> tuple[int, ...]:
    """Changes whenever the file does."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
