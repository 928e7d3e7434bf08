"""A sensor's options, beyond those of any service."""

import os
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import any_case
from bandwatch.documents.quantities import Count, Degrees, Megabytes, Number, Seconds, Text
from bandwatch.service.options import ServiceOptions, Timeout
from capabilities.home import ArchiveHome, Home
from hardware.addresses import rotctld_address
from hardware.gps import parse_address
from hardware.radios.spec import parse_spec

# Not imported from the dialects, which would load NumPy for every command.
Dialect = Literal["ntia-2", "ntia-1", "ntia-1-2019", "scos"]
DIALECTS = get_args(Dialect)


def _checked_by(parse: Any) -> AfterValidator:
    def check(text: str) -> str:
        try:
            parse(text)
        except InvalidInputError as error:
            raise ValueError(error.problems[0].cause) from None
        return text

    return AfterValidator(check)


class ArchiveOptions(ServiceOptions):
    """Of a service that holds results: a sensor, or a manager."""

    dialect: Annotated[Dialect, any_case(DIALECTS)] = "ntia-2"
    fqdn: Text = Field(default_factory=socket.gethostname)
    retention_days: Annotated[Number, Field(gt=0, le=36_500)] | None = None
    retention_mb: Annotated[Megabytes, Field(gt=0)] | None = None
    evidence_mb: Annotated[Megabytes, Field(ge=0)] = 1000

    @property
    def folders(self) -> ArchiveHome:
        return ArchiveHome(self.home)


class Options(ArchiveOptions):
    """docs/reference/configuration.md says what each one does."""

    # As scos-sensor names them.
    other_variables = {"CALIBRATION_EXPIRATION_LIMIT": "calibration_expiry", "FQDN": "fqdn"}

    radio: Annotated[Text, _checked_by(parse_spec)] = "driver=simulated"
    radio_open_timeout: Timeout | None = None
    gpsd: Annotated[Text, _checked_by(parse_address)] | None = None
    rotator: Annotated[Text, _checked_by(rotctld_address)] | None = None
    rotator_speed: Annotated[Number, Field(ge=0.1, le=360)] | None = None
    rotator_tolerance: Annotated[Degrees, Field(ge=0.1, le=30)] | None = None
    weather_file: Path | None = None
    calibration_expiry: Annotated[Seconds, Field(ge=1, le=1e9)] | None = None
    calibration_action: Text | None = None

    max_entries: Annotated[Count, Field(ge=1)] = 50_000

    @property
    def folders(self) -> Home:
        return Home(self.home)

    @property
    def weather_path(self) -> Path | None:
        return self.weather_file and self.home / self.weather_file


def read_options(
    environment: Mapping[str, str] = os.environ, warnings: list[str] | None = None
) -> Options:
    return Options.read(environment, warnings)
