"""Where the schema is served."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView


class _ScosFormat(OpenApiJsonRenderer):
    """scos-sensor's clients ask for `?format=openapi`, and expect JSON."""

    format = "openapi"


class SchemaView(SpectacularAPIView):
    renderer_classes = [_ScosFormat, *SpectacularAPIView.renderer_classes]


class SwaggerView(SpectacularSwaggerSplitView):
    def options(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        """DRF's own reply needs a renderer for JSON."""
        return HttpResponse()
