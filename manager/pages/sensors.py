"""One sensor, and inviting another."""

from django.db.models import F
from django.shortcuts import get_object_or_404
from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.monitoring.api.alerts import readable_alerts
from bandwatch.service.roles import IsAdmin, is_admin, may_schedule
from manager import register
from manager.models import Sensor
from manager.pages import reported
from manager.pages.fleet import MOST_ALERTS, map_of
from manager.pages.roll import call_roll
from manager.pages.states import parts_of
from scheduler.pages.views import Page, page_of


class SensorPage(Page):
    template = "manager/sensor.html"

    def get(self, request: Request, name: str) -> Response:
        named, now = Sensor.objects.filter(name=name), timezone.now()
        sensor = get_object_or_404(
            named.select_related("description").defer("description__content")
        )
        (row,), capabilities = call_roll(named, now), sensor.description.summary
        assignments = sensor.assignments.select_related("entry", "campaign")
        page = page_of(request, assignments.order_by(F("is_wanted").desc(), "-pk"))
        open_alerts = readable_alerts(request.user).filter(closed=None, sensor=name)
        return self.show(
            **map_of([row]),
            sensor=sensor,
            row=row,
            status=reported.status_facts(sensor.status),
            findings=reported.findings(sensor.status),
            whole_status=reported.whole(sensor.status),
            is_simulated=reported.part(capabilities, "radio", "simulated") is True,
            equipment=reported.equipment_facts(capabilities),
            offers=reported.offers(capabilities, sensor.allowance),
            page=page,
            parts=parts_of(page, request.user, now),
            alerts=open_alerts[:MOST_ALERTS],
            alert_count=open_alerts.count(),
            is_admin=is_admin(request.user),
            may_schedule=may_schedule(request.user),
        )


class InvitationPage(Page):
    template = "manager/invitation.html"
    permission_classes = (IsAdmin,)

    def get(self, request: Request) -> Response:
        return self.show(
            hours=register.DEFAULT_HOURS,
            names=list(Sensor.members().values_list("name", flat=True)),
        )
