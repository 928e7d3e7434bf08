"""How old results are, by a clock that may jump.

A jump forward cannot be told from a long time switched off, so neither makes a result any older.
"""

import contextlib
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from bandwatch.documents.files import write_atomically
from bandwatch.documents.model import Frozen

# A jump is believed if it is within both of these, the second as a share of the age limit.
LONGEST_BELIEVED, BELIEVED_SHARE = timedelta(days=1), 0.1
MOST_JUMPS = 100


class Moment(Frozen):
    wall: datetime
    # Seconds since that boot, which no step of the clock moves.
    uptime_s: float
    boot: str

    @classmethod
    def at(cls, wall: datetime) -> "Moment":
        boot = ""
        with contextlib.suppress(OSError):
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return cls(wall=wall, uptime_s=time.monotonic(), boot=boot)


class _Jump(Frozen):
    by: timedelta
    # The newest result that was stamped before it.
    last_result: int
    # The time that has really passed since.
    age: timedelta = timedelta()


class _Memory(Frozen):
    seen: Moment
    last_result: int
    jumps: tuple[_Jump, ...] = ()


class Cutoff(NamedTuple):
    """Results with ids above `after` and up to `last` are old if they finished before it."""

    after: int
    last: int
    finished_before: datetime


def cutoffs(path: Path, limit: timedelta, now: Moment, last_result: int) -> list[Cutoff]:
    """`path` is where the clock's jumps are remembered."""
    jumps = _follow_clock(path, limit, now, last_result)
    edges = [0, *(jump.last_result for jump in jumps), last_result]
    found = []
    for index in range(len(jumps) + 1):
        unreal = max(sum((jump.by for jump in jumps[index:]), timedelta()), timedelta())
        found.append(Cutoff(edges[index], edges[index + 1], now.wall - limit - unreal))
    return found


def _follow_clock(path: Path, limit: timedelta, now: Moment, last_result: int) -> list[_Jump]:
    try:
        before = _Memory.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        _remember(path, _Memory(seen=now, last_result=last_result))
        return []
    believed = min(LONGEST_BELIEVED, BELIEVED_SHARE * limit)
    same_boot = before.seen.boot == now.boot and now.uptime_s >= before.seen.uptime_s
    passed = timedelta(seconds=now.uptime_s - (before.seen.uptime_s if same_boot else 0))
    jumps = [jump.model_copy(update={"age": jump.age + passed}) for jump in before.jumps]
    by = now.wall - before.seen.wall - passed
    if jumped := abs(by) > believed:
        # The results since the last look may lie on either side. Take the side that keeps them.
        edge = last_result if by > timedelta() else before.last_result
        jumps.append(_Jump(by=by, last_result=edge))
    # All that was stamped before an older jump is past the limit anyway.
    jumps = [jump for jump in jumps if jump.age < limit][-MOST_JUMPS:]
    if jumped or passed > min(timedelta(hours=1), believed / 2):
        _remember(path, _Memory(seen=now, last_result=last_result, jumps=tuple(jumps)))
    return jumps


def _remember(path: Path, memory: _Memory) -> None:
    """On a full disk, the same jump is found again at the next look."""
    with contextlib.suppress(OSError):
        write_atomically(path, memory.model_dump_json().encode())
