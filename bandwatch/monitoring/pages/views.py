"""The pages. A list takes the query of the API's route of the same name."""

from collections import Counter
from datetime import datetime, timedelta
from operator import attrgetter
from typing import Any

from django.db.models import Count, Max, Q, QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.documents.quantities import format_time
from bandwatch.monitoring.api import alerts, emissions, stations
from bandwatch.monitoring.api.queries import PeriodQuery, sources_asked_for
from bandwatch.monitoring.api.watches import readable_watches
from bandwatch.monitoring.emissions import listing
from bandwatch.monitoring.models import Emission, Setup, Source, Station
from bandwatch.monitoring.pages import choices
from bandwatch.monitoring.pages.pictures import appearances, routes
from bandwatch.monitoring.pages.pictures.framing import RANGES, TICK
from bandwatch.monitoring.pages.pictures.waterfall import strongest
from bandwatch.monitoring.project import project
from bandwatch.monitoring.spectrum import UNITS
from bandwatch.service.frame.views import FramedPage
from bandwatch.service.http.fields import TimeField
from bandwatch.service.http.pagination import Pagination
from bandwatch.service.roles import may_schedule

PAGE_SIZE, LIST_LENGTH, MOST_SIGHTINGS = 50, 10, 5000


class Page(FramedPage):
    template: str

    def show(self, **context: Any) -> Response:
        shared = {
            "site_name": project().site_name(),
            "may_edit": may_schedule(self.request.user),
            "asked": self.request.query_params,
            **choices.names_in(self.offered()),
        }
        return Response(shared | context, template_name=f"monitoring/{self.template}.html")

    def offered(self) -> QuerySet[Source]:
        return Source.readable(self.request.user).filter(looks__gt=0)

    def named(self) -> dict[str, str]:
        """The entry and the sensor, as far as the query names them."""
        asked = self.request.query_params
        return {key: asked[key].replace("\0", "") for key in ("entry", "sensor") if asked.get(key)}


class ListPage(Page):
    """Searched and sorted as the API's `route` is."""

    route: Any

    def handle_exception(self, exc: Exception) -> Any:
        """What is wrong with a filter is said beside it, where it can be put right."""
        if not (isinstance(exc, ValidationError) and isinstance(exc.detail, dict)):
            return super().handle_exception(exc)
        response = self.show(problems=exc.detail)
        response.status_code = exc.status_code
        return response

    def filtered(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        for backend in self.route.filter_backends:
            rows = backend().filter_queryset(self.request, rows, self.route)
        return rows

    def page_of(self, rows: Any) -> dict[str, Any]:
        pages = Pagination()
        pages.default_limit = PAGE_SIZE
        shown: Any = pages.paginate_queryset(rows, self.request)
        first, limit, count = pages.offset or 0, pages.limit or PAGE_SIZE, pages.count or 0
        return {
            "rows": shown,
            "count": count,
            "first": first + 1,
            "last": min(first + limit, count),
            "earlier": str(max(first - limit, 0)) if first else None,
            "later": first + limit if first + limit < count else None,
            "ordering": self.request.query_params.get("ordering") or "frequency",
        }


class HistoryPage(Page):
    template = "history"

    def get(self, request: Request) -> Response:
        named = self.named()
        entry = named.get("entry") or choices.entry_to_show(choices.busy_entries(request.user))
        if not entry:
            return self.show()
        sources = sources_asked_for(request.user, named | {"entry": entry})
        latest = Setup.objects.filter(source__in=sources).order_by("-last").first()
        source = latest.source if latest else min(sources, key=lambda each: not each.sensor)
        of_entry = choices.names_in(Source.readable(request.user).filter(entry=entry))
        return self.show(
            source=source,
            entries=sorted({entry, *choices.names_in(self.offered())["entries"]}),
            sensors=of_entry["sensors"],
            setups=choices.setups_of(sources.filter(pk=source.pk)),
            ranges=RANGES,
            statistics=routes.STATISTICS,
        )


class ResultAtPoint(FramedPage):
    """Of the results in a stretch of a waterfall, the one with the highest level there."""

    def get(self, request: Request) -> HttpResponseBase:
        frame, _ = routes.frame_asked_for(request)
        if not (frame and (extent := strongest(frame))):
            raise NotFound("Nothing was measured at that time.")
        source = frame.setup.source
        if (number := project().result_during(source, extent.first, extent.last + TICK)) is None:
            raise NotFound("That result has been deleted. Only the history still has its levels.")
        return redirect(project().result_page(source, number))


class ChangesQuery(PeriodQuery):
    versus_start = TimeField()
    versus_stop = TimeField()


class ChangesFragment(Page):
    """The emissions that only one of two periods has."""

    template = "_changes"

    def get(self, request: Request) -> Response:
        query = ChangesQuery.of(request)
        sources = sources_asked_for(request.user, query)
        band = query.get("frequency_start"), query.get("frequency_stop")
        ours = listing.emissions_of(sources, query.get("start"), query.get("stop"), *band)
        theirs = listing.emissions_of(sources, query["versus_start"], query["versus_stop"], *band)
        new, gone = (
            one.exclude(pk__in=other.values("pk")).order_by("-peak_level")
            for one, other in ((ours, theirs), (theirs, ours))
        )
        lists = {"New in this period": new, "No longer heard": gone}
        return self.show(
            changes=[(title, rows.count(), rows[:PAGE_SIZE]) for title, rows in lists.items()]
        )


class EmissionsPage(ListPage):
    template, route = "emissions", emissions.EmissionsView

    def get(self, request: Request) -> Response:
        return self.show(**self.page_of(self.filtered(emissions.chosen_emissions(request))))


class EmissionPage(Page):
    template = "emission"

    def get(self, request: Request, pk: int) -> Response:
        emission = get_object_or_404(listing.emissions_of(Source.readable(request.user)), pk=pk)
        sightings, now = list(emission.sightings.all()[:MOST_SIGHTINGS]), timezone.now()
        its_alerts = alerts.readable_alerts(request.user).filter(emission=emission)
        return self.show(
            emission=emission,
            hearings=_hearings(emission, request.user),
            sightings=sightings[:LIST_LENGTH],
            sighting_count=emission.sightings.count(),
            drawn=len(sightings),
            timeline=sightings and appearances.timeline(sightings, now),
            columns=appearances.COLUMNS,
            hours=sightings and appearances.by_hour(sightings),
            alerts=its_alerts[:LIST_LENGTH],
            alert_count=its_alerts.count(),
            view=_around(emission, now),
        )


def _hearings(emission: Emission, user: Any) -> list[tuple[Emission, float | None]]:
    """On a manager. Each with its dB below the strongest, if it was measured like this one."""
    heard = listing.heard_by(emission, Source.readable(user)) if emission.source.sensor else []
    manner = attrgetter("units", "reference")
    alike = {each: each.peak_level for each in heard if manner(each) == manner(emission)}
    strongest = max(alike.values(), default=0)
    return [(each, strongest - alike[each] if each in alike else None) for each in heard]


def _around(emission: Emission, now: datetime) -> dict[str, Any]:
    """The query for its waterfall: its neighbourhood, over its latest week at most."""
    reach = max(4 * emission.bandwidth, 20 * emission.resolution)
    life = min(emission.last_seen - emission.first_seen, timedelta(weeks=1))
    margin = max(life / 10, timedelta(minutes=1))
    view = {
        "entry": emission.source.entry,
        "sensor": emission.source.sensor,
        "frequency_start": round(max(emission.frequency - reach, 0)),
        "frequency_stop": round(emission.frequency + reach),
        "start": format_time(emission.last_seen - life - margin),
    }
    is_over = now - emission.last_seen > max(life, timedelta(hours=1))
    return view | ({"stop": format_time(emission.last_seen + margin)} if is_over else {})


class StationsPage(ListPage):
    template, route = "stations", stations.StationsView

    def get(self, request: Request) -> Response:
        query = stations.StationQuery.of(request)
        band = query.get("frequency_start", 0), query.get("frequency_stop", 1e12)
        listed = list(self.filtered(Station.objects.filter(frequency__range=band)))
        sources = sources_asked_for(request.user, query)
        standings = listing.standings(listed, sources, query.get("start"), query.get("stop"))
        counts = Counter(each.state for each in standings.values())
        rows = [(each, standings[each.pk]) for each in listed]
        return self.show(
            **self.page_of([row for row in rows if query.get("state") in (None, row[1].state)]),
            states=[(state.value, counts[state]) for state in listing.State if counts[state]],
            total=len(listed),
            units=UNITS,
        )


class WatchesPage(Page):
    template = "watches"

    def offered(self) -> QuerySet[Source]:
        return Source.readable(self.request.user)

    def get(self, request: Request) -> Response:
        watches = readable_watches(request.user).annotate(
            open_alerts=Count("alerts", filter=Q(alerts__closed=None), distinct=True),
            learning_until=Max("vigils__learning_until"),
        )
        return self.show(
            watches=watches.order_by("name"),
            units=UNITS,
            actions=sorted(project().follow_up_actions().items()),
            targets=sorted(project().notification_targets()),
        )


class AlertsPage(ListPage):
    template, route = "alerts", alerts.AlertsView

    def show(self, **context: Any) -> Response:
        watches = readable_watches(self.request.user).values_list("name", flat=True)
        return super().show(watches=list(watches), **context)

    def get(self, request: Request) -> Response:
        chosen = alerts.chosen_alerts(request.user, alerts.AlertQuery.of(request))
        return self.show(**self.page_of(self.filtered(chosen)))
