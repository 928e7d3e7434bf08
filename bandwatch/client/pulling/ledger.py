"""What earlier pulls did in a folder, so that the next one need not list the past again."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from bandwatch.documents.files import write_atomically

LEDGER = ".pulled.json"


class Copy(BaseModel):
    """One task's recordings in the folder."""

    slot: datetime
    # The size of each one's data, by the name of its pair.
    sizes: dict[str, int]


class Bookmark(BaseModel):
    # Every task up to this one, which started then, has been looked at. Its result was left on the
    # sensor, where it shows that ids have not been used again.
    through: int = 0
    through_started: datetime | None = None
    # The tasks that need another look.
    unsettled: set[int] = set()

    def move_to(self, other: "Bookmark") -> None:
        self.through, self.through_started = other.through, other.through_started
        self.unsettled = set(other.unsettled)


class EntryCopies(Bookmark):
    """Its own bookmark says how far the results have been copied."""

    # Tells an entry from a deleted one of the same name.
    created: datetime | None = None
    tasks: dict[int, Copy] = {}
    # How far they have been deleted as well.
    cleared: Bookmark = Bookmark()


class Ledger(BaseModel):
    """Losing it costs one listing of all that the sensor has."""

    entries: dict[str, EntryCopies] = {}

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        try:
            return cls.model_validate_json((folder / LEDGER).read_bytes())
        except (OSError, ValidationError):
            return cls()

    def write(self, folder: Path) -> None:
        write_atomically(folder / LEDGER, self.model_dump_json().encode())
