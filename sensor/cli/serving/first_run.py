"""What a sensor does before it serves, and the demonstration's schedule."""

import logging
from datetime import timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from bandwatch.monitoring.models import Condition, Station, Watch
from bandwatch.service.accounts.models import User
from bandwatch.service.roles import Role
from bandwatch.service.supervision import heartbeat
from capabilities import current
from capabilities.hardware_state import publish_state, starting_state
from capabilities.options import Options
from hardware.radios.spec import parse_spec
from scheduler.entries import create_entry
from scheduler.models import ScheduleEntry
from scheduler.radio.process import compile_kernels

log = logging.getLogger(__name__)

# For the radio to open, so that the demonstration misses no slot.
START_UP = timedelta(seconds=10)


class Planned(NamedTuple):
    name: str
    action: str
    # In seconds. The offsets give each task a part of the shortest interval to itself.
    interval: int | None
    offset: float
    parameters: dict[str, Any]


_ISM = {"frequency_start": "433.05 MHz", "frequency_stop": "434.8 MHz", "sample_rate": "2.4 MHz"}
# The simulated radio has no spurs, and short bursts would be flagged as possible ones.
_ISM_SWEEP = _ISM | {"frequency_step": "5 kHz", "dwell_time": 0.2, "reject_spurious": False}
_VHF_SWEEP = {"frequency_start": "87.5 MHz", "frequency_stop": "128 MHz", "dwell_time": 0.01}
_CHANNELS = _ISM | {"channel_width": "25 kHz", "duration_ms": 640}
_METER = {"frequency": "868.9 MHz", "sample_rate": "1 MHz", "duration_ms": 20}
_RADAR = {"frequency": "3555 MHz", "duration_ms": 200}
_SIMULATED_DEMO = (
    Planned("vhf-sweep", "swept_tuned", 4, 0, _VHF_SWEEP),
    Planned("ism-sweep", "swept_tuned", 4, 0.6, _ISM_SWEEP),
    Planned("ism-occupancy", "occupancy", 32, 1.6, _CHANNELS),
    Planned("radar-channel", "channel_statistics", 64, 5.6, _RADAR),
    Planned("meter-burst", "triggered_iq", None, 7.2, _METER),
)
# Any radio can run these at its own defaults.
_GENERAL_DEMO = (
    Planned("spectrum", "frequency_domain_detection", 3, 0, {}),
    Planned("samples", "iq", None, 1.25, {}),
    Planned("occupancy", "occupancy", 30, 4, {"duration_ms": 1000}),
)
# Name, frequency and bandwidth. The scene's interferer is not among them, and one is off the air.
_STATIONS = (
    ("City FM", 93.3e6, 200e3),
    ("Radio One", 98.7e6, 200e3),
    ("Harbour Radio", 102.5e6, 200e3),
    ("Navigation beacon", 113.2e6, 50e3),
    ("Telemetry link", 433.3e6, 25e3),
    ("Weather station", 433.92e6, 50e3),
    ("Remote control", 434.42e6, 25e3),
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
        log.info("Compiling the signal processing for the demonstration. This happens once.")
        compile_kernels(options)
        _add_demo(parse_spec(options.radio).simulated)


@transaction.atomic
def _add_demo(is_simulated: bool) -> None:
    owner, now = User.objects.filter(role=Role.ADMIN).last(), timezone.now()
    start = now.replace(microsecond=0) + START_UP
    for planned in _SIMULATED_DEMO if is_simulated else _GENERAL_DEMO:
        fields = planned._asdict()
        offset = timedelta(seconds=fields.pop("offset"))
        create_entry(fields | {"owner": owner, "start": start + offset}, now)
    # Never among somebody's own.
    if is_simulated and not (Station.objects.exists() or Watch.objects.exists()):
        _add_watch(owner)


def _add_watch(owner: User | None) -> None:
    """Not a `new` one, which would learn the interferer if that were on at the start."""
    Station.objects.bulk_create(
        Station(name=name, frequency=frequency, bandwidth=bandwidth)
        for name, frequency, bandwidth in _STATIONS
    )
    Watch.objects.create(
        name="interference",
        entry="ism-sweep",
        condition=Condition.UNLISTED,
        follow_up={"action": "iq", "parameters": {"duration_ms": 200}},
        owner=owner,
    )
