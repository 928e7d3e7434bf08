"""The calibration page. Its curves are drawn from the API."""

from rest_framework.request import Request
from rest_framework.response import Response

from actions import receiver_cal, y_factor_cal
from actions.action_type import ActionType
from bandwatch.service.roles import may_schedule
from capabilities import current
from capabilities.catalogue import unavailable_reason
from scheduler.pages.views import Page


class CalibrationPage(Page):
    template = "pages/calibration.html"

    def get(self, request: Request) -> Response:
        sensor = current.snapshot()

        def runs(kind: ActionType) -> list[tuple[str, str | None]]:
            """Each action of this type, and why it cannot run with its own values."""
            if not may_schedule(request.user):
                return []
            actions = (each for each in sensor.configuration.actions.values() if each.type is kind)
            return [(each.name, unavailable_reason(each, sensor.profile)) for each in actions]

        return self.show(
            level_runs=runs(y_factor_cal.ACTION_TYPE), receiver_runs=runs(receiver_cal.ACTION_TYPE)
        )
