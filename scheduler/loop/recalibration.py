"""Calibrate again when the table in use has expired."""

from datetime import datetime

from django.db import transaction

from actions import y_factor_cal
from bandwatch.documents.quantities import whole_milliseconds
from bandwatch.service.audit import events
from capabilities import current
from capabilities.catalogue import unavailable_reason
from scheduler.entries import create_entry, update_entry
from scheduler.models import MIN_PRIORITY, RECALIBRATION_ENTRY, ScheduleEntry

CHECK_S = 1.0
# A calibration that fails must not take the radio from everything else.
FIRST_RETRY_S, LAST_RETRY_S = 30.0, 3600.0


class Recalibration:
    def __init__(self) -> None:
        self._check_at = self._retry_at = 0.0
        self._retry_s = FIRST_RETRY_S
        self._attempted_over: datetime | None = None

    def schedule_if_due(self, now: datetime, monotonic: float) -> None:
        if current.options().calibration_expiry is None or monotonic < self._check_at:
            return
        self._check_at = monotonic + CHECK_S
        sensor = current.snapshot()
        table = sensor.calibrations.in_use
        made_at = table.made_at if table else None
        if made_at != self._attempted_over:
            self._retry_at, self._retry_s = 0.0, FIRST_RETRY_S
        expired = sensor.calibrations.has_expired(made_at, now)
        if not expired or sensor.hardware.fault or monotonic < self._retry_at:
            return
        self._attempted_over = made_at
        self._retry_at = monotonic + self._retry_s
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        if named := current.options().calibration_action:
            _schedule(named, {}, now)
        elif table and table.action:
            _schedule(table.action, dict(table.overrides or {}), now)
        elif action := _calibration_action(sensor):
            _schedule(action, {}, now)


def _calibration_action(sensor: current.Snapshot) -> str | None:
    """One that the operator has set up goes before the default, which covers one frequency."""
    usable = [
        action
        for action in sensor.configuration.actions.values()
        if action.type is y_factor_cal.ACTION_TYPE
        and not unavailable_reason(action, sensor.profile)
    ]
    return max(usable, key=lambda action: len(action.values)).name if usable else None


@transaction.atomic
def _schedule(action: str, parameters: dict[str, object], now: datetime) -> None:
    fields: dict[str, object] = {"action": action, "parameters": parameters, "is_active": True}
    fields |= {
        "start": whole_milliseconds(now),
        "stop": None,
        "interval": None,
        "continuous": False,
    }
    if entry := ScheduleEntry.objects.select_for_update().filter(name=RECALIBRATION_ENTRY).first():
        update_entry(entry, fields, now)
    else:
        create_entry(fields | {"name": RECALIBRATION_ENTRY, "priority": MIN_PRIORITY}, now)
    events.record("scheduler", f"scheduled {action}, because the calibration has expired")
