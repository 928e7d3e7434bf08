"""Every error of the API is JSON with a `detail`, or with a list for each field at fault."""

import logging
import sys
from typing import Any

from django.db import IntegrityError, InterfaceError, OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from rest_framework import exceptions, status
from rest_framework.exceptions import NotFound
from rest_framework.response import Response
from rest_framework.views import exception_handler

from bandwatch.documents.errors import InvalidInputError

log = logging.getLogger(__name__)

_AWAY = "The database is not available, or its disk is full. Try again."
_RETRY = {"Retry-After": "2"}


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, IntegrityError):
        return Response({"detail": "Another request got there first."}, status.HTTP_409_CONFLICT)
    if isinstance(error, OperationalError | InterfaceError):
        log.error("The database is not working: %s", " ".join(str(error).split()))
        return Response({"detail": _AWAY}, status.HTTP_503_SERVICE_UNAVAILABLE, headers=_RETRY)
    if isinstance(error, ConnectionError):
        log.error("The storage is not working: %s", error)
        detail = {"detail": "The storage is not available. Try again."}
        return Response(detail, status.HTTP_503_SERVICE_UNAVAILABLE, headers=_RETRY)
    if isinstance(error, InvalidInputError):
        error = as_refusal(error)
    if isinstance(error, Http404):
        # Django's own message names our models.
        error = NotFound(f"There is nothing at {context['request'].path[:200]}")
    return exception_handler(error, context)


def as_refusal(error: InvalidInputError) -> exceptions.ValidationError:
    causes: dict[str, list[str]] = {}
    for field, cause in error.problems:
        causes.setdefault(field or "non_field_errors", []).append(cause)
    return exceptions.ValidationError(causes)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = f"The request was refused: {type(exception).__name__}."
    return JsonResponse({"detail": detail}, status=status.HTTP_400_BAD_REQUEST)


def server_error(request: HttpRequest) -> HttpResponse:
    """Also for what fails outside the API's views: logging in, and sessions."""
    if not isinstance(sys.exception(), OperationalError | InterfaceError):
        return exceptions.server_error(request)
    code = status.HTTP_503_SERVICE_UNAVAILABLE
    if "text/html" not in request.headers.get("Accept", ""):
        return JsonResponse({"detail": _AWAY}, status=code, headers=_RETRY)
    # Without the request, whose user would have to come from the database.
    page = render_to_string("pages/error.html", {"detail": _AWAY})
    return HttpResponse(page, status=code, headers=_RETRY)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        detail = "No such route. The API begins at /api/v1/."
        return JsonResponse({"detail": detail}, status=status.HTTP_404_NOT_FOUND)
    return render(request, "pages/error.html", {"detail": "No such page."}, status=404)
