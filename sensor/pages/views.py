"""The pages. They only read: every change goes through the API."""

import heapq
from datetime import timedelta
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.cache import patch_vary_headers
from rest_framework.request import Request
from rest_framework.response import Response

from actions.recording.dialects import DIALECTS
from bandwatch.monitoring.api.alerts import readable_alerts
from bandwatch.monitoring.models import Setup
from bandwatch.monitoring.pages import choices
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.roles import MayReadResults, may_change, may_schedule, readable_by
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult
from sensor.pages.timeline import COLUMNS, build_timeline
from sensor.status import report

HORIZONS = {"1 min": 60, "10 min": 600, "1 h": 3600, "1 day": 86_400}
PAGE_SIZE = 20
LIST_LENGTH = 6
MOST_EMISSIONS = 100


class Page(FramedPage):
    permission_classes = (MayReadResults,)

    def show(self, template: str, **context: Any) -> Response:
        shared = {"site_name": current.snapshot().definition.name, "now": timezone.now()}
        return Response(shared | context, template_name=f"pages/{template}.html")

    def entry_named(self, name: str) -> ScheduleEntry:
        entry = get_object_or_404(ScheduleEntry, name=name)
        self.check_object_permissions(self.request, entry)
        return entry


def front_door(request: HttpRequest) -> HttpResponseBase:
    """A browser gets the overview. Any other client is sent to the API, as by scos-sensor."""
    is_browser = "text/html" in request.headers.get("Accept", "")
    response = OverviewPage.as_view()(request) if is_browser else redirect("/api/")
    patch_vary_headers(response, ["Accept"])
    return response


class OverviewPage(Page):
    def get(self, request: Request) -> Response:
        now = timezone.now()
        readable = readable_by(request.user, "entry__")
        results = TaskResult.objects.filter(readable).select_related("entry").order_by("-pk")
        recent = choices.busy_entries(request.user)
        open_alerts = readable_alerts(request.user).filter(closed=None)
        chosen = request.query_params.get("entry")
        return self.show(
            "overview",
            status=report.gather(now),
            running=TaskResult.at_the_radio(),
            upcoming=ScheduleEntry.queue()[:LIST_LENGTH],
            results=TaskResult.with_warnings(results.exclude(finished=None)[:LIST_LENGTH]),
            spectra=sorted(name for name, _ in recent.most_common(LIST_LENGTH)),
            shown=chosen if chosen in recent else choices.entry_to_show(recent),
            alerts=open_alerts[:LIST_LENGTH],
            alert_count=open_alerts.count(),
        )


class SchedulePage(Page):
    def get(self, request: Request) -> Response:
        horizon = request.query_params.get("horizon", "")
        horizon = horizon if horizon in HORIZONS else next(iter(HORIZONS))
        page = _page(request, ScheduleEntry.objects.order_by("-is_active", "-pk"))
        return self.show(
            "schedule",
            timeline=build_timeline(timezone.now(), timedelta(seconds=HORIZONS[horizon])),
            columns=COLUMNS,
            horizon=horizon,
            horizons=HORIZONS,
            page=page,
            entries=[(entry, may_change(request.user, entry)) for entry in page],
            may_schedule=may_schedule(request.user),
        )


class EntryPage(Page):
    def get(self, request: Request, name: str) -> Response:
        entry = self.entry_named(name)
        page = _page(request, entry.results.order_by("-task_id"))
        return self.show(
            "entry",
            entry=entry,
            may_change=may_change(request.user, entry),
            page=page,
            results=TaskResult.with_warnings(page),
            has_data=entry.results.filter(size__gt=0).exists(),
            has_spectra=Setup.objects.filter(source__entry=name).exists(),
        )


class ResultPage(Page):
    def get(self, request: Request, name: str, task_id: int) -> Response:
        results = self.entry_named(name).results
        result = get_object_or_404(results, task_id=task_id)
        numbers = list(result.recordings.values_list("number", flat=True))
        wanted = request.query_params.get("recording")
        stored = result.recordings.filter(
            number=next((n for n in numbers if str(n) == wanted), 1)
        ).first()
        captures = stored.recording.content.captures if stored else ()
        found = stored.recording.content.emissions if stored else ()
        emissions = [each for each in found if each.centre and each.occupied_bandwidth]
        strongest = heapq.nlargest(MOST_EMISSIONS, emissions, key=lambda each: each.peak_power)
        return self.show(
            "result",
            emissions=sorted(strongest, key=lambda each: each.frequency_low),
            emission_count=len(emissions),
            result=result,
            earlier=results.filter(task_id__lt=task_id).last(),
            later=results.filter(task_id__gt=task_id).first(),
            numbers=numbers,
            stored=stored,
            recording=stored and stored.recording,
            captures=captures,
            overflows=sum(capture.overflows for capture in captures),
            uncalibrated=any(capture.calibration is None for capture in captures),
            dialects=DIALECTS,
            dialect=current.options().dialect,
        )


def _page(request: Request, rows: QuerySet[Any]) -> Any:
    return Paginator(rows, PAGE_SIZE).get_page(request.query_params.get("page"))
