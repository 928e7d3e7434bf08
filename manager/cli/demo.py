"""What `serve --demo` sets up on the manager."""

from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from bandwatch.documents.errors import InvalidInputError
from bandwatch.monitoring.models import Condition, Station, Watch
from bandwatch.service.accounts.models import User
from bandwatch.service.roles import Role
from manager import campaigns
from manager.cli.demo_sensors import LISTED, TAG
from manager.models import Campaign, Sensor
from manager.options import ManagerOptions

# The simulated radio has no spurs, and a signal that comes on might be flagged as one.
_ISM = {
    "frequency_start": "433.05 MHz",
    "frequency_stop": "434.8 MHz",
    "sample_rate": "2.4 MHz",
    "frequency_step": "5 kHz",
    "dwell_time": 0.05,
    "reject_spurious": False,
}
_FM = {"frequency_start": "87.5 MHz", "frequency_stop": "108 MHz", "dwell_time": 0.01}
_SAMPLES = {"frequency": "434 MHz", "sample_rate": "2 MHz", "duration_ms": 100}
_CAMPAIGNS: tuple[dict[str, Any], ...] = (
    {"name": "iq-sample", "action": "iq", "parameters": _SAMPLES, "priority": 15},
    {"name": "fm-band", "action": "swept_tuned", "parameters": _FM, "interval": 8},
    {"name": "ism-band", "action": "swept_tuned", "parameters": _ISM, "interval": 4},
)


def prepare(options: ManagerOptions) -> Path:
    """Gives the folder for the sensors. Never among somebody's own, whose names they might take."""
    if options.tls or options.bind.startswith("unix:"):
        raise InvalidInputError.about("--demo", "its sensors need plain HTTP on a port")
    folder = options.home / "demo"
    if not folder.exists() and any(
        model.objects.exists() for model in (Sensor, Campaign, Station, Watch)
    ):
        cause = f"{options.home} is in use; give the demonstration another home with --home"
        raise InvalidInputError.about("--demo", cause)
    folder.mkdir(exist_ok=True)
    if not Campaign.objects.exists():
        _add_campaigns()
    return folder


@transaction.atomic
def _add_campaigns() -> None:
    owner, now = User.objects.filter(role=Role.ADMIN).last(), timezone.now()
    for fields in _CAMPAIGNS:
        campaigns.create(fields | {"tags": [TAG], "owner": owner}, now)
    Station.objects.bulk_create(
        Station(name=each.name, frequency=each.frequency, bandwidth=1.25 * each.bandwidth)
        for each in LISTED
    )
    Watch.objects.create(
        name="interference",
        entry="ism-band",
        condition=Condition.UNLISTED,
        follow_up={"action": "iq", "parameters": {"duration_ms": 100}},
        owner=owner,
    )
