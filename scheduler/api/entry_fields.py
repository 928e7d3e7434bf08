"""The fields of an entry that need more than a type check."""

from typing import Any

from django.http import QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.fields import empty

from bandwatch.service.http.parsers import check_json
from bandwatch.service.roles import Role
from capabilities import current


@extend_schema_field({"type": "string"})
class ActionField(serializers.ChoiceField):
    """A list to choose from in a browser. The entry's own check says why a name is refused."""

    def __init__(self, **options: Any) -> None:
        super().__init__((), **options)

    def iter_options(self) -> Any:
        self.choices = list(current.snapshot().configuration.actions)
        return super().iter_options()

    def to_internal_value(self, data: Any) -> str:
        return str(serializers.CharField(max_length=100).run_validation(data))

    def to_representation(self, value: Any) -> Any:
        return value


@extend_schema_field(OpenApiTypes.OBJECT)
class ParametersField(serializers.JSONField):
    def get_value(self, dictionary: Any) -> Any:
        if isinstance(dictionary, QueryDict) and not dictionary.get("parameters", "").strip():
            return {} if "parameters" in dictionary else empty
        return super().get_value(dictionary)

    def to_internal_value(self, data: Any) -> Any:
        try:
            parameters = super().to_internal_value(data) or {}
            check_json(parameters)
        except RecursionError:
            raise serializers.ValidationError("Nested too deeply.") from None
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None
        if not isinstance(parameters, dict):
            raise serializers.ValidationError('Expected an object, such as {"gain": 20}.')
        return parameters


@extend_schema_field({"type": "array", "items": {"type": "string", "enum": Role.values}})
class RolesField(serializers.MultipleChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(choices=Role.values, style={"template": "pages/_choices.html"}, **options)

    def get_value(self, dictionary: Any) -> Any:
        """Left out of a form, it is not given. A blank, which a browser always adds, is no role."""
        if isinstance(dictionary, QueryDict):
            given = dictionary.getlist("roles")
            return [each for each in given if each] if given else empty
        return super().get_value(dictionary)

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, list) or not all(isinstance(each, str) for each in data):
            raise serializers.ValidationError(f"Expected a list of {', '.join(Role.values)}.")
        lowered: Any = [each.lower() for each in data]
        chosen = super().to_internal_value(lowered)
        return " ".join(role for role in Role.values if role in chosen)

    def to_representation(self, value: Any) -> Any:
        return value.split()
