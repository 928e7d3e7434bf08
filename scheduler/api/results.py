"""Finished and running tasks."""

import functools
from collections.abc import Iterator
from typing import Any

from django.db.models import (
    Count,
    Exists,
    OuterRef,
    Prefetch,
    QuerySet,
    Subquery,
    prefetch_related_objects,
)
from django.db.models.functions import Coalesce
from django.http import HttpResponseBase, QueryDict, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import OpenApiParameter, extend_schema, inline_serializer
from rest_framework import generics, mixins, serializers, status
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from actions.recording.dialects import DIALECTS
from bandwatch.documents.model import did_you_mean
from bandwatch.service.audit import events
from bandwatch.service.http.fields import CSRF_FIELD
from bandwatch.service.http.links import Links, sensor_of
from bandwatch.service.http.ordering import StableOrdering
from bandwatch.service.http.search import Search
from bandwatch.service.roles import MayReadResults, OwnersWrite, readable_by
from capabilities import current
from scheduler.api import result_json
from scheduler.api.filters import ResultFilter
from scheduler.api.result_serializers import OverviewSerializer, ResultSerializer
from scheduler.models import ScheduleEntry, TaskResult
from scheduler.storage.deletion import delete_results

DIALECT = OpenApiParameter("dialect", enum=DIALECTS, description="Of the SigMF metadata.")
METADATA = OpenApiParameter("metadata", bool, description="False leaves the SigMF metadata out.")


def chosen_dialect(request: Request) -> str:
    dialect = request.query_params.get("dialect", "").lower() or current.archive().dialect
    if dialect not in DIALECTS:
        choices = f"{', '.join(DIALECTS)}, or sea for an archive of one recording"
        raise ValidationError({"dialect": [f"Must be one of {choices}."]})
    return dialect


def _wants_metadata(request: Request) -> bool:
    given = request.query_params.get("metadata")
    try:
        return not given or bool(serializers.BooleanField().run_validation(given))
    except ValidationError as error:
        raise ValidationError({"metadata": error.detail}) from None


def _streamed(chunks: Iterator[bytes]) -> StreamingHttpResponse:
    """As JSON even to a browser, which could not show a page of that size."""
    return StreamingHttpResponse(chunks, content_type="application/json")


class ResultsOfEntry(generics.GenericAPIView[TaskResult]):
    """For routes beneath `tasks/completed/{name}/`. Permissions are those of the entry."""

    queryset = TaskResult.objects.none()
    serializer_class = ResultSerializer
    permission_classes = (OwnersWrite, MayReadResults)
    query_keys = (DIALECT.name, METADATA.name)

    @functools.cached_property
    def entry(self) -> ScheduleEntry:
        entry = get_object_or_404(
            ScheduleEntry, name=self.kwargs["name"], sensor=sensor_of(self.request)
        )
        self.check_object_permissions(self.request, entry)
        return entry

    def check_object_permissions(self, request: Request, obj: Any) -> None:
        # The browsable API asks about the result that it shows.
        super().check_object_permissions(request, obj.entry if isinstance(obj, TaskResult) else obj)

    def get_queryset(self) -> QuerySet[TaskResult]:
        if getattr(self, "swagger_fake_view", False):
            return TaskResult.objects.none()
        return self.entry.results.all()

    def get_object(self) -> TaskResult:
        return get_object_or_404(self.get_queryset(), task_id=self.kwargs["task_id"])

    def get_serializer_context(self) -> dict[str, Any]:
        wanted = {
            "dialect": chosen_dialect(self.request),
            "metadata": _wants_metadata(self.request),
        }
        return {**super().get_serializer_context(), **wanted}


class FilteredResults(ResultsOfEntry):
    filter_backends = (DjangoFilterBackend, Search, StableOrdering)
    filterset_class = ResultFilter
    search_fields = ("task_id", "status", "detail")
    ordering_fields = ("task_id", "scheduled", "started", "finished", "duration", "status")

    def chosen(self) -> QuerySet[TaskResult]:
        results = self.get_queryset()
        # Building the filters' form takes as long as the query.
        is_plain = self.request.query_params.keys() <= {"limit", "offset", "ordering", "metadata"}
        return (
            StableOrdering().filter_queryset(self.request, results, self)
            if is_plain
            else self.filter_queryset(results)
        )


class ResultsView(mixins.ListModelMixin, FilteredResults):
    """An entry's results. DELETE removes all that the filters choose, with their recordings."""

    @extend_schema(operation_id="results_list", parameters=[DIALECT, METADATA])
    def get(self, request: Request, name: str) -> HttpResponseBase:
        page = list(self.paginate_queryset(self.chosen()) or [])
        if result_json.is_large(page):
            envelope = self.get_paginated_response([]).data
            return _streamed(result_json.page_json(envelope, page, self.get_serializer_context()))
        prefetch_related_objects(page, Prefetch("recordings", to_attr="recording_list"), "delivery")
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @extend_schema(
        operation_id="results_destroy", summary="Delete the chosen results", filters=True
    )
    def delete(self, request: Request, name: str) -> Response:
        _refuse_idle_filters(request)
        deleted = delete_results(self.chosen())
        events.record(request.user, f"deleted {deleted} of {name}")
        return Response(status=status.HTTP_204_NO_CONTENT)


def _refuse_idle_filters(request: Request) -> None:
    """A filter that was ignored would delete everything."""
    known = [*ResultFilter.base_filters, "search", "format", "dialect"]
    for key, value in request.query_params.items():
        if key not in known:
            hint = did_you_mean(key, known)
            raise ValidationError({key[:60]: [f"Not a filter, so nothing was deleted{hint}"]})
        if not str(value).strip(" \t,\"'"):
            raise ValidationError({key: ["This filter is blank, so nothing was deleted."]})
    if request.data and not (
        isinstance(request.data, QueryDict) and [*request.data] == [CSRF_FIELD]
    ):
        raise ValidationError({"detail": "Filters go in the query, so nothing was deleted."})


class ResultView(ResultsOfEntry):
    """One task's result. DELETE removes its recordings too."""

    @extend_schema(operation_id="result_retrieve", parameters=[DIALECT, METADATA])
    def get(self, request: Request, name: str, task_id: int) -> HttpResponseBase:
        if result_json.is_large([result := self.get_object()]):
            return _streamed(result_json.result_json(result, self.get_serializer_context()))
        return Response(self.get_serializer(result).data)

    @extend_schema(operation_id="result_destroy")
    def delete(self, request: Request, name: str, task_id: int) -> Response:
        delete_results(TaskResult.objects.filter(pk=self.get_object().pk))
        events.record(request.user, f"deleted the result {task_id} of {name}")
        return Response(status=status.HTTP_204_NO_CONTENT)


class CompletedView(generics.ListAPIView[ScheduleEntry]):
    """How many results each entry has."""

    queryset = ScheduleEntry.objects.none()
    serializer_class = OverviewSerializer

    def get_queryset(self) -> QuerySet[ScheduleEntry]:
        results = TaskResult.objects.filter(entry=OuterRef("pk")).order_by()
        count = results.values("entry").annotate(count=Count("*")).values("count")
        return ScheduleEntry.objects.filter(
            readable_by(self.request.user), sensor=sensor_of(self.request)
        ).annotate(
            task_results_available=Coalesce(Subquery(count), 0),
            has_data=Exists(results.filter(size__gt=0)),
        )


class TasksView(APIView):
    """The tasks to come, the one that is running, and those that have run."""

    routes = ("upcoming", "running", "completed")

    @extend_schema(
        responses=inline_serializer("Tasks", {name: serializers.URLField() for name in routes})
    )
    def get(self, request: Request) -> Response:
        return Response({name: Links.of(request).to(name) for name in self.routes})
