"""`KEY=VALUE` words on the command line."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.files import parse_yaml


def parse_values(words: Iterable[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals or not key:
            raise InvalidInputError.about(word[:60], "expected KEY=VALUE")
        if key in values:
            raise InvalidInputError.about(key, "given twice")
        try:
            value = next(iter(parse_yaml(text)), None)
        except ValueError as error:
            raise InvalidInputError.about(key, f"not valid YAML: {error}") from None
        values[key] = text if isinstance(value, date) else value
    return values
