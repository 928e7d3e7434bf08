"""How much room there is, and some kept back for when there is none."""

import contextlib
import os
from pathlib import Path

from bandwatch.service.home import ServiceHome

BALLAST_BYTES = 8 * 10**6
# A task may write a thousand recordings, of two files each.
SPARE_INODES = 2500


def free_bytes(folder: Path) -> int:
    """Nothing, if the disk has room but can hold no more files. `folder` need not exist yet."""
    disk = os.statvfs(next(each for each in (folder, *folder.parents) if each.exists()))
    out_of_inodes = disk.f_files > 0 and disk.f_favail < min(SPARE_INODES, disk.f_files // 10)
    return 0 if out_of_inodes else disk.f_bavail * disk.f_frsize


def keep_ballast(home: ServiceHome) -> None:
    """Deleting a result takes a write to the database, for which a full disk has no room."""
    path, free = home.run / "ballast", free_bytes(home.run)
    if not path.exists() and free > 2 * BALLAST_BYTES:
        with contextlib.suppress(OSError), path.open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, BALLAST_BYTES)


def drop_ballast_if_full(home: ServiceHome) -> None:
    if free_bytes(home.run) < BALLAST_BYTES / 4:
        (home.run / "ballast").unlink(missing_ok=True)
