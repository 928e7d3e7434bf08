"""The pages. They only read: every change goes through the API."""

import heapq
from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response

from actions.recording.dialects import DIALECTS
from bandwatch.monitoring.models import Setup, Source
from bandwatch.monitoring.project import project
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.http.links import sensor_of
from bandwatch.service.roles import MayReadResults, may_change
from capabilities import current
from scheduler.models import ScheduleEntry, TaskResult

PAGE_SIZE = 20
MOST_EMISSIONS = 100


class Page(FramedPage):
    permission_classes: Sequence[type[BasePermission]] = (MayReadResults,)
    template: str

    def show(self, **context: Any) -> Response:
        shared = {"site_name": project().site_name(), "now": timezone.now()}
        return Response(shared | context, template_name=self.template)

    def entry_named(self, name: str) -> ScheduleEntry:
        entry = get_object_or_404(ScheduleEntry, name=name, sensor=sensor_of(self.request))
        self.check_object_permissions(self.request, entry)
        return entry


class EntryPage(Page):
    template = "pages/entry.html"

    def get(self, request: Request, name: str) -> Response:
        entry = self.entry_named(name)
        page = page_of(request, entry.results.order_by("-task_id"))
        return self.show(
            entry=entry,
            may_change=may_change(request.user, entry),
            page=page,
            results=TaskResult.with_warnings(page),
            has_data=entry.results.filter(size__gt=0).exists(),
            source=Source(entry=name, sensor=entry.sensor),
            has_spectra=Setup.objects.filter(
                source__entry=name, source__sensor=entry.sensor
            ).exists(),
        )


class ResultPage(Page):
    template = "pages/result.html"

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
            emissions=sorted(strongest, key=lambda each: each.frequency_low),
            emission_count=len(emissions),
            result=result,
            earlier=results.filter(task_id__lt=task_id).last(),
            later=results.filter(task_id__gt=task_id).first(),
            numbers=numbers,
            stored=stored,
            is_incomplete=result.recordings.exclude(whereabouts=None).exists(),
            recording=stored and stored.recording,
            captures=captures,
            overflows=sum(capture.overflows for capture in captures),
            uncalibrated=any(capture.calibration is None for capture in captures),
            dialects=DIALECTS,
            dialect=current.archive().dialect,
        )


def page_of(request: Request, rows: QuerySet[Any] | Sequence[Any], size: int = PAGE_SIZE) -> Any:
    return Paginator(rows, size).get_page(request.query_params.get("page"))
