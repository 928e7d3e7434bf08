"""The pages. They only read: every change goes through the API."""

from collections.abc import Iterable
from datetime import timedelta

from django.utils import timezone
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from actions.wording import action_title
from bandwatch.monitoring.api.alerts import readable_alerts
from bandwatch.monitoring.pages import choices
from bandwatch.service.roles import ROLE_NAMES, OwnersWrite, may_change, may_schedule, readable_by
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.pages.views import Page, page_of
from sensor.pages.link import undelivered
from sensor.pages.timeline import COLUMNS, build_timeline
from sensor.status import report

HORIZONS = {"1 min": 60, "10 min": 600, "1 h": 3600, "1 day": 86_400}
LIST_LENGTH = 6


def _with_titles(entries: Iterable[ScheduleEntry]) -> list[tuple[ScheduleEntry, str]]:
    kinds = {name: each.type for name, each in current.snapshot().configuration.actions.items()}
    return [(entry, action_title(entry.action, kinds.get(entry.action))) for entry in entries]


class OverviewPage(Page):
    template = "pages/overview.html"

    def get(self, request: Request) -> Response:
        now = timezone.now()
        readable = readable_by(request.user, "entry__")
        results = TaskResult.objects.filter(readable).select_related("entry").order_by("-pk")
        recent = choices.busy_entries(request.user)
        open_alerts = readable_alerts(request.user).filter(closed=None)
        chosen, status = request.query_params.get("entry"), report.gather(now)
        return self.show(
            status=status,
            backlog=status["manager"] and undelivered(),
            running=TaskResult.at_the_radio(),
            upcoming=_with_titles(ScheduleEntry.queue()[: LIST_LENGTH - 1]),
            results=TaskResult.with_warnings(results.exclude(finished=None)[:LIST_LENGTH]),
            spectra=sorted(name for name, _ in recent.most_common(LIST_LENGTH)),
            shown=chosen if chosen in recent else choices.entry_to_show(recent),
            alerts=open_alerts[:LIST_LENGTH],
            alert_count=open_alerts.count(),
        )


class SchedulePage(Page):
    template = "pages/schedule.html"

    def get(self, request: Request) -> Response:
        horizon = request.query_params.get("horizon", "")
        horizon = horizon if horizon in HORIZONS else next(iter(HORIZONS))
        page = page_of(request, ScheduleEntry.objects.order_by("-is_active", "-pk"))
        running = TaskResult.at_the_radio()
        return self.show(
            running=running,
            timeline=build_timeline(timezone.now(), timedelta(seconds=HORIZONS[horizon]), running),
            columns=COLUMNS,
            horizon=horizon,
            horizons=HORIZONS,
            page=page,
            entries=[
                (entry, title, may_change(request.user, entry))
                for entry, title in _with_titles(page)
            ],
            may_schedule=may_schedule(request.user),
            roles=ROLE_NAMES,
        )


class EntryEditorPage(Page):
    """Changes an entry, or makes a new one from it."""

    template = "pages/entry_editor.html"
    is_edit = False

    def get(self, request: Request, name: str) -> Response:
        entry = self.entry_named(name)
        if not (may_change(request.user, entry) if self.is_edit else may_schedule(request.user)):
            raise PermissionDenied(OwnersWrite.message)
        return self.show(original=entry, is_edit=self.is_edit, roles=ROLE_NAMES)
