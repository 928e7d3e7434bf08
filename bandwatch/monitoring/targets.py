"""Read `notifications.yml`, in which an admin names Apprise's URLs.

A URL holds passwords and everyone may read the errors, so none of them quotes the file.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bandwatch.documents.errors import FileError
from bandwatch.documents.files import read_yaml_documents

TARGETS_NAME = "notifications.yml"
MOST_TARGETS, MOST_URLS, LONGEST_URL = 100, 10, 4000
_NAME = re.compile(r"[A-Za-z0-9_-]{1,50}")
_SCHEME = re.compile(r"[A-Za-z0-9]{1,32}://")
_EXAMPLE = "such as `ops: mqtt://broker.example/alerts`"

Targets = Mapping[str, tuple[str, ...]]


def read_targets(path: Path) -> Targets:
    """Raises FileError. A file of nothing but comments names no target."""
    try:
        documents = read_yaml_documents(path)
    except FileError as error:
        if isinstance(error.__cause__, ValueError) and "save it as UTF-8" not in error.cause:
            raise FileError(path, _without_quotations(error.cause)) from None
        raise
    written = documents[0] if documents else {}
    if len(documents) > 1 or not isinstance(written, dict):
        raise FileError(path, f"expected a name and a URL on each line, {_EXAMPLE}")
    if len(written) > MOST_TARGETS:
        raise FileError(path, f"has more than the limit of {MOST_TARGETS} targets")
    try:
        return {
            (name := _name(key, number)): _urls(name, value)
            for number, (key, value) in enumerate(written.items(), 1)
        }
    except ValueError as error:
        raise FileError(path, error) from None


def _without_quotations(cause: str) -> str:
    place = re.match(r"(line \d+, column \d+: )?", cause)
    what = (
        "a name is given twice"
        if "duplicate key" in cause
        else "is not YAML; indent with spaces, and put each URL in quotation marks"
    )
    return f"{place[0] if place else ''}{what}"


def _name(key: Any, number: int) -> str:
    if type(key) not in (str, int) or not _NAME.fullmatch(name := str(key).strip()):
        raise ValueError(f"target {number}: a name is up to 50 letters, digits, _ and -")
    return name


def _urls(name: str, value: Any) -> tuple[str, ...]:
    urls = value if isinstance(value, list) else [value]
    if not 1 <= len(urls) <= MOST_URLS:
        raise ValueError(f"{name}: give 1 to {MOST_URLS} URLs")
    for number, url in enumerate(urls, 1):
        place = f"{name}, URL {number}" if len(urls) > 1 else name
        if not (isinstance(url, str) and _SCHEME.match(url.strip())):
            raise ValueError(f"{place}: expected a URL or a list of them, {_EXAMPLE}")
        if re.search(rf"[\s,]{_SCHEME.pattern}", url.strip()):
            raise ValueError(f"{place}: write several URLs as a list, each on a line after `- `")
        if len(url) > LONGEST_URL:
            raise ValueError(f"{place}: is longer than the limit of {LONGEST_URL} characters")
    return tuple(dict.fromkeys(url.strip() for url in urls))


def label(urls: tuple[str, ...], url: str) -> str:
    """All that may be shown of one of a target's URLs."""
    scheme = url.partition("://")[0].lower()
    return f"URL {urls.index(url) + 1} ({scheme})" if len(urls) > 1 else scheme
