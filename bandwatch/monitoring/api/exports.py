"""The history and the emission log as files, and the report."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from bandwatch.monitoring.api.alerts import readable_alerts
from bandwatch.monitoring.api.emissions import EmissionQuery, EmissionsView
from bandwatch.monitoring.api.history import HistoryReader
from bandwatch.monitoring.api.queries import HistoryQuery, SetupQuery
from bandwatch.monitoring.exports import tables
from bandwatch.monitoring.exports.doubts import warning_kinds
from bandwatch.monitoring.exports.report.page import render_report
from bandwatch.monitoring.exports.sm1809 import Exchange
from bandwatch.monitoring.history.choosing import Choice
from bandwatch.monitoring.history.reading import STREAMED, History
from bandwatch.monitoring.models import Setup
from bandwatch.monitoring.project import project
from bandwatch.service.http.files import CSV, WARNINGS_HEADER, AnyAccept, disposition, text_file
from bandwatch.service.http.links import Links

Method = TypeVar("Method", bound=Callable[..., Any])
_UTF8_CSV = f"{CSV}; charset=utf-8"


def _schema(
    operation: str, tag: str, media_type: str, *parameters: Any, **options: Any
) -> Callable[[Method], Method]:
    responses = {(200, media_type): OpenApiTypes.STR}
    return extend_schema(operation, list(parameters), responses=responses, tags=[tag], **options)


def _begun(lines: Iterator[str]) -> Iterator[str]:
    """With the header and the first numbers read, while a failure can still have its status."""
    return chain(list(islice(lines, 2)), lines)


def _stem(query: dict[str, Any]) -> str:
    return "".join(f"{query[key]}_" for key in ("sensor", "entry") if key in query)


def _setup_of(choice: Choice) -> Setup:
    if choice.setup is None:
        raise NotFound("entry: it has no spectrum in its history.")
    return choice.setup


class _HistoryFile(HistoryReader):
    content_negotiation_class = AnyAccept


class HistoryCsvView(_HistoryFile):
    """The history as CSV, with a line for each time and frequency."""

    @_schema("history_csv", "history", CSV, HistoryQuery, WARNINGS_HEADER)
    def get(self, request: Request) -> HttpResponseBase:
        query = HistoryQuery.of(request)
        (choice, question), name = self.choose(query), f"{_stem(query)}history.csv"
        if choice.setup is None:
            header = tables.history_header(question.statistics)
            return text_file([header], name, _UTF8_CSV, ["no_spectra"])
        history = History(choice.setup, question, STREAMED)
        lines = _begun(tables.history_csv(history))
        return text_file(lines, name, _UTF8_CSV, warning_kinds(history, choice))


class Sm1809Query(HistoryQuery):
    statistics = serializers.CharField(default="mean", help_text="mean, maximum or minimum.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        fields["time_step"].help_text = "Whole seconds. A line for each result without it."
        return fields


class Sm1809View(_HistoryFile):
    """The history in the exchange format of Recommendation ITU-R SM.1809."""

    @_schema("history_sm1809", "history", "text/plain", Sm1809Query, WARNINGS_HEADER)
    def get(self, request: Request) -> HttpResponseBase:
        query = Sm1809Query.of(request)
        choice, question = self.choose(query)
        setup = _setup_of(choice)
        exchange = Exchange(setup, question, project().site(setup.source))
        kinds = {*warning_kinds(exchange.history, choice), *exchange.warning_kinds}
        name, lines = f"{_stem(query)}history.sm1809", _begun(exchange.lines())
        return text_file(lines, name, "text/plain; charset=us-ascii", sorted(kinds))


class ReportView(_HistoryFile):
    """An entry over a period, as one HTML file that needs no other and prints well."""

    @_schema("report", "history", "text/html", SetupQuery)
    def get(self, request: Request) -> HttpResponseBase:
        query = SetupQuery.of(request)
        choice, question = self.choose(query)
        alerts, base_url = readable_alerts(request.user), Links.of(request).base_url
        page = render_report(_setup_of(choice), choice, question, alerts, base_url, timezone.now())
        headers = disposition(f"{_stem(query)}report.html", is_attachment=False)
        return HttpResponse(page, headers=headers)


class EmissionsCsvView(EmissionsView):
    """Every emission that the filters choose, as CSV."""

    content_negotiation_class = AnyAccept
    pagination_class = None

    @_schema("emissions_csv", "emissions", CSV, EmissionQuery, filters=True)
    def get(self, request: Request, *arguments: Any, **options: Any) -> Any:
        lines = tables.emissions_csv(self.filter_queryset(self.get_queryset()))
        name = f"{_stem(EmissionQuery.of(request))}emissions.csv"
        return text_file(_begun(lines), name, _UTF8_CSV, [])
