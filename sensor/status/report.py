"""Gather the sensor's status."""

import platform
import shutil
from datetime import UTC, datetime
from typing import Any

import psutil

from bandwatch.service.disk import free_bytes
from bandwatch.service.supervision import heartbeat
from bandwatch.version import VERSION
from capabilities import current
from capabilities.catalogue import describe_receiver_cal
from capabilities.doubts import doubts, weather_doubts
from capabilities.hardware_state import SwitchState
from hardware import host
from hardware.gps import Position
from hardware.rotator import RotatorState
from scheduler.models import FAILING_AFTER, Delivery, ScheduleEntry, Tally, TaskResult
from sensor.link.models import Link

SECONDS_PER_DAY = 86_400
MAX_NAMED = 20


def gather(now: datetime) -> dict[str, Any]:
    sensor, options = current.snapshot(), current.options()
    radio, fault = sensor.hardware.radio, sensor.hardware.fault
    scheduler = _scheduler()
    if scheduler == "dead":
        fault = "the scheduler is not running, so the radio's state is unknown"
    disk = shutil.disk_usage(options.folders.recordings)
    free = free_bytes(options.folders.recordings)
    started = datetime.fromtimestamp(psutil.Process().create_time(), UTC)
    peripherals = sensor.hardware.peripherals
    status = {
        "scheduler": scheduler,
        "worker": "running" if heartbeat.health(options.folders, "worker") == "well" else "dead",
        "location": _location(sensor.position, started),
        "system_time": now,
        "start_time": started,
        "disk_usage": round(100 * disk.used / (disk.used + disk.free or 1)),
        "days_up": round(max((now - started).total_seconds(), 0) / SECONDS_PER_DAY, 4),
        "software": _software(sensor),
        "preselector": _switch(peripherals.preselector or SwitchState(name="none")),
        "switches": [_switch(each) for each in peripherals.switches],
        "rotator": _rotator(sensor.rotator),
        "signal_analyzer": {
            "model": radio.model if radio else sensor.hardware.spec,
            "healthy": fault is None,
            "detail": fault or "",
            "simulated": bool(radio and radio.simulated),
        },
        "storage": {
            "healthy": free > options.reserve_bytes,
            "free_bytes": free,
            "reserve_bytes": options.reserve_bytes,
        },
        "tasks": _tasks(),
        "configuration": {
            "healthy": not sensor.configuration.errors,
            "errors": sensor.configuration.errors,
            "warnings": doubts(
                sensor.configuration, radio, (peripherals.preselector, *peripherals.switches)
            )
            + weather_doubts(options.weather_path, now),
        },
        "clock_synchronized": host.clock_is_synchronized(),
        "manager": Link.objects.first(),
        "undelivered_callbacks": Delivery.objects.filter(state=Delivery.State.PENDING).count(),
        **_calibration(sensor, now),
        "receiver_cal": [describe_receiver_cal(each) for each in sensor.receiver_calibrations],
    }
    parts: list[Any] = [
        status[name] for name in ("signal_analyzer", "preselector", "storage", "tasks")
    ]
    parts += status["switches"]
    parts += filter(None, [status["rotator"]])
    return status | {"healthy": all(part["healthy"] for part in parts)}


def _scheduler() -> str:
    if heartbeat.health(current.home(), "scheduler") != "well":
        return "dead"
    busy = ScheduleEntry.queue().exists() or TaskResult.running().exists()
    return "running" if busy else "idle"


def _tasks() -> dict[str, Any]:
    tally = Tally.read()
    failing = list(ScheduleEntry.failing().values_list("name", flat=True)[:MAX_NAMED])
    detail = f"the latest tasks of {', '.join(failing)} have failed" if failing else ""
    if tally.failures_in_a_row >= FAILING_AFTER:
        detail = f"the latest {tally.failures_in_a_row} tasks have failed: {tally.last_failure}"
    return {
        "healthy": not detail,
        "detail": detail,
        "failures_in_a_row": tally.failures_in_a_row,
        "failing_entries": failing,
    }


def _calibration(sensor: current.Snapshot, now: datetime) -> dict[str, Any]:
    tables = sensor.calibrations
    if tables.in_use is None:
        return {"calibrated": False, "calibration_expired": False}
    made_at = tables.in_use.made_at
    return {"calibrated": True, "calibration_expired": tables.has_expired(made_at, now)} | (
        {"last_calibration_datetime": made_at} if made_at else {}
    )


def _location(position: Position | None, started: datetime) -> dict[str, Any] | None:
    if position is None:
        return None
    return {
        "modified": position.fixed_at or started,
        "gps": position.fixed_at is not None,
        "description": position.description or "",
        "latitude": position.latitude,
        "longitude": position.longitude,
        "height": position.altitude,
        "speed": position.speed,
        "bearing": position.bearing,
    }


def _software(sensor: current.Snapshot) -> dict[str, Any]:
    """Bandwatch stands in for each of the packages that scos-sensor lists."""
    radio, ours = sensor.hardware.radio, f"Bandwatch {VERSION}"
    return {
        "system_platform": host.operating_system(),
        "python_version": platform.python_version(),
        "bandwatch_version": VERSION,
        "scos_sensor_version": ours,
        "scos_actions_version": ours,
        "preselector_api_version": ours,
        "sigan_firmware_version": (radio and radio.firmware) or "unknown",
        "sigan_api_version": (radio and radio.api_version) or "unknown",
        "scos_sigan_plugin": {"name": radio.driver if radio else "unknown", "version": ours},
    }


def _rotator(state: RotatorState | None) -> dict[str, Any] | None:
    if state is None:
        return None
    direction, travel = state.direction, state.travel
    return {
        "healthy": state.fault is None,
        "detail": state.fault or "",
        "azimuth": direction and direction.azimuth,
        "elevation": direction and direction.elevation,
        "azimuth_limits": travel and travel.azimuth,
        "elevation_limits": travel and travel.elevation,
    }


def _switch(state: SwitchState) -> dict[str, Any]:
    own = {"name": state.name, "healthy": state.fault is None, "detail": state.fault or ""}
    return {**state.readings, **own}
