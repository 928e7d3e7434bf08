"""What a sensor does before it serves, and the demonstration's schedule."""

import logging
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from bandwatch.service.accounts.models import User
from bandwatch.service.roles import Role
from bandwatch.service.supervision import heartbeat
from capabilities import current
from capabilities.hardware_state import publish_state, starting_state
from capabilities.options import Options
from hardware.radios.spec import parse_spec
from scheduler.entries import create_entry
from scheduler.models import ScheduleEntry

log = logging.getLogger(__name__)

# Name, action, interval in seconds, and parameters.
Demo = tuple[tuple[str, str, int | None, dict[str, Any]], ...]
_SIMULATED_DEMO: Demo = (
    (
        "vhf-sweep",
        "swept_tuned",
        3,
        {"frequency_start": "87.5 MHz", "frequency_stop": "128 MHz", "dwell_time": 0.01},
    ),
    ("meter-burst", "triggered_iq", None, {"frequency": "868.9 MHz", "sample_rate": "1 MHz",
                                           "duration_ms": 20}),
    (
        "ism-occupancy",
        "occupancy",
        30,
        {
            "frequency_start": "433.05 MHz",
            "frequency_stop": "434.8 MHz",
            "channel_width": "25 kHz",
            "sample_rate": "2.4 MHz",
            "duration_ms": 1000,
        },
    ),
    ("radar-channel", "channel_statistics", 60, {"frequency": "3555 MHz", "duration_ms": 200}),
)  # fmt: skip
# Any radio can run these at its own defaults.
_GENERAL_DEMO: Demo = (
    ("spectrum", "frequency_domain_detection", 3, {}),
    ("samples", "iq", None, {}),
    ("occupancy", "occupancy", 30, {"duration_ms": 1000}),
)


def prepare_to_serve(options: Options) -> None:
    if heartbeat.health(options.folders, "scheduler") == "absent":
        # So that the web process never takes the last run's radio for this one's.
        publish_state(options.folders, starting_state(options.folders, options.radio))
    configuration = current.snapshot().configuration
    for finding in configuration.errors:
        log.error("%s", finding)
    for finding in configuration.warnings:
        log.warning("%s", finding)
    if options.demo and not ScheduleEntry.objects.exists():
        _add_demo(_SIMULATED_DEMO if parse_spec(options.radio).simulated else _GENERAL_DEMO)


@transaction.atomic
def _add_demo(demo: Demo) -> None:
    owner, now = User.objects.filter(role=Role.ADMIN).last(), timezone.now()
    # After start-up, and a little apart, so that none is late.
    start = now.replace(microsecond=0) + timedelta(seconds=3)
    for index, (name, action, interval, parameters) in enumerate(demo):
        fields = {"name": name, "action": action, "interval": interval, "parameters": parameters}
        offset = timedelta(seconds=1.25 * index)
        create_entry(fields | {"owner": owner, "start": start + offset}, now)
