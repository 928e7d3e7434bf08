"""The overview: a map and a list of the sensors."""

from collections import Counter
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.monitoring.api.alerts import readable_alerts
from bandwatch.service.roles import is_admin
from manager.models import Sensor
from manager.options import options
from manager.pages.roll import Health, Row, call_roll
from scheduler.pages.views import Page, page_of

PAGE_SIZE, MOST_ALERTS = 50, 3
_ORDERINGS = ("urgency", "name", "backlog", "losses", "clock_error", "version")


def map_of(rows: Iterable[Row]) -> dict[str, Any]:
    """The context of `_map.html`."""
    pins = [
        (row.name, row.health, round(row.latitude, 5), round(row.longitude, 5))
        for row in rows
        if row.latitude is not None and row.longitude is not None
    ]
    return {"pins": pins, "tiles": options().map_tiles}


class FleetPage(Page):
    template = "manager/fleet.html"

    def get(self, request: Request) -> Response:
        asked, everyone = request.query_params, call_roll(Sensor.objects.all(), timezone.now())
        chosen = [
            row
            for row in everyone
            if asked.get("health", "") in ("", row.health)
            and asked.get("tag", "") in ("", *row.tags)
            and row.matches(asked.get("search", ""))
        ]
        ordering = asked.get("ordering", "")
        ordering = ordering if ordering.removeprefix("-") in _ORDERINGS else _ORDERINGS[0]
        chosen.sort(key=attrgetter(ordering.removeprefix("-")), reverse=ordering.startswith("-"))
        members = [row for row in everyone if row.health != Health.GONE]
        counts = Counter(row.health.value for row in everyone)
        open_alerts = readable_alerts(request.user).filter(closed=None)
        return self.show(
            **map_of(chosen),
            asked=asked,
            ordering=ordering,
            page=page_of(request, chosen, PAGE_SIZE),
            unplaced=sum(row.latitude is None for row in chosen),
            total=len(everyone),
            members=len(members),
            online=len(members) - counts[Health.OFFLINE],
            counts=counts,
            healths=list(Health),
            backlog=sum(row.backlog for row in members),
            behind=sum(row.backlog > 0 for row in members),
            losses=sum(row.losses for row in everyone),
            tags=sorted({tag for row in everyone for tag in row.tags}),
            alerts=open_alerts.select_related("emission")[:MOST_ALERTS],
            alert_count=open_alerts.count(),
            is_admin=is_admin(request.user),
        )
