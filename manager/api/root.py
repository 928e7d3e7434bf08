import re
from typing import Any

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_safe
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from bandwatch.service.http import errors
from bandwatch.service.http.links import Links
from manager.models import Chore

_ROUTES = (
    *("sensors", "invitations", "campaigns"),
    *("history", "emissions", "stations", "watches", "alerts"),
    *("users", "audit", "schema", "docs"),
)
# The client takes a manager's address or a sensor's beneath it, and people mix them up.
_ELSEWHERE = {
    r"/api/v1/(status|schedule|tasks|capabilities|sensors/[^/]+/api)\b": (
        "This is a manager. Each of its sensors has that route beneath /sensors/NAME."
    ),
    r"/sensors/[^/]+/api/v1/(stations|watches)\b": (
        "Stations and watches belong to the whole fleet. Use the address without /sensors/NAME."
    ),
}


class RootView(APIView):
    """Invite sensors, post a campaign, and find each sensor's results beneath its `api`."""

    name = "Bandwatch manager"

    @extend_schema(
        operation_id="root",
        tags=["root"],
        responses=inline_serializer("Root", {route: serializers.URLField() for route in _ROUTES}),
    )
    def get(self, request: Request) -> Response:
        return Response({route: Links.of(request).to(route) for route in _ROUTES})


def own_routes(endpoints: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """For the schema. A sensor's own describes the routes beneath its name."""
    return [each for each in endpoints if each[0].startswith("/api/v1/")]


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    for pattern, detail in _ELSEWHERE.items():
        if re.match(pattern, request.path_info):
            return JsonResponse({"detail": detail}, status=status.HTTP_404_NOT_FOUND)
    return errors.not_found(request, exception)


@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    """Open to anyone, and so says no more than whether this process reaches the database."""
    try:
        Chore.objects.exists()
    except DatabaseError:
        return HttpResponse(
            "failing\n", content_type="text/plain", status=status.HTTP_503_SERVICE_UNAVAILABLE
        )
    return HttpResponse("ok\n", content_type="text/plain")
