"""The pages. They only read: every change goes through the API."""

import heapq
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from actions.recording.dialects import DIALECTS
from bandwatch.monitoring.models import Setup
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.roles import MayReadResults, may_change
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult

PAGE_SIZE = 20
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


class EntryPage(Page):
    def get(self, request: Request, name: str) -> Response:
        entry = self.entry_named(name)
        page = page_of(request, entry.results.order_by("-task_id"))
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


def page_of(request: Request, rows: QuerySet[Any]) -> Any:
    return Paginator(rows, PAGE_SIZE).get_page(request.query_params.get("page"))
