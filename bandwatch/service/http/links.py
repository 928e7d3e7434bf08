"""Absolute links, which a callback needs where there is no request."""

import functools
from dataclasses import dataclass
from typing import Self

from django.core.signals import setting_changed
from django.dispatch import receiver
from django.urls import NoReverseMatch, reverse
from django.utils.http import urlencode
from rest_framework.request import Request

# What a reader has chosen, and would want to keep while following links.
_CARRIED = ("format", "dialect")
# Passes for a name and for a number.
_STAND_IN = "987654321"


@dataclass(frozen=True)
class Links:
    base_url: str
    query: str = ""
    # On a manager, which has some routes once more beneath each sensor's name.
    sensor: str = ""

    @classmethod
    def of(cls, request: Request) -> Self:
        carried = {
            key: request.query_params[key] for key in _CARRIED if key in request.query_params
        }
        query = f"?{urlencode(carried)}" if carried else ""
        return cls(f"{request.scheme}://{request.get_host()}", query, sensor_of(request))

    def to(self, route: str, *arguments: object) -> str:
        """The arguments are names and numbers, which need no quoting."""
        return f"{self.base_url}{self.path(route, *arguments)}{self.query}"

    def path(self, route: str, *arguments: object) -> str:
        if self.sensor and _exists(f"sensor:{route}", len(arguments) + 1):
            route, arguments = f"sensor:{route}", (self.sensor, *arguments)
        return _pattern(route, len(arguments)).format(*arguments)


def sensor_of(request: object) -> str:
    """The name in its path, if it has one. Blank on a sensor."""
    return getattr(request, "sensor_name", "")


def scope_to_sensor(request: object, name: str) -> None:
    vars(request)["sensor_name"] = name


@receiver(setting_changed)
def _forget_routes(setting: str, **_: object) -> None:
    if setting == "ROOT_URLCONF":
        _exists.cache_clear()
        _pattern.cache_clear()


@functools.cache
def _exists(route: str, count: int) -> bool:
    try:
        return bool(_pattern(route, count))
    except NoReverseMatch:
        return False


@functools.cache
def _pattern(route: str, count: int) -> str:
    """A page of results has a hundred links, and `reverse` is slow."""
    return reverse(route, args=[_STAND_IN] * count).replace(_STAND_IN, "{}")
