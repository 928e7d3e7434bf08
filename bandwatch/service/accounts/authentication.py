import re
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from bandwatch.service.accounts.models import Token, User
from bandwatch.service.http.middleware import CERTIFICATE_HEADER

# One `type=value` of a distinguished name as RFC 2253 writes it, and an escape within a value.
_ATTRIBUTE = re.compile(r"([^=,+]+)=((?:[^,+\\]|\\.)*)")
_ESCAPE = re.compile(rb"\\([0-9A-Fa-f]{2})|\\(.)")


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        found = Token.objects.select_related("user").filter(digest=Token.digest_of(key)).first()
        if found is None:
            raise AuthenticationFailed("Invalid token.")
        if not found.user.is_active:
            raise AuthenticationFailed("User inactive or deleted.")
        return found.user, found


class CertificateAuthentication(authentication.BaseAuthentication):
    """The user whom the proxy's verified client certificate names as its CN."""

    def authenticate(self, request: Request) -> tuple[User, None] | None:
        if not (subject := request.META.get(CERTIFICATE_HEADER)):
            return None
        user = User.objects.filter(username=common_name(subject), is_active=True).first()
        if user is None:
            raise AuthenticationFailed("The certificate's CN is not an active user's name.")
        # A browser presents its certificate even when another site's page makes the request.
        own = f"{request.scheme}://{request.get_host()}"
        if request.method not in SAFE_METHODS and request.headers.get("Origin", own) != own:
            raise PermissionDenied("Requests from other sites' pages are refused.")
        return user, None


def common_name(subject: str) -> str:
    """Blank unless there is exactly one."""
    names = [value for kind, value in _ATTRIBUTE.findall(subject) if kind.strip().upper() == "CN"]
    if len(names) != 1:
        return ""
    raw = _ESCAPE.sub(lambda found: found[2] or bytes.fromhex(found[1].decode()), names[0].encode())
    return raw.decode(errors="replace").replace("\0", "\ufffd")


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "`Token ` and then the token."
        return {
            "type": "apiKey",
            "in": "header",
            "name": "Authorization",
            "description": description,
        }


class CertificateScheme(OpenApiAuthenticationExtension):
    """OpenAPI 3.0 has no way to describe a client certificate, so it is left out."""

    target_class = CertificateAuthentication
    name: list[str] = []

    def get_security_requirement(self, auto_schema: Any) -> Any:
        return None

    def get_security_definition(self, auto_schema: Any) -> Any:
        return []
