"""Each sensor's health at a glance, in two queries however many there are."""

from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from django.db.models import Q, QuerySet, Sum

from manager.models import Assignment, Campaign, Sensor
from manager.pages import reported


class Health(StrEnum):
    """In the order in which they need somebody's attention."""

    OFFLINE = "offline"
    TROUBLED = "troubled"
    HEALTHY = "healthy"
    # It has left, or been revoked.
    GONE = "gone"


class Row(NamedTuple):
    name: str
    health: Health
    membership: str
    tags: list[str]
    troubles: dict[str, str]
    last_seen: datetime
    version: str
    clock_offset: float
    latitude: float | None
    longitude: float | None
    place: str
    backlog: int = 0
    lost: int = 0
    lost_samples: int = 0
    rejected: int = 0

    @property
    def urgency(self) -> int:
        return _URGENCY[self.health]

    @property
    def losses(self) -> int:
        return self.lost + self.lost_samples + self.rejected

    @property
    def clock_error(self) -> float:
        return abs(self.clock_offset)

    def matches(self, search: str) -> bool:
        about = " ".join((self.name, self.place, self.version, *self.tags, *self.troubles)).lower()
        return all(word in about for word in search.lower().split())


_URGENCY = {health: rank for rank, health in enumerate(Health)}
_STORED = [name for name in Row._fields if hasattr(Sensor, name)]
_PLACE = "status__location__description"


def call_roll(sensors: QuerySet[Sensor], now: datetime) -> list[Row]:
    counts = Assignment.objects.filter(sensor__in=sensors.values("pk")).values_list("sensor")
    # What a campaign keeps on the sensor is not owed.
    owed = Sum("backlog", filter=~Q(campaign__upload=Campaign.Upload.NONE), default=0)
    totals = (
        counts.order_by()
        .annotate(owed=owed)
        .annotate(Sum("lost"), Sum("lost_samples"), Sum("rejected"))
    )
    by_sensor = {key: dict(zip(Row._field_defaults, sums, strict=True)) for key, *sums in totals}
    return [
        Row(
            **{name: each[name] for name in _STORED},
            **by_sensor.get(each["pk"], {}),
            health=_health(each["membership"], now < each["online_until"], each["troubles"]),
            place=reported.text(each[_PLACE]),
        )
        for each in sensors.values("pk", "online_until", _PLACE, *_STORED)
    ]


def _health(membership: str, is_online: bool, troubles: dict[str, str]) -> Health:
    if membership != Sensor.Membership.JOINED:
        return Health.GONE
    if not is_online:
        return Health.OFFLINE
    return Health.TROUBLED if troubles else Health.HEALTHY
