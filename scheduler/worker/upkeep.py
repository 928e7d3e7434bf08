"""Keep what monitoring stores on this sensor quick to read, and within its limits."""

import shutil
from datetime import timedelta

from django.db.models import Max

from bandwatch.monitoring import upkeep
from bandwatch.monitoring.history import folding, thinning
from bandwatch.service.options import MEGABYTE
from capabilities.options import Options
from scheduler.models import TaskResult
from scheduler.storage import ageing

DEFAULT_SHARE_OF_DISK = 0.1


def fold_and_limit_size(options: Options, now: ageing.Moment) -> None:
    upkeep.remove_forgotten()
    folding.fold_all(now.wall)
    thinning.shrink_to(_history_bytes(options), now.wall)


def _history_bytes(options: Options) -> float:
    """By default, never so much that results at their own limit would no longer fit."""
    if options.history_mb:
        return options.history_mb * MEGABYTE
    disk = shutil.disk_usage(options.home).total
    left = disk - options.reserve_bytes - (options.retention_mb or 0) * MEGABYTE
    return min(DEFAULT_SHARE_OF_DISK * disk, left / 2 if left > 0 else disk)


def limit_age(options: Options, now: ageing.Moment) -> None:
    """A jump of the clock makes nothing older."""
    limit = max(timedelta(days=options.history_days or 0), thinning.DETAIL)
    last = TaskResult.objects.aggregate(last=Max("pk", default=0))["last"]
    cutoffs = ageing.cutoffs(options.folders.state / "history-clock.json", limit, now, last)
    upkeep.limit_age(min(each.finished_before for each in cutoffs) + limit, options.history_days)
