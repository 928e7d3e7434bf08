from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

from bandwatch import protocol
from bandwatch.service.http.links import scope_to_sensor
from bandwatch.service.http.middleware import Handler

_NEEDED = {"content-length", "location", "retry-after"}


def bare_replies_to_sensors(get_response: Handler) -> Handler:
    """The headers that are for browsers would double an idle sensor's traffic."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        if request.path_info.startswith(f"/{protocol.PREFIX}") and response.status_code < 300:
            for name in [name for name in response.headers if name.lower() not in _NEEDED]:
                del response[name]
        return response

    return middleware


class SensorInPath(MiddlewareMixin):
    """Beneath `/sensors/NAME/` a sensor's own views are used, and they take no such argument."""

    def process_view(
        self, request: HttpRequest, view: Any, arguments: Any, named: dict[str, Any]
    ) -> None:
        if "sensor" in named:
            scope_to_sensor(request, named.pop("sensor"))
