"""What is known to be doubtful about a recording: the `warnings` of a result."""

import math
from collections.abc import Iterable, Iterator, Sequence

from actions.recording.model import Capture, Caveat, Content
from bandwatch.documents.quantities import format_hertz
from hardware.calibration import planes
from hardware.definition.model import Antenna
from hardware.radios.interface import Range

_MOST_NAMED = 3


def warnings_of(contents: Iterable[Content]) -> list[str]:
    """Each once, as `kind: text`. Those that the captures imply hold for older recordings too."""
    contents = list(contents)
    captures = [capture for content in contents for capture in content.captures]
    overloaded = [hertz for content in contents for hertz in _overloaded(content)]
    stated = [caveat for content in contents for caveat in content.caveats]
    return list(dict.fromkeys(map(str, [*_implied(captures, overloaded), *stated])))


def _overloaded(content: Content) -> Sequence[float]:
    if content.sweep:
        return content.sweep.hops.overloaded
    return [capture.settings.frequency for capture in content.captures if capture.overload]


def _implied(captures: Sequence[Capture], overloaded: Sequence[float]) -> Iterator[Caveat]:
    if overloaded:
        yield Caveat(
            kind="overload",
            text=f"the receiver was overloaded when tuned to {name_frequencies(overloaded)}, "
            "so levels there read low and some signals may be false; lower the gain",
        )
    for readback in filter(None, (capture.readback for capture in captures)):
        yield from (Caveat(kind=kind, text=text) for kind, text in readback.doubts.items())
    for calibration in (capture.calibration for capture in captures):
        if calibration and calibration.expired:
            yield Caveat(
                kind="expired_calibration",
                text=f"{calibration.source} has expired, and was applied all the same",
            )


def range_caveats(content: Content, antenna: Antenna | None) -> Iterator[Caveat]:
    """Only levels in the air depend on the antenna. At its output they are true regardless."""
    if antenna is None:
        return
    stated = Range(antenna.frequency_low or 0, antenna.frequency_high or math.inf)
    beyond = [
        hertz
        for capture in content.captures
        if capture.calibration
        and planes.known_plane(capture.calibration.sensor.reference) == planes.ISOTROPIC
        for hertz in _stated_at(content, capture)
        if not stated.holds(hertz)
    ]
    if beyond:
        yield Caveat(
            kind="antenna_range",
            text=f"levels reach {name_frequencies(beyond)}, beyond the antenna's stated range, "
            "where its gain may be far from what was applied",
        )


def _stated_at(content: Content, capture: Capture) -> Sequence[float]:
    """The ends of a spectrum, or else the centre frequency."""
    for graph in content.graphs:
        if graph.x and graph.dft:
            first = graph.first_point(capture)
            return first, first + (graph.length - 1) * graph.x.step
    return [capture.settings.frequency]


def name_frequencies(frequencies: Iterable[float]) -> str:
    """A few by name, or else their number and their ends."""
    names = [format_hertz(round(hertz)) for hertz in sorted(set(frequencies))]
    if len(names) > _MOST_NAMED:
        return f"{len(names)} frequencies from {names[0]} to {names[-1]}"
    return ", ".join(names)
