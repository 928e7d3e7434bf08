"""Tell Prometheus and the worker what the scheduler has done."""

import contextlib
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest

from bandwatch.documents.files import write_atomically
from bandwatch.service.supervision import heartbeat
from capabilities.home import Home
from scheduler.models import TaskResult
from scheduler.radio.messages import Outcome

_DELAYS_S = (0.001, 0.003, 0.01, 0.025, 0.1, 0.5, 2, 10, 60)


class Reporter:
    def __init__(self, home: Home) -> None:
        self._home = home
        self._registry = CollectorRegistry()
        self._tasks = self._counter("tasks", "Finished tasks", "status")
        for status in (TaskResult.Status.SUCCESS, TaskResult.Status.FAILURE):
            self._tasks.labels(status.value)
        self._missed = self._counter("missed_slots", "Slots that got no task")
        self._overflows = self._counter("overflows", "Captures begun again after lost samples")
        self._lateness = self._delays("task_lateness", "From a slot to its task's start")
        self._first_sample = self._delays("first_sample_delay", "From a slot to its first sample")
        self._publish()

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"bandwatch_{name}", text, labels, registry=self._registry)

    def _delays(self, name: str, text: str) -> Histogram:
        name = f"bandwatch_{name}_seconds"
        return Histogram(name, text, buckets=_DELAYS_S, registry=self._registry)

    def missed(self, count: int) -> None:
        if count:
            self._missed.inc(count)
            self._publish()

    def finished(self, result: TaskResult, outcome: Outcome) -> None:
        status = TaskResult.Status.SUCCESS if outcome.succeeded else TaskResult.Status.FAILURE
        self._tasks.labels(status.value).inc()
        self._lateness.observe(max((outcome.started - result.scheduled).total_seconds(), 0))
        self._overflows.inc(outcome.overflows)
        captures = [each for recording in outcome.recordings for each in recording.content.captures]
        if captures:
            delay = min(each.time for each in captures) - result.scheduled
            self._first_sample.observe(max(delay.total_seconds(), 0))
        self._publish()
        heartbeat.wake(self._home, "worker")

    def _publish(self) -> None:
        with contextlib.suppress(OSError):
            write_atomically(metrics_file(self._home), generate_latest(self._registry), sync=False)


def metrics_file(home: Home) -> Path:
    return home.run / "scheduler.prom"
