"""JSON bodies, in any Unicode encoding and within stated limits."""

import json
import math
import re
from typing import IO, Any

from rest_framework import parsers
from rest_framework.exceptions import ParseError

MAX_DEPTH = 16
MAX_ITEMS = 20_000
# PostgreSQL cannot store a NUL, and half a surrogate pair cannot be written as UTF-8.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class JSONParser(parsers.JSONParser):
    def parse(self, stream: IO[Any], media_type: Any = None, parser_context: Any = None) -> Any:
        try:
            body = json.loads(stream.read())
            check_json(body)
        except RecursionError:
            raise ParseError(f"JSON parse error - nested deeper than {MAX_DEPTH} levels") from None
        except ValueError as error:
            raise ParseError(f"JSON parse error - {error}") from None
        return body


def check_json(value: Any, place: str = "", depth: int = 0, most_depth: int = MAX_DEPTH) -> None:
    """Raise ValueError for what is past a limit, or could not be stored and served again."""
    where = f"{place.lstrip('.')[:100]!a} " if place else ""
    if isinstance(value, dict | list):
        if depth >= most_depth:
            raise ValueError(f"{where}nested deeper than {most_depth} levels")
        if len(value) > MAX_ITEMS:
            raise ValueError(f"{where}has more than {MAX_ITEMS} items")
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            check_json(key, place)
            check_json(item, f"{place}.{key}"[:200], depth + 1, most_depth)
    elif isinstance(value, str) and _UNSTORABLE.search(value):
        raise ValueError(f"{where}holds a NUL or an unpaired surrogate")
    elif isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{where}is not a finite number")
