"""On a manager, an alert's follow-up is a campaign of one task on the sensor that heard it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from actions.action import Action
from actions.measuring.parameters import Plan
from bandwatch.documents.errors import SensorError
from hardware.sensor import Profile
from manager import campaigns, checking
from manager.models import Campaign, Description
from scheduler.models import Evidence, ScheduleEntry
from scheduler.worker import follow_ups


class _Fleet(follow_ups.Sensors):
    def equipment(self, sensor: str) -> tuple[Mapping[str, Action], Profile | None]:
        described = Description.objects.filter(
            sensor__name=sensor, sensor__membership="joined"
        ).first()
        if described is None:
            raise SensorError("the sensor has left")
        return checking.equipment_of(described.content)

    def plan(self, action: Action, parameters: Mapping[str, Any], profile: Profile) -> Plan:
        return checking.plan(action, parameters, profile)

    def check_room(self, plan: Plan) -> None:
        """Only the sensor can tell."""

    def schedule(self, sensor: str, fields: dict[str, Any], now: datetime) -> ScheduleEntry:
        expected = {name: fields.pop(name) for name in ("expected_seconds", "expected_bytes")}
        campaign = campaigns.create(
            fields | {"sensors": [sensor], "upload": Campaign.Upload.ALL, "start": now}, now
        )
        ScheduleEntry.objects.filter(name=campaign.name).update(**expected)
        return ScheduleEntry.objects.get(name=campaign.name, sensor=sensor)


def schedule_owed(now: datetime) -> None:
    follow_ups.schedule_owed(now, _Fleet())


def end_released(now: datetime) -> None:
    follow_ups.note_releases()
    released = Evidence.objects.filter(is_released=True).values("entry__name")
    for campaign in Campaign.objects.filter(
        name__in=released, ended=None, interval=None, continuous=False
    ):
        campaigns.end(campaign, now)
