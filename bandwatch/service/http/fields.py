"""Serializer parts that keep to scos-sensor's wire format, and take forms as people send them."""

import functools
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import pydantic
from django.http import QueryDict
from django.utils.text import capfirst
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.fields import empty, get_attribute
from rest_framework.request import Request

from bandwatch.documents.model import did_you_mean
from bandwatch.documents.quantities import format_time, whole_milliseconds
from bandwatch.service.http.links import Links

# The last leaves room for any interval to be added.
FIRST_YEAR, LAST_YEAR = 1970, 9000
MAX_UNKNOWN_KEYS = 20
CSRF_FIELD = "csrfmiddlewaretoken"


@extend_schema_field(OpenApiTypes.URI)
class LinkField(serializers.ReadOnlyField):
    """A link to `route`, whose arguments are the object's attributes at these dotted paths."""

    def __init__(self, route: str, *attributes: str, **options: Any) -> None:
        super().__init__(source="*", **options)
        self._route = route
        self._paths = [attribute.split(".") for attribute in attributes]

    def to_representation(self, value: Any) -> str | None:
        arguments = [get_attribute(value, path) for path in self._paths]
        return None if None in arguments else links_in(self.context).to(self._route, *arguments)


def links_in(context: Any) -> Links:
    if "links" not in context:
        context["links"] = Links.of(context["request"])
    links: Links = context["links"]
    return links


class TimeField(serializers.DateTimeField):
    """ISO 8601, in UTC unless it says otherwise. Written with three decimals, as by scos-sensor."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            style={"input_type": "text", "placeholder": "2030-01-31T12:00Z"}, **options
        )

    def to_representation(self, value: Any) -> str:
        return format_time(value)

    def to_internal_value(self, value: Any) -> datetime:
        try:
            if not re.match(r"\d{4}-\d\d-|\d{8}T", text := value.strip().upper()):
                raise ValueError(text)
            moment = datetime.fromisoformat(text)
            moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        except (AttributeError, ValueError, OverflowError):
            message = "Expected an ISO 8601 time, such as 2030-01-31T12:00:00Z."
            raise serializers.ValidationError(message) from None
        if not FIRST_YEAR <= moment.year <= LAST_YEAR:
            raise serializers.ValidationError(f"The year must be {FIRST_YEAR} to {LAST_YEAR}.")
        return whole_milliseconds(moment)


class QuantityField(serializers.FloatField):
    """A number, or text with a unit, as in a configuration file."""

    def __init__(self, quantity: Any, **options: Any) -> None:
        super().__init__(style={"input_type": "text"}, **options)
        self._quantity = quantity

    def to_internal_value(self, data: Any) -> float:
        try:
            return float(_adapter(self._quantity).validate_python(data))
        except pydantic.ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise serializers.ValidationError(f"{capfirst(cause)}.") from None


@functools.cache
def _adapter(quantity: Any) -> pydantic.TypeAdapter[float]:
    return pydantic.TypeAdapter(quantity, config={"allow_inf_nan": False})


class RoundedField(serializers.FloatField):
    """A measured number, without the digits that mean nothing."""

    def __init__(self, decimals: int, **options: Any) -> None:
        super().__init__(read_only=True, **options)
        self._decimals = decimals

    def to_representation(self, value: Any) -> Any:
        return round(float(value), self._decimals)


class NameField(serializers.RegexField):
    """For what has its name in its address."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            r"^[A-Za-z0-9_-]+$",
            max_length=50,
            error_messages={"invalid": "Use only letters, digits, _ and -."},
            help_text="Unique. It cannot be changed.",
            **options,
        )


class FlagField(serializers.BooleanField):
    """Left out of a form, it is not given. A browser's unticked box says false explicitly."""

    default_empty_html = empty

    def __init__(self, **options: Any) -> None:
        super().__init__(style={"template": "pages/_checkbox.html"}, **options)


class OptionalText(serializers.CharField):
    """Null on the wire, and blank in the database."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, allow_null=True, allow_blank=True, **options)

    def run_validation(self, data: Any = empty) -> Any:
        return super().run_validation("" if data is None else data)

    def to_representation(self, value: Any) -> Any:
        return value or None


class StrictKeys(serializers.Serializer[Any]):
    """Refuses a key that is nearly a field's name, and lists any other stray key in `warnings`."""

    warnings = serializers.SerializerMethodField(help_text="About the request just made.")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.notes: list[str] = []

    def get_warnings(self, instance: object) -> list[str]:
        return self.notes

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            ignored = {CSRF_FIELD} if isinstance(data, QueryDict) else set()
            self.check_keys([key for key in data if key not in self.fields and key not in ignored])
        return super().to_internal_value(data)

    def check_keys(self, unknown: list[str]) -> None:
        if len(unknown) > MAX_UNKNOWN_KEYS:
            message = f"{len(unknown)} keys are not fields; the limit is {MAX_UNKNOWN_KEYS}."
            raise serializers.ValidationError({"non_field_errors": [message]})
        writable = [name for name, field in self.fields.items() if not field.read_only]
        hints = {key[:60]: did_you_mean(key, writable) for key in unknown}
        if near := {key: [f"No such field{hint}"] for key, hint in hints.items() if hint}:
            raise serializers.ValidationError(near)
        self.notes += [f"Ignored the unknown field {key!r}." for key in hints]


class Query(serializers.Serializer[Any]):
    """A query string. A key that was ignored would give the answer to another question."""

    _ALWAYS = frozenset({"format", "limit", "offset", "ordering", "search"})

    @classmethod
    def of(cls, request: Request) -> dict[str, Any]:
        query = cls(data={key: value for key, value in request.query_params.items() if value != ""})
        for key in request.query_params.keys() - query.fields.keys() - cls._ALWAYS:
            hint = did_you_mean(key[:60], query.fields)
            raise serializers.ValidationError({key[:60]: [f"No such parameter{hint or '.'}"]})
        query.is_valid(raise_exception=True)
        return dict(query.validated_data)
