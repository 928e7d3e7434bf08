"""Find a SoapySDR device and open it."""

from collections.abc import Mapping
from typing import Any

from hardware.errors import RadioError
from hardware.radios.soapy import rtlsdr
from hardware.radios.soapy.binding import driver_errors, soapy
from hardware.radios.soapy.buffers import USRP_B2XX_ARGUMENTS


def open_device(driver: str, kind: str, keys: Mapping[str, str]) -> tuple[Any, dict[str, str]]:
    """The device, and the keys that it was listed with. `kind` names its habits."""
    arguments = {"driver": driver, **keys}
    with driver_errors(f"open {_joined(arguments)}"):
        found = soapy().Device.enumerate(_joined(arguments))
        if not found:
            raise RadioError(
                f"no device matches {_joined(arguments)}: is it plugged in, and is its SoapySDR "
                "module installed?"
            )
        listing = dict(found[0])
        rtlsdr.check_library(listing)
        if kind == "uhd" and listing.get("type", "b200") == "b200":
            arguments = USRP_B2XX_ARGUMENTS | arguments
        return soapy().Device(_joined(arguments)), listing


def _joined(arguments: Mapping[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in arguments.items())
