"""Choose the RF path for a tuning, and the preselector state that selects it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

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
    # The label of the path that was asked for, or is the best, if nothing can switch to it.
    unreachable: str | None = None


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
    if requested is not None:
        return _requested_route(paths, by_name, requested)

    passbands = {
        index: _passband(preselector, path)
        for index, path in enumerate(paths)
        if not _is_diode(_names(path))
    }
    centre = (band.low + band.high) / 2

    def rank(index: int) -> tuple[bool, bool, float, float]:
        low, high = passbands[index]
        return math.isinf(high), low > band.low or high < band.high, high - low, -low

    if passing := sorted((i for i, each in passbands.items() if each.holds(centre)), key=rank):
        return _route_through(paths, by_name, *passing)
    if states and ANTENNA not in by_name:
        allowed = describe_hertz(passbands.values()) or "nothing; name an rf_path"
        cause = f"no RF path passes {format_hertz(centre)}; the filters pass {allowed}"
        raise InvalidInputError.about("frequency", cause)
    return Route(None, by_name.get(ANTENNA))


def unreachable_paths(
    preselector: PreselectorDefinition | None, states: Collection[str]
) -> Iterator[str]:
    """A warning for each path that nothing can switch to."""
    paths = preselector.rf_paths if preselector else ()
    routes = _routes(paths, {fold(state): state for state in states})
    for index, path in enumerate(paths):
        if index not in routes:
            yield (
                f"preselector.rf_paths[{index}]: nothing can switch to it, so it is not used; "
                f"the relay needs a control state named {path.label!r}"
            )


def _routes(paths: Sequence[RfPath], states: Mapping[str, str]) -> dict[int, Route]:
    """To each path that the signal is known to take. `states` is keyed by folded name."""
    routes = {
        index: Route(index, states[name])
        for index, path in enumerate(paths)
        for name in reversed(_names(path))
        if name in states
    }
    signal = [index for index, path in enumerate(paths) if not _is_diode(_names(path))]
    named = [index for index in signal if ANTENNA in _names(paths[index])]
    others = named or [index for index in signal if index not in routes]
    # `antenna`, or a cable with no switch, leads through one path. Of several, nobody knows which.
    if len(others) == 1 and (ANTENNA in states or not states):
        routes.setdefault(others[0], Route(others[0], states.get(ANTENNA)))
    return routes


def _route_through(
    paths: Sequence[RfPath], states: Mapping[str, str], best: int, *others: int
) -> Route:
    """Through `best` if it can be selected, else through one of `others`, else to the antenna."""
    routes, label = _routes(paths, states), paths[best].label
    if best in routes:
        return routes[best]
    if states and ANTENNA not in states:
        # The switch would stay wherever it was left, perhaps at the noise diode.
        cause = f"the preselector has no state named {label!r} or {ANTENNA!r}"
        raise InvalidInputError.about("rf_path", cause)
    instead = next((routes[i] for i in others if i in routes), _route_of(ANTENNA, routes, states))
    return replace(instead, unreachable=label)


def _route_of(name: str, routes: Mapping[int, Route], states: Mapping[str, str]) -> Route:
    """Where the state of this folded name leads."""
    state = states.get(name)
    return next((route for route in routes.values() if route.state == state), Route(None, state))


def _requested_route(paths: Sequence[RfPath], states: Mapping[str, str], requested: str) -> Route:
    name = fold(requested)
    for index, path in enumerate(paths):
        if name in _names(path):
            return _route_through(paths, states, index)
    # Its place in the list, as the dialects number it, unless a path or a state has that name.
    numbers = [str(index) for index in range(len(paths))]
    if (number := requested.removeprefix("#")) in numbers and name not in states:
        return _route_through(paths, states, int(number))
    # With nothing to switch, the radio is always at the antenna.
    if name not in (states or [ANTENNA]):
        known = sorted({*(states.values() or [ANTENNA]), *(p.label for p in paths if p.label)})
        cause = f"{requested!r} is none of {', '.join(known)}{did_you_mean(requested, known)}"
        raise InvalidInputError.about("rf_path", cause)
    # The diode feeds the only path that there is.
    if len(paths) == 1 and _is_diode([name]):
        return Route(0, states.get(name))
    return _route_of(name, _routes(paths, states), states)


def _is_diode(names: Collection[str]) -> bool:
    return fold(DIODE_ON) in names or fold(DIODE_OFF) in names


def _names(path: RfPath) -> list[str]:
    return [fold(name) for name in (path.id, path.name) if name]


def _passband(preselector: PreselectorDefinition, path: RfPath) -> Range:
    if band_filter := preselector.filter_of(path):
        high = band_filter.frequency_high_passband
        return Range(band_filter.frequency_low_passband or 0, math.inf if high is None else high)
    return Range(0, math.inf)
