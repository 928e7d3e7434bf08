"""The fields of an entry that need more than a type check."""

import base64
import binascii
import re
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from django.http import QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.fields import empty

from bandwatch.service.http.parsers import check_json
from bandwatch.service.outgoing.addresses import RefusedAddressError, is_allowed
from bandwatch.service.outgoing.signing import SECRET_PREFIX
from bandwatch.service.roles import Role
from capabilities import current

SECRET_BYTES = range(24, 65)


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


def check_callback_url(url: str) -> None:
    """A name is checked only as the socket opens, but a number can be refused at once."""
    try:
        parts = urlsplit(url)
        is_url = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        is_url = False
    if not is_url or re.search(r"[\x00-\x20\x7f]", url):
        raise serializers.ValidationError("Enter a valid URL that begins with http:// or https://.")
    if parts.username is not None:
        raise serializers.ValidationError("Put credentials in callback_authorization, not the URL.")
    try:
        address = ip_address(parts.hostname or "")
    except ValueError:
        return
    if not is_allowed(address, current.options().callback_allow):
        raise serializers.ValidationError(f"{RefusedAddressError(address)}.")


def check_header_value(value: str) -> None:
    if not (value.isascii() and value.isprintable()):
        raise serializers.ValidationError("A header holds only printable ASCII characters.")


def check_secret(secret: str) -> None:
    try:
        key = base64.b64decode(secret.removeprefix(SECRET_PREFIX), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if not secret.startswith(SECRET_PREFIX) or len(key) not in SECRET_BYTES:
        raise serializers.ValidationError(f"Expected {SECRET_PREFIX} and 24 to 64 bytes in Base64.")
