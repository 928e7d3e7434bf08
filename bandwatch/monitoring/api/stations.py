"""The transmitters that are known to be on the air."""

from typing import Annotated, Any, cast

from django.db import transaction
from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    PolymorphicProxySerializer,
    extend_schema,
    extend_schema_field,
    extend_schema_view,
)
from pydantic import Field
from rest_framework import generics, serializers, status
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.documents.quantities import Degrees, Hertz, Level, PositiveHertz, format_hertz
from bandwatch.monitoring.api import station_lists
from bandwatch.monitoring.api.queries import PeriodQuery, sources_asked_for
from bandwatch.monitoring.emissions import listing, station_import, stations
from bandwatch.monitoring.emissions.listing import Standing, State
from bandwatch.monitoring.emissions.stations import MOST_STATIONS
from bandwatch.monitoring.models import Source, Station
from bandwatch.monitoring.spectrum import UNITS
from bandwatch.service.audit import events
from bandwatch.service.http import uploads
from bandwatch.service.http.fields import LinkField, QuantityField, Query, StrictKeys, links_in
from bandwatch.service.http.ordering import StableOrdering
from bandwatch.service.http.search import Search
from bandwatch.service.roles import OperatorsWrite

# Nothing is allocated below this, so such a number was meant in MHz.
LOWEST_HERTZ = 8300
_LATITUDE = Annotated[Degrees, Field(ge=-90, le=90)]
_LONGITUDE = Annotated[Degrees, Field(ge=-180, le=180)]
_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


class StationQuery(PeriodQuery):
    state = serializers.ChoiceField(list(State), required=False)


class ImportQuery(Query):
    replace = serializers.BooleanField(
        required=False, help_text="With a list: delete the stations that are not in it."
    )


class ImportedSerializer(serializers.Serializer[Any]):
    created = serializers.IntegerField()
    updated = serializers.IntegerField(help_text="Not those that were as the list has them.")
    deleted = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField())


class StationSerializer(StrictKeys):
    examples = {"POST": {"name": "City FM", "frequency": 98_700_000, "bandwidth": 200_000}}

    id = serializers.IntegerField(read_only=True)
    self = LinkField("station", "pk")
    name = serializers.CharField(max_length=200)
    frequency = QuantityField(PositiveHertz)
    bandwidth = QuantityField(PositiveHertz)
    tolerance = QuantityField(
        Hertz, help_text="Of its frequency. A tenth of the bandwidth if omitted.", **_OPTIONAL
    )
    latitude = QuantityField(_LATITUDE, **_OPTIONAL)
    longitude = QuantityField(_LONGITUDE, **_OPTIONAL)
    level_limit = QuantityField(
        Level, help_text="For its highest point in a spectrum.", **_OPTIONAL
    )
    level_units = serializers.ChoiceField(UNITS, required=False, help_text="dBm by default.")
    state = serializers.SerializerMethodField()
    emission = serializers.SerializerMethodField(help_text="The one that matches it.")

    def _standing(self, station: Station) -> Standing:
        if "standings" not in self.context:
            sources = Source.readable(self.context["request"].user)
            return listing.standings([station], sources)[station.pk]
        standing: Standing = self.context["standings"][station.pk]
        return standing

    def get_state(self, station: Station) -> State:
        return self._standing(station).state

    @extend_schema_field(serializers.URLField(allow_null=True))
    def get_emission(self, station: Station) -> str | None:
        emission = self._standing(station).emission
        return links_in(self.context).to("emission", emission.pk) if emission else None

    def validate_frequency(self, hertz: float) -> float:
        if hertz < LOWEST_HERTZ:
            raise ValidationError(
                f"{hertz:.10g} Hz is below every radio service. State the unit, as in "
                f"'{hertz:.10g} MHz'."
            )
        return hertz

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        frequency, bandwidth = (
            attrs.get(name, getattr(self.instance, name, 0)) for name in ("frequency", "bandwidth")
        )
        if bandwidth > 2 * frequency:
            band = f"{format_hertz(bandwidth)} around {format_hertz(frequency)}"
            raise ValidationError({"bandwidth": [f"{band} reaches below 0 Hz. Check the units."]})
        place = {
            name: attrs.get(name, getattr(self.instance, name, None))
            for name in ("latitude", "longitude")
        }
        if len(missing := [name for name, value in place.items() if value is None]) == 1:
            raise ValidationError({missing[0]: ["A position takes a latitude and a longitude."]})
        return attrs

    def create(self, validated_data: dict[str, Any]) -> Station:
        if Station.objects.count() >= MOST_STATIONS:
            raise ValidationError(
                f"The list is full: it holds the limit of {MOST_STATIONS} stations."
            )
        station = Station.objects.create(**validated_data)
        stations.match_again([station])
        return station

    def update(self, instance: Station, validated_data: dict[str, Any]) -> Station:
        before = Station(frequency=instance.frequency, bandwidth=instance.bandwidth)
        vars(instance).update(validated_data)
        Station.objects.filter(pk=instance.pk).update(**validated_data)
        stations.match_again([before, instance])
        return instance


@extend_schema_view(get=extend_schema(parameters=[StationQuery]))
class StationsView(generics.ListCreateAPIView[Station]):
    """The known transmitters, each with its state in the latest results or in a period."""

    queryset = Station.objects.all()
    serializer_class = StationSerializer
    permission_classes = (OperatorsWrite,)
    filter_backends = (Search, StableOrdering)
    search_fields = ("name",)
    ordering_fields = ("name", "frequency", "bandwidth")
    parser_classes = (
        uploads.WholeJSONParser,
        uploads.WholeFormParser,
        uploads.FormWithFileParser,
        uploads.CSVParser,
    )
    standings: dict[int, Standing] | None = None

    @extend_schema(
        parameters=[ImportQuery],
        request={
            "application/json": StationSerializer,
            "text/csv": OpenApiTypes.BINARY,
            "multipart/form-data": {
                "type": "object",
                "properties": {"file": {"type": "string", "format": "binary"}},
            },
        },
        responses={
            201: PolymorphicProxySerializer("Added", [StationSerializer, ImportedSerializer], None)
        },
    )
    def post(self, request: Request, *arguments: Any, **options: Any) -> Response:
        """Add one station; or a whole list, as a CSV file or a JSON array."""
        replace, data = ImportQuery.of(request).get("replace", False), cast(Any, request.data)
        file = uploads.file_in(data)
        if file is not None or request.content_type.startswith(uploads.CSVParser.media_type):
            listed = station_lists.from_csv(file or b"", StationSerializer())
            if "replace" in getattr(data, "keys", tuple)():
                raise ValidationError({"replace": ["Give it in the address: ?replace=true."]})
        elif isinstance(data, list):
            listed = station_lists.from_json(data, StationSerializer())
        elif replace:
            raise ValidationError({"replace": ["Takes a CSV file or a JSON array of stations."]})
        else:
            return self.create(request)
        with transaction.atomic():
            changes = station_import.store(listed.stations, replace=replace)._asdict()
            if any(changes.values()):
                counts = ", ".join(f"{count} {what}" for what, count in changes.items())
                events.record(request.user, f"imported stations: {counts}")
        stations.match_again()
        return Response(changes | {"warnings": listed.warnings}, status.HTTP_201_CREATED)

    def paginate_queryset(self, queryset: QuerySet[Station]) -> Any:  # type: ignore[override]
        query = StationQuery.of(self.request)
        chosen = list(
            queryset.filter(
                frequency__gte=query.get("frequency_start", 0),
                frequency__lte=query.get("frequency_stop", 1e12),
            )
        )
        sources = sources_asked_for(self.request.user, query)
        self.standings = found = listing.standings(
            chosen, sources, query.get("start"), query.get("stop")
        )
        wanted = [each for each in chosen if query.get("state") in (None, found[each.pk].state)]
        return super().paginate_queryset(wanted)

    def get_serializer_context(self) -> dict[str, Any]:
        known = {} if self.standings is None else {"standings": self.standings}
        return {**super().get_serializer_context(), **known}

    @transaction.atomic
    def perform_create(self, serializer: Any) -> None:
        events.record(self.request.user, f"added the station {serializer.save().pk}")


class StationView(generics.RetrieveUpdateDestroyAPIView[Station]):
    """One station."""

    queryset = Station.objects.all()
    serializer_class = StationSerializer
    permission_classes = (OperatorsWrite,)

    @transaction.atomic
    def perform_update(self, serializer: Any) -> None:
        events.record(self.request.user, f"changed the station {serializer.save().pk}")

    @transaction.atomic
    def perform_destroy(self, instance: Station) -> None:
        events.record(self.request.user, f"deleted the station {instance.pk}")
        instance.delete()
        stations.match_again([instance])
