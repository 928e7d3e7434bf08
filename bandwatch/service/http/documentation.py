"""Where the schema is served."""

from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.views import SpectacularAPIView


class _ScosFormat(OpenApiJsonRenderer):
    """scos-sensor's clients ask for `?format=openapi`, and expect JSON."""

    format = "openapi"


class SchemaView(SpectacularAPIView):
    renderer_classes = [_ScosFormat, *SpectacularAPIView.renderer_classes]
