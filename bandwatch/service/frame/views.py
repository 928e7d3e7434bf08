from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.cache import patch_vary_headers
from django.views.generic import RedirectView
from rest_framework import exceptions
from rest_framework.renderers import TemplateHTMLRenderer
from rest_framework.views import APIView


class FramedPage(APIView):
    """A page with the API's authentication and permissions, whose errors are pages too."""

    renderer_classes = (TemplateHTMLRenderer,)
    schema = None

    def options(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        """DRF's own reply needs a renderer for JSON."""
        return HttpResponse()

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, exceptions.NotAuthenticated):
            return redirect_to_login(self.request.get_full_path())
        if isinstance(exc, OperationalError | InterfaceError):
            # The frame shows the user, who is in the database too.
            raise exc
        response = super().handle_exception(exc)
        response.exception, response.template_name = False, "pages/error.html"
        return response


def front_routes(overview: type[FramedPage]) -> list[URLPattern]:
    def front_door(request: HttpRequest) -> HttpResponseBase:
        """A browser gets the overview. Any other client is sent to the API, as by scos-sensor."""
        is_browser = "text/html" in request.headers.get("Accept", "")
        response = overview.as_view()(request) if is_browser else redirect("/api/")
        patch_vary_headers(response, ["Accept"])
        return response

    return [
        path("", front_door, name="overview"),
        path("favicon.ico", RedirectView.as_view(url="/static/pages/icon.svg")),
    ]
