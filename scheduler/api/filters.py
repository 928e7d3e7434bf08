from datetime import datetime
from typing import Any

import django_filters.fields
from django import forms
from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from bandwatch.service.http.fields import FIRST_YEAR, LAST_YEAR
from bandwatch.service.http.ordering import StableOrdering
from scheduler.models import TaskResult


class EntryOrdering(StableOrdering):
    def filter_queryset(self, request: Any, queryset: QuerySet[Any], view: Any) -> QuerySet[Any]:
        with_time = queryset.alias(next_task_time=Coalesce("next_slot", "last_slot", "start"))
        return super().filter_queryset(request, with_time, view)


class _TaskIdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField


class _TimeFilter(django_filters.IsoDateTimeFilter):
    def __init__(self, **options: Any) -> None:
        super().__init__(validators=[_check_year], **options)


def _check_year(moment: datetime) -> None:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise forms.ValidationError(f"The year must be {FIRST_YEAR} to {LAST_YEAR}.")


class _EventField(django_filters.fields.ChoiceField):
    def to_python(self, value: Any) -> str:
        return str(super().to_python(value)).lower()


class _EventFilter(django_filters.ChoiceFilter):
    """Not a BooleanFilter, which ignores a value that it cannot read, and so would delete all."""

    field_class = _EventField

    def __init__(self, **options: Any) -> None:
        super().__init__(choices=[(word, word) for word in ("true", "false")], **options)

    def filter(self, results: QuerySet[TaskResult], value: str) -> QuerySet[TaskResult]:
        return results.filter(TaskResult.having_event(value == "true")) if value else results


class ResultFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(choices=TaskResult.Status.choices)
    event = _EventFilter(help_text="Only the triggers that fired, or only those that did not.")
    task_id_min = _TaskIdFilter(field_name="task_id", lookup_expr="gte")
    task_id_max = _TaskIdFilter(field_name="task_id", lookup_expr="lte")
    started_after = _TimeFilter(field_name="started", lookup_expr="gte")
    started_before = _TimeFilter(field_name="started", lookup_expr="lt")

    class Meta:
        model = TaskResult
        fields = ()
