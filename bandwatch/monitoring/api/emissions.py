"""The emission log."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request

from bandwatch.monitoring.api.queries import PeriodQuery, sources_asked_for
from bandwatch.monitoring.emissions import listing
from bandwatch.monitoring.models import Emission, Sighting, Source
from bandwatch.monitoring.project import project
from bandwatch.service.audit import events
from bandwatch.service.http.fields import (
    FlagField,
    LinkField,
    OptionalText,
    Query,
    RoundedField,
    StrictKeys,
    TimeField,
    links_in,
)
from bandwatch.service.http.ordering import StableOrdering
from bandwatch.service.http.search import Search
from bandwatch.service.roles import OperatorsWrite

UNLISTED = "unlisted"
_PERIOD_AND_BAND = ("start", "stop", "frequency_start", "frequency_stop")


class EmissionQuery(PeriodQuery):
    ignored = serializers.BooleanField(required=False)
    listed = serializers.BooleanField(required=False, help_text="Whether a station matches.")
    first_seen_since = TimeField(required=False, help_text="Only those that are new since then.")


class HearingSerializer(serializers.Serializer[Any]):
    sensor = serializers.CharField(source="source.sensor")
    entry = serializers.CharField(source="source.entry")
    emission = LinkField("emission", "pk")
    peak_level = RoundedField(2)
    units = serializers.CharField()
    reference = OptionalText()
    last_seen = TimeField()


class EmissionSerializer(StrictKeys):
    examples = {"PATCH": {"label": "Weather station"}}

    id = serializers.IntegerField(read_only=True)
    self = LinkField("emission", "pk")
    entry = serializers.CharField(source="source.entry", read_only=True)
    sensor = OptionalText(source="source.sensor", read_only=True)
    frequency = RoundedField(0, help_text="The centre of its power.")
    bandwidth = RoundedField(0, help_text="Holds 99 % of its power.")
    resolution = RoundedField(
        0, help_text="Of the spectra. A narrower signal reads about 1.5 times this."
    )
    peak_level = RoundedField(2, help_text="Of the highest point, in any result.")
    units = serializers.CharField(read_only=True)
    reference = OptionalText(read_only=True)
    first_seen = TimeField(read_only=True)
    last_seen = TimeField(read_only=True)
    times_seen = serializers.IntegerField(read_only=True, help_text="In how many results.")
    duty_cycle = RoundedField(2, help_text="In percent, since it was first seen.")
    station = serializers.CharField(source="station.name", read_only=True, allow_null=True)
    state = serializers.SerializerMethodField(
        help_text="unlisted, heard, off_frequency or over_limit."
    )
    frequency_offset = serializers.SerializerMethodField(help_text="From the station's.")
    label: Any = serializers.CharField(
        max_length=200, required=False, allow_blank=True, allow_null=True
    )
    ignored = FlagField(required=False, help_text="No watch alerts on it.")
    sightings = LinkField("sightings", "pk")
    heard_by = serializers.SerializerMethodField(
        help_text="On a manager: each sensor that hears it."
    )

    @extend_schema_field(HearingSerializer(many=True))
    def get_heard_by(self, emission: Emission) -> Any:
        if not emission.source.sensor:
            return []
        hearings = listing.heard_by(emission, Source.readable(self.context["request"].user))
        return HearingSerializer(hearings, many=True, context=self.context).data

    def get_state(self, emission: Emission) -> str:
        return listing.state_of(emission, emission.station) if emission.station else UNLISTED

    def get_frequency_offset(self, emission: Emission) -> float | None:
        station = emission.station
        return round(emission.frequency - station.frequency, 0) if station else None

    def validate_label(self, label: str | None) -> str:
        return label or ""

    def update(self, instance: Emission, validated_data: dict[str, Any]) -> Emission:
        vars(instance).update(validated_data)
        # Only these, since the worker may be changing the rest.
        instance.save(update_fields=list(validated_data))
        return instance


def chosen_emissions(request: Request) -> QuerySet[Emission]:
    query = EmissionQuery.of(request)
    within = {key: query[key] for key in _PERIOD_AND_BAND if key in query}
    found = listing.emissions_of(sources_asked_for(request.user, query), **within)
    if "first_seen_since" in query:
        found = found.filter(first_seen__gte=query["first_seen_since"])
    if "ignored" in query:
        found = found.filter(ignored=query["ignored"])
    return found.filter(station__isnull=not query["listed"]) if "listed" in query else found


@extend_schema_view(get=extend_schema(parameters=[EmissionQuery]))
class EmissionsView(generics.ListAPIView[Emission]):
    """What has been heard: a row for each transmitter and entry."""

    queryset = Emission.objects.none()
    serializer_class = EmissionSerializer
    filter_backends = (Search, StableOrdering)
    search_fields = ("label", "station__name")
    ordering_fields = (
        "frequency",
        "bandwidth",
        "peak_level",
        "first_seen",
        "last_seen",
        "duty_cycle",
    )

    def get_queryset(self) -> QuerySet[Emission]:
        if getattr(self, "swagger_fake_view", False):
            return Emission.objects.none()
        return chosen_emissions(self.request)


class EmissionView(generics.RetrieveUpdateAPIView[Emission]):
    """One emission. PATCH sets its `label`, or has watches ignore it."""

    serializer_class = EmissionSerializer
    permission_classes = (OperatorsWrite,)
    http_method_names = ["get", "patch", "head", "options"]

    def get_queryset(self) -> QuerySet[Emission]:
        if getattr(self, "swagger_fake_view", False):
            return Emission.objects.none()
        return listing.emissions_of(Source.readable(self.request.user))

    def perform_update(self, serializer: Any) -> None:
        emission = serializer.save()
        if changed := ", ".join(serializer.validated_data):
            events.record(self.request.user, f"changed the emission {emission.pk}: {changed}")


class SightingQuery(Query):
    start = TimeField(required=False)
    stop = TimeField(required=False)


class SightingSerializer(serializers.Serializer[Sighting]):
    start = TimeField()
    stop = TimeField(help_text="Of the last result that saw it.")
    results = serializers.IntegerField(help_text="How many saw it.")
    frequency = RoundedField(0)
    bandwidth = RoundedField(0)
    peak_level = RoundedField(2)
    result = serializers.SerializerMethodField(help_text="The one in which it was strongest.")

    @extend_schema_field(serializers.URLField)
    def get_result(self, sighting: Sighting) -> str:
        return project().result_link(
            links_in(self.context), sighting.emission.source, sighting.result
        )


@extend_schema_view(get=extend_schema(parameters=[SightingQuery]))
class SightingsView(generics.ListAPIView[Sighting]):
    """When an emission appeared, the latest first."""

    serializer_class = SightingSerializer

    def get_queryset(self) -> QuerySet[Sighting]:
        if getattr(self, "swagger_fake_view", False):
            return Sighting.objects.none()
        readable = Emission.objects.filter(source__in=Source.readable(self.request.user))
        query, emission = SightingQuery.of(self.request), get_object_or_404(readable, **self.kwargs)
        during = listing.sightings_in(query.get("start"), query.get("stop"))
        return during.filter(emission=emission).select_related("emission__source")
