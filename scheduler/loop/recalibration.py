"""Calibrate again when the table in use has expired."""

from datetime import datetime

from django.db import transaction

from capabilities import current
from scheduler import audit
from scheduler.entries import create_entry, update_entry
from scheduler.models import MIN_PRIORITY, ScheduleEntry

ENTRY_NAME = "automatic-calibration"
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


@transaction.atomic
def _schedule(action: str, parameters: dict[str, object], now: datetime) -> None:
    fields = {"action": action, "parameters": parameters, "is_active": True}
    if entry := ScheduleEntry.objects.select_for_update().filter(name=ENTRY_NAME).first():
        update_entry(entry, fields, now)
    else:
        create_entry(fields | {"name": ENTRY_NAME, "priority": MIN_PRIORITY}, now)
    audit.record("scheduler", f"scheduled {action}, because the calibration has expired")
