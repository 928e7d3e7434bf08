"""What monitoring asks of the project that it is part of, whose class MONITORING names."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, Protocol, cast

from django.conf import settings
from django.utils.module_loading import import_string

from bandwatch.monitoring.models import Alert, Source
from bandwatch.service.http.links import Links


class Site(NamedTuple):
    """A sensor as it is now."""

    name: str
    latitude: float | None = None
    longitude: float | None = None
    antenna: str = ""
    # Whatever else a report should say of it, by heading.
    facts: Mapping[str, str] = {}


class Pace(NamedTuple):
    """How often a source's results are due."""

    # 0 if it runs only when somebody asks.
    seconds: float
    since: datetime


class Project(Protocol):
    def entry_page(self, source: Source) -> str: ...

    def pace(self, source: Source) -> Pace | None:
        """None if it is not known, or if each task simply follows the last."""

    def result_during(self, source: Source, start: datetime, stop: datetime) -> int | None:
        """The number of the first that began then and is still stored."""

    def result_link(self, links: Links, source: Source, number: int) -> str: ...

    def result_page(self, source: Source, number: int) -> str: ...

    def follow_up_link(self, links: Links, alert: Alert) -> str: ...

    def follow_up_page(self, alert: Alert) -> str: ...

    def follow_up_actions(self) -> Mapping[str, str]:
        """The names of those that can be tuned to an emission, each with its title."""

    def check_follow_up(self, action: str, parameters: Mapping[str, Any]) -> None:
        """Raises InvalidInputError."""

    def notification_targets(self) -> Mapping[str, Sequence[str]]:
        """Apprise's URLs, by the names that an admin has given them."""

    def site(self, source: Source) -> Site: ...

    def site_name(self) -> str:
        """Of this service, for pages and messages."""

    def backlog(self, source: Source) -> int:
        """How many of its results are still to be taken in."""


def project() -> Project:
    made: Project = import_string(cast(Any, settings).MONITORING)()
    return made
