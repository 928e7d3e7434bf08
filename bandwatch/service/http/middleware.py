import gzip
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any, cast

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.middleware.gzip import GZipMiddleware, re_accepts_gzip
from django.urls import is_valid_path
from django.utils.cache import patch_vary_headers
from rest_framework import status
from rest_framework.request import Request

from bandwatch.service import current
from bandwatch.service.disk import spare_room

Handler = Callable[[HttpRequest], HttpResponseBase]

CERTIFICATE_HEADER = "HTTP_X_SSL_CLIENT_DN"
_PROXY_HEADERS = (CERTIFICATE_HEADER, "HTTP_X_FORWARDED_FOR", "HTTP_X_FORWARDED_PROTO")
_JSON = "application/json"
_LARGE_BYTES = 2 * 10**6
_POLICY = (
    "default-src 'self'; img-src {images}; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def trust_only_the_proxy(get_response: Handler) -> Handler:
    """Drop the headers that only the proxy may set, unless the peer is the proxy."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if not _is_proxy(request.META.get("REMOTE_ADDR", "")):
            for header in _PROXY_HEADERS:
                request.META.pop(header, None)
        elif forwarded := request.META.get("HTTP_X_FORWARDED_FOR"):
            request.META["REMOTE_ADDR"] = forwarded.rpartition(",")[2].strip()
        return get_response(request)

    return middleware


def _is_proxy(peer: str) -> bool:
    if not peer:
        # A Unix socket has no peer address. Its folder's permissions say who may connect.
        return current.options().bind.startswith("unix:")
    return any(ip_address(peer) in network for network in current.options().trusted_proxies)


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        images = " ".join(("'self'", "data:", *current.options().image_origins))
        response["Content-Security-Policy"] = _POLICY.format(images=images)
        return response

    return middleware


class Compress(GZipMiddleware):
    """Metadata shrinks tenfold on a poor link. A download has to keep its length and ranges."""

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        is_whole_json = response.status_code == 200 and response.get("Content-Type") == _JSON
        if response.has_header("Accept-Ranges") and not is_whole_json:
            return response
        is_large = isinstance(response, HttpResponse) and len(response.content) > _LARGE_BYTES
        if is_large and re_accepts_gzip.search(request.META.get("HTTP_ACCEPT_ENCODING", "")):
            _compress_quickly(response)
        return super().process_response(request, response)


def _compress_quickly(response: Any) -> None:
    """Django's own level takes six times as long, for a tenth less."""
    if not (response.has_header("Content-Encoding") or response.has_header("ETag")):
        response.content = gzip.compress(response.content, 1, mtime=0)
        response["Content-Encoding"], response["Content-Length"] = "gzip", len(response.content)
        patch_vary_headers(response, ("Accept-Encoding",))


def holds_secret(request: HttpRequest | Request) -> None:
    """Its reply is then not compressed, since the length could give the secret away."""
    request.META.pop("HTTP_ACCEPT_ENCODING", None)


def room_on_a_full_disk(get_response: Handler) -> Handler:
    """For what it takes to empty the disk again: logging in, and deleting."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        logs_in = request.method == "POST" and request.path.rstrip("/").endswith("/login")
        if not (logs_in or request.method == "DELETE"):
            return get_response(request)
        with spare_room(current.options().folders):
            return get_response(request)

    return middleware


def limit_body(get_response: Handler) -> Handler:
    """Refuse a body that is too large before any of it is read."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        length = request.META.get("CONTENT_LENGTH") or ""
        if length.isdecimal() and int(length) > (limit := _body_limit(request)):
            detail = f"The body is larger than the limit of {limit} bytes."
            return JsonResponse({"detail": detail}, status=status.HTTP_413_REQUEST_ENTITY_TOO_LARGE)
        return get_response(request)

    return middleware


def _body_limit(request: HttpRequest) -> int:
    usual: int = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    # The server has cut a body of no stated length off, just past the usual limit.
    if request.method != "POST" or "HTTP_TRANSFER_ENCODING" in request.META:
        return usual
    route = is_valid_path(request.path_info)
    return int(cast(Any, settings).LARGE_BODIES.get(route and route.url_name, usual))


def any_spelling(get_response: Handler) -> Handler:
    """Serve a route with or without its trailing slash, and with `.json` or `.csv` however said."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        bare = request.path_info.removesuffix("/")
        as_json = bare.startswith("/api/") and bare.endswith(".json")
        if as_json:
            bare = bare.removesuffix(".json").rstrip("/")
            query = request.GET.copy()
            query["format"] = "json"
            request.GET = query  # type: ignore[assignment]
        if bare.startswith("/api/") and (
            bare.endswith("/.csv") or request.GET.get("format") == "csv"
        ):
            table = f"{bare.removesuffix('/.csv')}.csv"
            request.path_info = table if is_valid_path(table) else request.path_info
        if request.GET.get("format") == "json":
            request.META["HTTP_ACCEPT"] = "*/*"
        # An empty last part, as from an unset variable, must not reach the list above it.
        if not bare.endswith("/") and (as_json or not is_valid_path(request.path_info)):
            request.path_info = next(filter(is_valid_path, (bare, f"{bare}/")), request.path_info)
        return get_response(request)

    return middleware
