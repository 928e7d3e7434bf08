"""Where to tune, so that a radio that hears `reach` to either side covers a wider span."""

import math
from collections.abc import Callable, Iterable

Span = tuple[float, float]
Tunable = Callable[[float], float]

# Keeps the tunings off any raster that the span's width is a multiple of.
_STRETCH = 1.0137
# Absorbs the rounding of centre ± reach.
_SLACK = 1e-3


class OutOfReachError(ValueError):
    def __init__(self, frequency: float) -> None:
        self.frequency = frequency


def hear_once(
    span: Span, reach: float, dc_guard: float, grid: float, nearest_tunable: Tunable
) -> list[float]:
    """The fewest tunings that hear each frequency from more than `dc_guard` away.

    They come in pairs that fill each other's centres. All are whole steps of `grid` apart, so
    that their bins coincide.
    """
    within, whole = math.floor((reach - dc_guard) / grid), math.floor(reach / grid)
    period = within + 2 * whole
    pairs = range(whole, whole + math.ceil((span[1] - span[0]) / grid), period)
    centres = [span[0] + (first + step) * grid for first in pairs for step in (0, within)]
    # The last pair's first tuning may hear all that is left, with its centre beyond it.
    if centres[-2] - dc_guard >= span[1]:
        centres.pop()
    return _tunable(centres, nearest_tunable)


def hear_twice(
    span: Span, reach: float, dc_guard: float, grid: float, nearest_tunable: Tunable
) -> list[float]:
    """Tunings that hear each frequency from below and from above, and one more beyond each end.

    A mirror, an alias or a spur then spoils only one of the two readings. The outermost tunings
    hear the signals outside the span that could fold into it.
    """
    widest = math.floor((reach - dc_guard) / grid)
    width = (span[1] - span[0]) / grid
    # Odd, so that the middle of the span, where people put their signal, is not at a centre.
    gaps = math.ceil(width / widest) | 1
    spacing = min(math.ceil(max(width * _STRETCH / gaps, widest / 2)), widest)
    first = (span[0] + span[1] - gaps * spacing * grid) / 2
    steps = [-widest, *range(0, gaps * spacing + 1, spacing), gaps * spacing + widest]
    return _tunable((first + step * grid for step in steps), nearest_tunable)


def _tunable(centres: Iterable[float], nearest_tunable: Tunable) -> list[float]:
    return sorted({nearest_tunable(round(centre)) for centre in centres})


def check_heard(span: Span, centres: Iterable[float], reach: float) -> None:
    """`centres` rise."""
    heard_to = span[0]
    for centre in centres:
        if centre - reach - _SLACK <= heard_to:
            heard_to = max(heard_to, centre + reach + _SLACK)
    if heard_to < span[1]:
        raise OutOfReachError(heard_to)
