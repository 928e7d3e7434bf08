"""The keys that a dialect requires, and that only an operator can supply."""

from collections.abc import Iterator

from actions.recording.dialects.parts import PATH_PARTS
from hardware.definition.model import Antenna, PreselectorDefinition, Transmitter

_FLAT = "the scos and ntia-1-2019 dialects require"
_NESTED = "the ntia-2 dialect requires"


def unfilled_in_antenna(antenna: Antenna | None) -> Iterator[str]:
    if not (antenna and antenna.antenna_spec.model):
        yield _lacks("antenna.antenna_spec.model", _FLAT)
    if antenna and not antenna.antenna_spec.id:
        yield _lacks("antenna.antenna_spec.id", _NESTED)


def unfilled_in_preselector(preselector: PreselectorDefinition) -> Iterator[str]:
    specs = {"preselector_spec": preselector.preselector_spec}
    for kind in ("cal_source", "amplifier", "filter"):
        for index, part in enumerate(getattr(preselector, f"{kind}s")):
            specs[f"{kind}s[{index}].{kind}_spec"] = getattr(part, f"{kind}_spec")
    for place, spec in specs.items():
        # One that says nothing at all is left out, and need not have an id.
        if not spec.id and spec.model_dump(exclude_none=True):
            yield _lacks(f"preselector.{place}.id", _NESTED)
    for index, path in enumerate(preselector.rf_paths):
        place = f"preselector.rf_paths[{index}]"
        if not path.label:
            yield _lacks(f"{place}.id", _NESTED)
        if absent := [name for name in PATH_PARTS if not getattr(path, name)]:
            yield _lacks(f"{place}.{' or '.join(absent)}", "the ntia-1 dialect requires")


def unfilled_in_transmitter(transmitter: Transmitter) -> Iterator[str]:
    place, antenna = f"the transmitter {transmitter.id[:60]!r}: ", transmitter.antenna
    if not (antenna and antenna.antenna_spec.model):
        yield place + _lacks("antenna.antenna_spec.model", "the scos dialect requires")
    if antenna and not antenna.antenna_spec.id:
        yield place + _lacks("antenna.antenna_spec.id", _NESTED)
    if transmitter.transmitter and not transmitter.transmitter.id:
        yield place + _lacks("transmitter.id", _NESTED)


def _lacks(key: str, requirer: str) -> str:
    return f"has no {key}, which {requirer}"
