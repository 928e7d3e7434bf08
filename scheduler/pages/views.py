"""The pages. They only read: every change goes through the API."""

import heapq
from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import QueryDict
from django.shortcuts import get_object_or_404
from django.utils import timezone
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response

from actions.action_type import ActionType
from actions.recording.dialects import DIALECTS
from actions.wording import action_title
from bandwatch.monitoring.models import Setup, Source
from bandwatch.monitoring.project import project
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.http.links import sensor_of
from bandwatch.service.roles import MayReadResults, may_change, may_schedule
from capabilities import current
from scheduler.api.filters import ResultFilter
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.pages.wording import plain_parameters

PAGE_SIZE = 20
MOST_EMISSIONS = 100
# Each with its query, as the API takes it.
FILTERS = {"All": "", "Failures": "status=failure"}
TRIGGER_FILTERS = {"With an event": "event=true", "With no event": "event=false"}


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

    def action_type(self, entry: ScheduleEntry, name: str) -> ActionType | None:
        action = current.snapshot().configuration.actions.get(name)
        return action.type if action else None


class EntryPage(Page):
    template = "pages/entry.html"

    def get(self, request: Request, name: str) -> Response:
        entry = self.entry_named(name)
        filters, kind = FILTERS | TRIGGER_FILTERS, self.action_type(entry, entry.action)
        asked = {f"{key}={value}" for key, value in request.query_params.items()}
        chosen = next((query for query in filters.values() if query in asked), "")
        page = page_of(
            request, ResultFilter(QueryDict(chosen), entry.results.order_by("-task_id")).qs
        )
        has_triggers = chosen in TRIGGER_FILTERS.values() or any(r.event is not None for r in page)
        return self.show(
            entry=entry,
            action_title=action_title(entry.action, kind),
            parameters=plain_parameters(kind, entry.parameters),
            running=TaskResult.running().filter(entry=entry).last(),
            filters=list((filters if has_triggers else FILTERS).items()),
            chosen=chosen,
            may_copy=may_schedule(request.user),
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
            action_title=action_title(result.action, self.action_type(result.entry, result.action)),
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
