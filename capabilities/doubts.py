"""Every warning about a sensor's set-up, including those that no one file shows."""

from collections.abc import Iterable

from capabilities.configuration import DEFINITION, Configuration
from capabilities.hardware_state import SwitchState
from capabilities.last_good import Finding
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
