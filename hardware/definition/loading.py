"""Read a sensor definition, and fill in what the radio and the host can report."""

import hashlib
import json
import math
import socket
from typing import Any

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import validate
from hardware import host
from hardware.definition.legacy import upgrade_sensor
from hardware.definition.model import SensorDefinition, plain
from hardware.radios.interface import RadioInfo


def parse_definition(written: Any, warnings: list[str]) -> SensorDefinition:
    definition = validate(SensorDefinition, upgrade_sensor(written), warnings)
    if (place := definition.location) and place.position() is None and plain(place):
        warnings.append(f"location: x={place.x}, y={place.y} is no place on Earth; left out")
    if definition.sensor_sha512:
        return definition
    # The same hash as scos-sensor's, by which managers notice a changed definition.
    digest = hashlib.sha512(json.dumps(written, sort_keys=True).encode()).hexdigest()
    return definition.model_copy(update={"sensor_sha512": digest})


def check_publishable(written: Any, place: str = "") -> None:
    """A definition is passed on as it was written, so all of it has to be valid JSON."""
    if isinstance(written, dict):
        for key, value in written.items():
            check_publishable(key, place)
            check_publishable(value, f"{place}.{key[:60]}".lstrip("."))
    elif isinstance(written, list):
        for index, value in enumerate(written):
            check_publishable(value, f"{place}[{index}]")
    elif isinstance(written, float) and not math.isfinite(written):
        raise InvalidInputError.about(place, f"is {json.dumps(written)}; give a number, or null")
    elif isinstance(written, str) and written.encode(errors="replace").decode() != written:
        raise InvalidInputError.about(place, "has half of a surrogate pair")


def complete_definition(
    definition: SensorDefinition, radio: RadioInfo | None, built_in: dict[str, Any]
) -> SensorDefinition:
    """`built_in` holds whole parts, which are used where the definition has no such part."""
    reported: dict[str, Any] = {
        "sensor_spec": {"id": definition.id or socket.gethostname()},
        "computer_spec": {"id": socket.gethostname(), "model": host.model()},
        "operating_system": host.operating_system(),
    }
    if radio:
        reported["signal_analyzer"] = {
            "sigan_spec": {"id": radio.serial or radio.driver, "model": radio.model},
            "frequency_low": min(each.low for each in radio.frequency_ranges),
            "frequency_high": max(each.high for each in radio.frequency_ranges),
            "max_sample_rate": max(each.high for each in radio.sample_rate_ranges),
            "a2d_bits": radio.a2d_bits,
            "firmware": radio.firmware,
        }
    return SensorDefinition.model_validate(built_in | overlay(reported, plain(definition)))


def overlay(under: Any, over: Any) -> Any:
    """`over`, with whatever it lacks or leaves blank taken from `under`."""
    if isinstance(under, dict) and isinstance(over, dict):
        return {key: overlay(under.get(key), over.get(key)) for key in under | over}
    if isinstance(under, list) and isinstance(over, list) and len(under) == len(over):
        return list(map(overlay, under, over))
    return under if over in (None, "") and under is not None else over
