"""A warning, which is `kind: text`, as a heading and a sentence."""

from django import template
from django.utils.text import capfirst

register = template.Library()


@register.filter
def heading(warning: str) -> str:
    return warning.partition(":")[0].replace("_", " ").capitalize()


@register.filter
def sentence(warning: str) -> str:
    text = warning.partition(":")[2].strip().removesuffix(".")
    # It may begin with a file's name, whose case matters.
    return f"{capfirst(text) if text.partition(' ')[0].isalpha() else text}."
