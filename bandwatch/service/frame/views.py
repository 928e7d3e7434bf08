from typing import Any

from django.contrib.auth.views import redirect_to_login
from rest_framework import exceptions
from rest_framework.renderers import TemplateHTMLRenderer
from rest_framework.views import APIView


class FramedPage(APIView):
    """A page with the API's authentication and permissions, whose errors are pages too."""

    renderer_classes = (TemplateHTMLRenderer,)
    schema = None

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, exceptions.NotAuthenticated):
            return redirect_to_login(self.request.get_full_path())
        response = super().handle_exception(exc)
        response.exception, response.template_name = False, "pages/error.html"
        return response
