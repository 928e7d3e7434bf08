"""Choose the RF path for a tuning, and the preselector state that selects it."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import did_you_mean, fold
from bandwatch.documents.quantities import format_hertz
from hardware.definition.model import PreselectorDefinition, RfPath
from hardware.preselector import ANTENNA, DIODE_OFF, DIODE_ON
from hardware.radios.interface import Range, describe_hertz


@dataclass(frozen=True)
class Route:
    # Into the definition's rf_paths, if the path is described there.
    index: int | None = None
    # The preselector state to select, if there is anything to switch.
    state: str | None = None


def choose_route(
    preselector: PreselectorDefinition | None,
    states: Collection[str],
    band: Range,
    requested: str | None,
) -> Route:
    """The `requested` path, or else the best of those that pass the centre of `band`.

    A filtered path is better than an open one, then one that passes all of `band`, then a
    narrower one.
    """
    preselector = preselector or PreselectorDefinition()
    paths = preselector.rf_paths
    by_name = {fold(state): state for state in states}
    default = by_name.get(ANTENNA)

    def route_through(index: int) -> Route:
        state = next((by_name[name] for name in _names(paths[index]) if name in by_name), default)
        if states and state is None:
            # The switch would stay wherever it was left, perhaps at the noise diode.
            cause = f"the preselector has no state named {paths[index].label!r} or {ANTENNA!r}"
            raise InvalidInputError.about("rf_path", cause)
        return Route(index, state)

    if requested is not None:
        for index, path in enumerate(paths):
            if fold(requested) in _names(path):
                return route_through(index)
        # With nothing to switch, the radio is always at the antenna.
        if fold(requested) in (by_name or [ANTENNA]):
            return Route(0 if len(paths) == 1 else None, by_name.get(fold(requested)))
        known = sorted({*(states or [ANTENNA]), *(path.label for path in paths if path.label)})
        cause = f"{requested!r} is none of {', '.join(known)}{did_you_mean(requested, known)}"
        raise InvalidInputError.about("rf_path", cause)

    passbands = {
        index: _passband(preselector, path)
        for index, path in enumerate(paths)
        if {fold(DIODE_ON), fold(DIODE_OFF)}.isdisjoint(_names(path))
    }
    centre = (band.low + band.high) / 2
    passing = [index for index, passband in passbands.items() if passband.holds(centre)]

    def rank(index: int) -> tuple[bool, bool, float, float]:
        low, high = passbands[index]
        return math.isinf(high), low > band.low or high < band.high, high - low, -low

    if passing:
        return route_through(min(passing, key=rank))
    if states and default is None:
        allowed = describe_hertz(passbands.values()) or "nothing; name an rf_path"
        cause = f"no RF path passes {format_hertz(centre)}; the filters pass {allowed}"
        raise InvalidInputError.about("frequency", cause)
    return Route(None, default)


def _names(path: RfPath) -> list[str]:
    return [fold(name) for name in (path.id, path.name) if name]


def _passband(preselector: PreselectorDefinition, path: RfPath) -> Range:
    if band_filter := preselector.filter_of(path):
        high = band_filter.frequency_high_passband
        return Range(band_filter.frequency_low_passband or 0, math.inf if high is None else high)
    return Range(0, math.inf)
