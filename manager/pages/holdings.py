"""A sensor's own pages of an entry and a result, with what only a manager has to say of them."""

from typing import Any

from django.db.models import Count, Sum
from django.shortcuts import get_object_or_404
from django.utils import timezone
from rest_framework.response import Response

from actions.action_type import ActionType
from bandwatch.service.roles import may_schedule
from manager.models import Assignment
from manager.pages.states import parts_of
from manager.pages.wording import type_of
from scheduler.models import ScheduleEntry, StoredRecording, Whereabouts
from scheduler.pages.views import EntryPage, Page, ResultPage


def _about(entry: ScheduleEntry, user: Any) -> dict[str, Any]:
    assignments = Assignment.objects.select_related("sensor", "campaign", "entry")
    assignment = get_object_or_404(assignments, entry=entry)
    return {
        "part": parts_of([assignment], user, timezone.now())[0],
        "sensor": assignment.sensor,
        "may_ask": may_schedule(user),
    }


class _HeldPage(Page):
    def action_type(self, entry: ScheduleEntry, name: str) -> ActionType | None:
        return type_of(name, Assignment.objects.filter(entry=entry))


class HeldEntryPage(_HeldPage, EntryPage):
    template = "manager/entry.html"

    def show(self, **context: Any) -> Response:
        entry = context["entry"]
        away = StoredRecording.objects.filter(result__entry=entry, whereabouts__isnull=False)
        totals = away.order_by().values_list("whereabouts").annotate(Count("pk"), Sum("data_size"))
        samples = {where: {"count": count, "size": size} for where, count, size in totals}
        is_incomplete = bool(samples.keys() - {Whereabouts.LOST})
        more = {"samples": samples, "is_incomplete": is_incomplete}
        return super().show(**context, **more, **_about(entry, self.request.user))


class HeldResultPage(_HeldPage, ResultPage):
    template = "manager/result.html"

    def show(self, **context: Any) -> Response:
        return super().show(**context, **_about(context["result"].entry, self.request.user))
