"""The calibration that somebody vouches for, and its certificate."""

import os
from datetime import datetime
from pathlib import Path

from capabilities.configuration import Configuration
from capabilities.home import Home
from hardware.calibration.onboard import ONBOARD_NAME
from hardware.definition.model import Certificate


def certified_at(configuration: Configuration) -> datetime | None:
    """The certificate's date, or else that of a table which the sensor did not make itself."""
    if (certificate := configuration.definition.certificate) and certificate.date:
        return certificate.date
    tables = filter(None, (*configuration.sensor_tables, configuration.sigan_table))
    supplied = (each for each in tables if not each.radio and each.source.lower() != ONBOARD_NAME)
    return next((each.made_at for each in supplied if each.made_at), None)


def certificate_file(certificate: Certificate | None, home: Home) -> Path | None:
    """Its `path` is the file's, or its folder's. A relative one starts from `configs/`."""
    if certificate is None:
        return None
    path = home.configs / (certificate.path or "")
    return next(filter(os.path.isfile, (path / (certificate.name or ""), path)), None)
