from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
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
