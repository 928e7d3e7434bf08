"""Every warning about a sensor's set-up, including those that no one file shows."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from actions.recording.dialects import required
from bandwatch.documents.errors import FileError
from capabilities.certificate import certificate_file
from capabilities.configuration import DEFINITION, Configuration
from capabilities.hardware_state import SwitchState
from capabilities.home import Home
from capabilities.last_good import Finding
from capabilities.profile import build_definition
from hardware import weather
from hardware.definition.legacy import placed_as_written
from hardware.definition.paths import unreachable_paths
from hardware.definition.plausibility import misfit_ranges
from hardware.radios.interface import RadioInfo


def doubts(
    configuration: Configuration,
    radio: RadioInfo | None,
    relays: Iterable[SwitchState | None] = (),
) -> list[Finding]:
    definition, written = configuration.definition, configuration.written_definition
    misfits = (
        *unreachable_paths(definition.preselector, configuration.preselector_states),
        *(misfit_ranges(definition, radio) if radio else ()),
    )
    return [
        *configuration.warnings,
        *(Finding(f"configs/{DEFINITION}", placed_as_written(each, written)) for each in misfits),
        *(Finding("relay", each) for relay in relays if relay for each in relay.doubts),
        *(Finding("radio", each) for each in (radio.warnings if radio else ())),
    ]


def omissions(configuration: Configuration, radio: RadioInfo | None, home: Home) -> list[Finding]:
    """What the metadata will lack. They change no number, so only `check` speaks of them."""
    definition = build_definition(configuration, radio)
    lacking = [*required.unfilled_in_antenna(definition.antenna)]
    if preselector := configuration.definition.preselector:
        lacking += required.unfilled_in_preselector(preselector)
    certificate = definition.certificate
    if certificate and certificate.path and not certificate_file(certificate, home):
        lacking.append("certificate: there is no such file, so it cannot be downloaded")
    return [
        *(Finding(f"configs/{DEFINITION}", each) for each in lacking),
        *(
            Finding(action.name, each)
            for action in configuration.actions.values()
            for transmitter in action.values.get("transmitters") or ()
            for each in required.unfilled_in_transmitter(transmitter)
        ),
    ]


def weather_doubts(file: Path | None, now: datetime) -> list[Finding]:
    try:
        if file:
            weather.read_file(file, now)
    except FileError as error:
        return [Finding(error.path.name, error.cause)]
    return []
