"""Doubtful results, whatever the actions themselves would find."""

from dataclasses import replace

import numpy as np
from django.utils import timezone

from scheduler.loop import transactions
from scheduler.models import TaskResult
from scheduler.storage import folders
from scheduler.worker import tasks

LOUD = {"frequency": 3552e6, "gain": 60, "preamp_enable": True}


def finish_with(service, warnings):
    now = timezone.now()
    result, _ = transactions.claim(now, now)
    transactions.finish(result, replace(service.measure(result), warnings=warnings), now)
    tasks.take_in_results()


def lose_points(task_id, points):
    """As if these points of every series had not been measured."""
    result = TaskResult.objects.get(task_id=task_id)
    values = np.memmap(folders.pair_of(result, 1)[0], "<f4", "r+")
    for start, graph in result.recordings.get().recording.placed_graphs():
        values[start : start + graph.size].reshape(-1, graph.length)[:, points] = np.nan
    values.flush()
