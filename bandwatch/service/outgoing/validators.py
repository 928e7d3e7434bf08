"""Checks of the fields that say where messages go."""

import base64
import binascii
import re
from ipaddress import ip_address
from urllib.parse import urlsplit

from rest_framework import serializers

from bandwatch.service import current
from bandwatch.service.outgoing.addresses import RefusedAddressError, is_allowed
from bandwatch.service.outgoing.signing import SECRET_PREFIX

SECRET_BYTES = range(24, 65)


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
