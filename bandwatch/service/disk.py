"""How much room there is, and some kept back for when there is none."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from bandwatch.service.home import ServiceHome

BALLAST_BYTES, LOAN_BYTES, START_BYTES = 8 * 10**6, 2 * 10**6, 500_000
_STEP_BYTES = 2**16
# A task may write a thousand recordings, of two files each.
SPARE_INODES = 2500


def free_bytes(folder: Path) -> int:
    """Nothing, if the disk has room but can hold no more files. `folder` need not exist yet."""
    disk = os.statvfs(next(each for each in (folder, *folder.parents) if each.exists()))
    out_of_inodes = disk.f_files > 0 and disk.f_favail < min(SPARE_INODES, disk.f_files // 10)
    return 0 if out_of_inodes else disk.f_bavail * disk.f_frsize


def keep_ballast(home: ServiceHome) -> None:
    """Deleting a result takes a write to the database, for which a full disk has no room."""
    if free_bytes(home.run) > 2 * BALLAST_BYTES:
        with contextlib.suppress(OSError), _ballast(home) as handle:
            _grow(handle, BALLAST_BYTES)


def make_room_to_start(home: ServiceHome) -> None:
    """A service that starts on a full disk needs some of the ballast for good."""
    if free_bytes(home.run) < START_BYTES:
        with contextlib.suppress(OSError), _ballast(home) as handle:
            _shrink(handle, START_BYTES)


@contextlib.contextmanager
def spare_room(home: ServiceHome) -> Iterator[None]:
    """On a full disk, lend some of the ballast, and then take back whatever was not used."""
    with contextlib.ExitStack() as loan:
        if free_bytes(home.run) < LOAN_BYTES:
            with contextlib.suppress(OSError):
                handle = loan.enter_context(_ballast(home))
                loan.callback(_grow, handle, BALLAST_BYTES)
                _shrink(handle, LOAN_BYTES)
        yield


@contextlib.contextmanager
def _ballast(home: ServiceHome) -> Iterator[int]:
    with (home.run / "ballast").open("ab") as file:
        yield file.fileno()


def _shrink(handle: int, by: int) -> None:
    os.ftruncate(handle, max(os.fstat(handle).st_size - by, 0))


def _grow(handle: int, size: int) -> None:
    """As far as there is room."""
    with contextlib.suppress(OSError):
        for start in range(os.fstat(handle).st_size, size, _STEP_BYTES):
            os.posix_fallocate(handle, start, min(_STEP_BYTES, size - start))
