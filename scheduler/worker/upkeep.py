"""Keep the database quick to read, and within its limits."""

import math
import shutil
from datetime import datetime, timedelta

from django.contrib.sessions.backends.db import SessionStore
from django.db import connection
from django.db.models import Max

from bandwatch.monitoring import upkeep
from bandwatch.monitoring.history import folding, thinning
from bandwatch.monitoring.notices.owing import forget_idle_lines
from bandwatch.service.audit import events
from bandwatch.service.options import MEGABYTE
from capabilities.options import ArchiveOptions
from scheduler.models import TaskResult
from scheduler.storage import ageing, deletion
from scheduler.worker import callbacks

DEFAULT_SHARE_OF_DISK = 0.1


def fold_and_limit_size(options: ArchiveOptions, now: ageing.Moment) -> None:
    upkeep.remove_forgotten()
    folding.fold_all(now.wall)
    thinning.shrink_to(_history_bytes(options), now.wall)


def _history_bytes(options: ArchiveOptions) -> float:
    """By default, never so much that results at their own limit would no longer fit."""
    if options.history_mb:
        return options.history_mb * MEGABYTE
    if connection.vendor != "sqlite":
        return math.inf
    disk = shutil.disk_usage(options.home).total
    left = disk - options.reserve_bytes - (options.retention_mb or 0) * MEGABYTE
    return min(DEFAULT_SHARE_OF_DISK * disk, left / 2 if left > 0 else disk)


def limit_age(options: ArchiveOptions, now: ageing.Moment) -> None:
    """A jump of the clock makes nothing older."""
    limit = max(timedelta(days=options.history_days or 0), thinning.DETAIL)
    last = TaskResult.objects.aggregate(last=Max("pk", default=0))["last"]
    cutoffs = ageing.cutoffs(options.folders.state / "history-clock.json", limit, now, last)
    upkeep.limit_age(min(each.finished_before for each in cutoffs) + limit, options.history_days)


def forget_the_unused(now: datetime) -> None:
    events.trim()
    SessionStore.clear_expired()
    callbacks.forget_idle_servers(now)
    forget_idle_lines(now)
    deletion.forget_unused_specimens()
