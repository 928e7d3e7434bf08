"""Prometheus metrics: the scheduler's own counters, and gauges read when they are asked for."""

import contextlib
from datetime import datetime

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from capabilities import current
from scheduler.loop.reporter import metrics_file
from scheduler.models import ScheduleEntry
from sensor.status import report


def exposition(now: datetime) -> bytes:
    status, registry = report.gather(now), CollectorRegistry()
    gauges = {
        "healthy": (
            "The scheduler, its tasks, the hardware and the disk are well",
            status["healthy"],
        ),
        "scheduler_up": ("The scheduler is working", status["scheduler"] != "dead"),
        "worker_up": ("The worker in this home is working", status["worker"] != "dead"),
        "radio_up": ("The radio is working", status["signal_analyzer"]["healthy"]),
        "failures_in_a_row": ("Tasks since the last success", status["tasks"]["failures_in_a_row"]),
        "disk_free_bytes": ("Free where the recordings are", status["storage"]["free_bytes"]),
        "disk_reserve_bytes": ("Kept free of recordings", status["storage"]["reserve_bytes"]),
        "undelivered_callbacks": ("Callbacks still owed", status["undelivered_callbacks"]),
        "configuration_errors": ("Broken files", len(status["configuration"]["errors"])),
        "active_entries": ("Entries that are owed a task", ScheduleEntry.queue().count()),
    }
    if calibrated_at := status.get("last_calibration_datetime"):
        age = (now - calibrated_at).total_seconds()
        gauges["calibration_age_seconds"] = ("Of the table in use", age)
    for name, (text, value) in gauges.items():
        Gauge(f"bandwatch_{name}", text, registry=registry).set(value)
    counters = b""
    with contextlib.suppress(FileNotFoundError):
        counters = metrics_file(current.home()).read_bytes()
    return generate_latest(registry) + counters
