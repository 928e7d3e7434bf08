"""The argument string that names a radio, such as `driver=rtlsdr,serial=01`."""

from typing import NamedTuple

from bandwatch.documents.errors import InvalidInputError


class RadioSpec(NamedTuple):
    driver: str
    arguments: dict[str, str]

    @property
    def simulated(self) -> bool:
        return self.driver == "simulated"


def parse_spec(text: str) -> RadioSpec:
    """Split `driver=rtlsdr,serial=01`. Without a driver SoapySDR would open whatever it finds."""
    arguments: dict[str, str] = {}
    for part in filter(str.strip, text.split(",")):
        key, equals, value = part.partition("=")
        if not equals:
            hint = "" if "driver" in text.lower() else f"; did you mean driver={part.strip()}?"
            raise InvalidInputError.about("radio", f"{part.strip()!r} is not KEY=VALUE{hint}")
        key = "driver" if key.strip().lower() == "driver" else key.strip()
        if arguments.setdefault(key, value.strip()) != value.strip():
            raise InvalidInputError.about("radio", f"{key} is given twice, with different values")
    driver = arguments.pop("driver", "")
    if not driver:
        raise InvalidInputError.about("radio", f"{text!r} names no driver, as in driver=rtlsdr")
    built_in = driver.lower() in ("simulated", "replay")
    return RadioSpec(driver.lower() if built_in else driver, arguments)
