"""Absolute links, which a callback needs where there is no request."""

import functools
from dataclasses import dataclass
from typing import Self

from django.urls import reverse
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

    @classmethod
    def of(cls, request: Request) -> Self:
        carried = {
            key: request.query_params[key] for key in _CARRIED if key in request.query_params
        }
        query = f"?{urlencode(carried)}" if carried else ""
        return cls(f"{request.scheme}://{request.get_host()}", query)

    def to(self, route: str, *arguments: object) -> str:
        """The arguments are names and numbers, which need no quoting."""
        return f"{self.base_url}{_pattern(route, len(arguments)).format(*arguments)}{self.query}"


@functools.cache
def _pattern(route: str, count: int) -> str:
    """A page of results has a hundred links, and `reverse` is slow."""
    return reverse(route, args=[_STAND_IN] * count).replace(_STAND_IN, "{}")
