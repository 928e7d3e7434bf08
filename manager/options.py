"""A manager's options and its home."""

import os
from collections.abc import Mapping
from typing import Annotated

from django.conf import settings
from pydantic import Field

from bandwatch.documents.quantities import Seconds, Text
from bandwatch.service.options import Bind, matching
from capabilities.home import ArchiveHome
from capabilities.options import ArchiveOptions

_STORAGE = matching(
    r"https?://[^:/@]+:[^/@]+@[^/@]+/[^/?]+(\?region=[\w-]+)?", "https://KEY:SECRET@HOST/BUCKET"
)
_TILES = matching(r"https?://[\w.:-]+/\S*\{z\}\S*", "an address with {z}, {x} and {y} in it")
# A sensor is offline once it has missed this many polls, and never sooner than this.
SILENT_POLLS, LEAST_SILENCE_S = 8, 5


class ManagerHome(ArchiveHome):
    owner = "manager"


class ManagerOptions(ArchiveOptions):
    """docs/reference/manager.md says what each one does."""

    default_home = "bandwatch-manager"

    bind: Bind = "127.0.0.1:8100"
    storage_url: Annotated[Text, _STORAGE] | None = None
    map_tiles: Annotated[Text, _TILES] | None = None
    poll_seconds: Annotated[Seconds, Field(ge=0.1, le=3600)] = 12

    @property
    def folders(self) -> ManagerHome:
        return ManagerHome(self.home)

    @property
    def image_origins(self) -> tuple[str, ...]:
        return ("/".join(self.map_tiles.split("/")[:3]),) if self.map_tiles else ()

    @property
    def silence_s(self) -> float:
        return max(SILENT_POLLS * self.poll_seconds, LEAST_SILENCE_S)


def read_options(
    environment: Mapping[str, str] = os.environ, warnings: list[str] | None = None
) -> ManagerOptions:
    return ManagerOptions.read(environment, warnings)


def options() -> ManagerOptions:
    """Those with which this process was started."""
    configured: ManagerOptions = settings.BANDWATCH  # type: ignore[assignment]
    return configured
