"""Absolute links, which a callback needs where there is no request."""

from dataclasses import dataclass
from typing import Self

from django.urls import reverse
from django.utils.http import urlencode
from rest_framework.request import Request

# What a reader has chosen, and would want to keep while following links.
_CARRIED = ("format", "dialect")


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
        return f"{self.base_url}{reverse(route, args=arguments)}{self.query}"
