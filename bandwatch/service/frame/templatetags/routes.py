"""Links that stay with one sensor, where a manager shows that sensor's pages."""

from typing import Any

from django import template

from bandwatch.service.http.links import Links, sensor_of

register = template.Library()


@register.simple_tag(takes_context=True)
def route(context: Any, name: str, *arguments: object) -> str:
    return Links("", sensor=sensor_of(context["request"])).path(name, *arguments)
